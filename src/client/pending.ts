import type { CallOptions } from '../protocol/contract.js';
import { cancelled, ServiceError, timedOut } from '../protocol/errors.js';
import type { Meta, Trace } from '../protocol/messages.js';
import { type Child, currentContext, type CallContext, type Parent } from '../runtime/call-context.js';
import { type Expiring, forgetDeadline, now, watchDeadline, watched } from '../runtime/deadlines.js';
import { positive } from '../runtime/options.js';

/** Marks the options of a call that may outlive the handler that makes it, and so has a deadline of its own. */
export const IS_JOB = Symbol();

/** What a call is bound by, worked out once from its options and from the handler that makes it. */
export class CallSettings {
  readonly context: CallContext | undefined = currentContext();
  /** The running call whose handler makes this one. */
  readonly parent: Parent | undefined = this.context?.parent;
  /** The parent, if its end is to be this call's too. */
  readonly boundTo: Parent | undefined;
  readonly expires: number;
  meta: Meta | undefined;
  trace: Trace | undefined;

  /** `isAwaited` is false for notifications and events, which inherit the trace alone. */
  constructor(readonly options: CallOptions, defaultTimeout: number, isAwaited: boolean) {
    const { timeout, detach, forwardMeta, meta, trace } = options;
    const { parent } = this;
    this.boundTo = isAwaited && !detach ? parent : undefined;
    const inherited = this.boundTo && !(IS_JOB in options) ? this.boundTo.expires : Infinity;
    if (timeout !== undefined) this.expires = Math.min(inherited, now() + positive('timeout', timeout));
    else this.expires = inherited === Infinity ? now() + defaultTimeout : inherited;
    this.trace = trace ?? (detach ? undefined : parent?.trace);
    this.meta = forwardMeta && parent ? { ...forwarded(parent.meta, forwardMeta), ...meta } : meta;
  }
}

function forwarded(meta: Meta, keys: true | readonly string[]): Meta {
  return keys === true ? meta : Object.fromEntries(Object.entries(meta).filter(([key]) => keys.includes(key)));
}

/** One listener for each signal, however many calls share it. */
const watchers = new WeakMap<AbortSignal, Set<Pending>>();

/** An outcome that is waited for, until its deadline, an abort, its parent's end or the client's closing. */
export class Pending implements Expiring, Child {
  readonly promise: Promise<unknown>;
  readonly expires: number;
  slot = -1;
  settled = false;
  #resolve!: (result: unknown) => void;
  #reject!: (error: unknown) => void;

  constructor(readonly method: string, readonly settings: CallSettings, readonly client: object) {
    this.expires = settings.expires;
    this.promise = new Promise((resolve, reject) => {
      this.#resolve = resolve;
      this.#reject = reject;
    });
  }

  /** Starts watching for the ends. Returns false if one has come already. */
  watch(): boolean {
    const { boundTo, options: { abortSignal } } = this.settings;
    const reason = boundTo?.aborted ?? (abortSignal?.aborted ? abortion(this.method, abortSignal.reason) : undefined);
    if (reason) {
      this.abandon(reason);
      return false;
    }
    watchDeadline(this);
    boundTo?.adopt(this);
    if (abortSignal) watchersOf(abortSignal).add(this);
    return true;
  }

  expire(): void {
    this.abandon(timedOut(this.method));
  }

  abandon(reason: ServiceError): void {
    this.reject(reason);
  }

  resolve(result: unknown): void {
    if (this.#settle()) this.#resolve(result);
  }

  reject(error: unknown): void {
    if (this.#settle()) this.#reject(error instanceof ServiceError && !error.origin ? from(this.method, error) : error);
  }

  #settle(): boolean {
    if (this.settled) return false;
    this.settled = true;
    const { boundTo, options: { abortSignal } } = this.settings;
    forgetDeadline(this);
    boundTo?.disown(this);
    if (abortSignal) watchers.get(abortSignal)?.delete(this);
    return true;
  }
}

export function pendingOf(client: object): Pending[] {
  return (watched() as Pending[]).filter((each) => each.client === client);
}

function watchersOf(signal: AbortSignal): Set<Pending> {
  if (!watchers.has(signal)) {
    const watching = new Set<Pending>();
    signal.addEventListener('abort', () => {
      for (const each of watching) each.abandon(abortion(each.method, signal.reason));
    });
    watchers.set(signal, watching);
  }
  return watchers.get(signal)!;
}

/** `AbortSignal.timeout()`, and the signal of a handler that timed out, give a timeout. */
function abortion(method: string, reason: { name?: string; type?: string } | undefined): ServiceError {
  return reason?.name === 'TimeoutError' || reason?.type === 'timeout' ? timedOut(method) : cancelled(method, reason);
}

/** One failure of a channel may end many calls, so each gets an error of its own. */
function from(origin: string, error: ServiceError): ServiceError {
  if (error.constructor !== ServiceError) return error;
  return Object.assign(new ServiceError(error.message, error), { origin });
}
