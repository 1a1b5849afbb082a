import { ServiceError } from '../protocol/errors.js';
import type { Identity, Meta, Trace } from '../protocol/messages.js';
import { type CallContext, type Parent, runInContext, snapshot, type Snapshot } from '../runtime/call-context.js';
import { toEpoch } from '../runtime/deadlines.js';
import { type CallInfo, type ItemMapper, type Middleware, MiddlewareRun } from '../runtime/middleware.js';
import { type CallSettings, ITEM_MAPPERS } from './call-settings.js';
import type { ClientCore } from './client-core.js';
import { Pending } from './pending.js';

/**
 * A call while it is in the hands of middleware, which may be slow itself or call `next` more than once. It is the
 * context of that middleware, so that `next` can tell when a queue calls it from another's.
 */
export class WrappedCall extends Pending implements CallContext {
  #send!: (data: unknown) => Promise<unknown>;
  #listenersContext: Snapshot | undefined;
  #controller: AbortController | undefined;
  #aborted: ServiceError | undefined;
  #underWay = 0;

  get parent(): Parent | undefined {
    return this.settings.context?.parent;
  }

  get isSetup(): boolean | undefined {
    return this.settings.context?.isSetup;
  }

  get abortSignal(): AbortSignal {
    this.#controller ??= new AbortController();
    this.#listenersContext ??= snapshot();
    if (this.#aborted) this.#controller.abort(this.#aborted);
    return this.#controller.signal;
  }

  get itemMappers(): ItemMapper[] | undefined {
    return Reflect.get(this.settings.options, ITEM_MAPPERS) as ItemMapper[] | undefined;
  }

  /** `send` makes the call itself. */
  start(chain: readonly Middleware[], data: unknown, send: (data: unknown) => Promise<unknown>): void {
    if (!this.watch()) return;
    this.#send = send;
    runInContext(this, () => new MiddlewareRun(chain, new ClientCallInfo(this), this).from(0, data))
      .then((result) => this.resolve(result), (error) => this.reject(error));
  }

  proceed(data: unknown): Promise<unknown> {
    if (this.#aborted) return Promise.reject(this.#aborted);
    const sent = this.#send(data);
    const ended = () => void this.#underWay--;
    this.#underWay++;
    sent.then(ended, ended);
    return sent;
  }

  /** Middleware may fail a call that is still under way. One that is said not to have run is never sent later. */
  override reject(error: unknown): void {
    if (this.#underWay > 0) this.settings.mayHaveRun = true;
    else if (!this.settings.mayHaveRun && error instanceof ServiceError) this.#aborted ??= error;
    super.reject(error);
  }

  /** Middleware first gets a turn with the same error from `next`, to log it or answer otherwise. */
  override abandon(reason: ServiceError): void {
    this.#aborted ??= reason;
    this.#listenersContext?.runInAsyncScope(() => this.#controller?.abort(reason));
    setTimeout(() => this.reject(reason));
  }
}

/** What a client's middleware is given. */
class ClientCallInfo implements CallInfo {
  readonly side = 'client';
  readonly method: string;
  readonly meta: Meta;
  readonly source: Identity;
  readonly deadline: number;
  readonly context = {};
  readonly #call: WrappedCall;
  readonly #settings: CallSettings;

  constructor(call: WrappedCall) {
    this.#call = call;
    this.#settings = call.settings;
    this.method = call.method;
    this.meta = call.settings.meta = { ...call.settings.meta };
    this.source = (call.client as ClientCore).source;
    this.deadline = toEpoch(call.expires);
  }

  get abortSignal(): AbortSignal { return this.#call.abortSignal; }
  get trace(): Trace | undefined { return this.#settings.trace; }
  set trace(trace: Trace | undefined) { this.#settings.trace = trace; }

  get mapItems(): (map: ItemMapper) => void {
    return (map) => void this.#call.itemMappers?.push(map);
  }
}
