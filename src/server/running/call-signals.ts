import type { ServiceError } from '../../protocol/errors.js';
import { type CallContext, runInContext, snapshot } from '../../runtime/call-context.js';

/**
 * A call's `abortSignal` and `drainSignal`. They are made when a handler first asks for one, and their listeners run
 * in that handler's async context, whoever sets them off.
 */
export class CallSignals {
  readonly #scope = snapshot();
  readonly #controllers: { abort?: AbortController; drain?: AbortController } = {};

  constructor(private readonly call: CallContext) {}

  /** With `reason`, the signal has fired already. */
  get(kind: 'abort' | 'drain', reason: ServiceError | undefined): AbortSignal {
    const controller = (this.#controllers[kind] ??= new AbortController());
    if (reason) controller.abort(reason);
    return controller.signal;
  }

  fire(kind: 'abort' | 'drain', reason: ServiceError): void {
    const controller = this.#controllers[kind];
    if (controller) this.#scope.runInAsyncScope(() => runInContext(this.call, () => controller.abort(reason)));
  }
}
