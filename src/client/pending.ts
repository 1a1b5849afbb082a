import { cancelled, ServiceError, timedOut } from '../protocol/errors.js';
import type { Child } from '../runtime/call-context.js';
import { type Expiring, forgetDeadline, watchDeadline, watched } from '../runtime/deadlines.js';
import { markHandled } from '../runtime/tick.js';
import { type CallSettings, isCallersDoing } from './call-settings.js';

/** One listener for each signal, however many calls share it. */
const watchers = new WeakMap<AbortSignal, Set<Pending>>();

/** An outcome that is waited for, until its deadline, an abort, its parent's end or the client's closing. */
export class Pending implements Expiring, Child {
  readonly promise: Promise<unknown>;
  readonly expires: number;
  slot = -1;
  settled = false;
  declare onSettled?: () => void;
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
    if (!this.#settle()) return;
    if (isCallersDoing(error, this.settings.parent)) markHandled(this.promise);
    if (!(error instanceof ServiceError)) return this.#reject(error);
    const own = error.origin ? error : from(this.method, error);
    own.mayHaveRun = this.settings.mayHaveRun;
    this.#reject(own);
  }

  /** Gives the result while the work goes on. A later failure goes to `onFailure`. */
  protected resolveEarly(result: unknown, onFailure: (error: unknown) => void): void {
    this.#resolve(result);
    this.#reject = onFailure;
  }

  #settle(): boolean {
    if (this.settled) return false;
    this.settled = true;
    const { boundTo, options: { abortSignal } } = this.settings;
    forgetDeadline(this);
    this.onSettled?.();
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
