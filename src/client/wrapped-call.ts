import type { ServiceError } from '../protocol/errors.js';
import type { Identity, Meta, Trace } from '../protocol/messages.js';
import { toEpoch } from '../runtime/deadlines.js';
import type { CallInfo } from '../runtime/middleware.js';
import { Pending, type CallSettings } from './pending.js';

/** A call while it is in the hands of middleware, which may be slow itself or call `next` more than once. */
export class WrappedCall extends Pending {
  readonly info: CallInfo;
  #controller: AbortController | undefined;
  #aborted: ServiceError | undefined;

  constructor(method: string, settings: CallSettings, client: { source: Identity }) {
    super(method, settings, client);
    const meta: Meta = (settings.meta = { ...settings.meta });
    const signal = () => this.#signal();
    this.info = {
      side: 'client',
      method,
      meta,
      source: client.source,
      deadline: toEpoch(settings.expires),
      get abortSignal() { return signal(); },
      get trace() { return settings.trace; },
      set trace(trace: Trace | undefined) { settings.trace = trace; },
    };
  }

  /** Throws the reason if the call has been given up, so that it is not sent afterwards. */
  assertWanted(): void {
    if (this.#aborted) throw this.#aborted;
  }

  /** Middleware first gets a turn with the same error from `next`, to log it or answer otherwise. */
  override abandon(reason: ServiceError): void {
    this.#aborted ??= reason;
    this.#controller?.abort(reason);
    setTimeout(() => this.reject(reason));
  }

  #signal(): AbortSignal {
    this.#controller ??= new AbortController();
    if (this.#aborted) this.#controller.abort(this.#aborted);
    return this.#controller.signal;
  }
}
