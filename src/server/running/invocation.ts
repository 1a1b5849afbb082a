import type { Peer } from '../../channel/server-channel.js';
import type { OutboundCaller } from '../../protocol/contract.js';
import { cancelled, ServiceError, timedOut } from '../../protocol/errors.js';
import type { Id, Meta, Push, Request, RequestMeta, Trace } from '../../protocol/messages.js';
import { isRecord } from '../../protocol/messages.js';
import { type Child, type Parent, runInContext } from '../../runtime/call-context.js';
import { type Expiring, forgetDeadline, now, watchDeadline } from '../../runtime/deadlines.js';
import type { Source } from '../../runtime/middleware.js';
import type { Settings } from '../settings.js';
import { type Call, createCall } from './call.js';
import type { Reply } from './reply.js';
import type { ServerSession } from './session.js';
import { traceOf } from './trace.js';

/** Where a step of a call puts its end. */
export interface Outcome {
  succeed(result: unknown): void;
  fail(error: unknown): void;
}

/** A caller's timer fires a little before ours, and it then cancels. That still counts as a timeout. */
const TIMER_SLACK = 50;
const NO_META: RequestMeta = {};

/** One call on the server, from its arrival to its one answer. */
export class Invocation implements Expiring, Outcome, Parent {
  /** Undefined for a notification. */
  readonly id: Id | undefined;
  method: string;
  readonly asked: RequestMeta;
  readonly source: Source;
  readonly expires: number;
  slot = -1;
  trace: Trace | undefined;
  aborted: ServiceError | undefined;
  answered = false;
  /** Whatever an event's handler returns is no answer, and goes nowhere. */
  isEvent = false;
  declare isUnknown?: true;
  /** Takes the items that a stream's reader has made room for. */
  onPull: ((count: number) => void) | undefined;
  readonly #session: ServerSession;
  readonly #reply: Reply;
  #isHeld = false;
  #isWorking = true;
  #meta: Meta | undefined;
  #call: Call | undefined;
  #controller: AbortController | undefined;
  #children: Set<Child> | undefined;

  constructor(request: Request, session: ServerSession, reply: Reply) {
    this.id = request.id;
    this.method = request.method;
    this.asked = isRecord(request.meta) ? request.meta : NO_META;
    this.source = session.source;
    this.trace = traceOf(this.asked.trace, session.peer.headers);
    this.#session = session;
    this.#reply = reply;
    const { timeout } = this.asked;
    const left = typeof timeout === 'number' ? timeout - this.waited : this.settings.timeout;
    this.expires = Math.min(timeout === null ? Infinity : now() + left, session.peer.expires ?? Infinity);
  }

  get peer(): Peer {
    return this.#session.peer;
  }

  /** Nobody waits for a notification, so its time starts when it leaves the queue. */
  get waited(): number {
    return this.id === undefined ? 0 : this.peer.waited ?? 0;
  }

  get settings(): Settings {
    return this.#session.settings;
  }

  get outbound(): OutboundCaller {
    return this.settings.outbound;
  }

  /** An aborted handler that carries on is still the parent of its calls, so they fail at once. */
  get parent(): Parent | undefined {
    return this.#isWorking ? this : undefined;
  }

  get meta(): Meta {
    if (this.#meta) return this.#meta;
    const authorization = this.peer.headers?.authorization;
    const { values } = this.asked;
    return (this.#meta = { ...(authorization && { authorization }), ...(isRecord(values) && values) });
  }

  /** The context for middleware and `onError`, which answer in other ways than by calling it. */
  get call(): Call {
    return (this.#call ??= createCall(this, () => {
      throw new TypeError('Middleware answers by returning or throwing, not by calling `call`');
    }));
  }

  get abortSignal(): AbortSignal {
    this.#controller ??= new AbortController();
    if (this.aborted) this.#controller.abort(this.aborted);
    return this.#controller.signal;
  }

  /** Whether the caller asked for this kind of push, and the channel can bring it. */
  wants(push: Push): boolean {
    const { updates, head, stream } = this.asked;
    const asked = push === 'rpc.item' ? stream : push === 'rpc.update' ? updates : head;
    return Boolean(asked) && this.id !== undefined && this.peer.answers !== 'single';
  }

  /** Throws if the value cannot be sent. */
  push(method: Push, value: unknown): void {
    if (!this.answered && this.wants(method)) this.#reply.push(this.id as Id, method, value);
  }

  /** Puts the call under its deadline, and where a cancellation finds it. One answered at once needs neither. */
  hold(): void {
    if (this.answered || this.#isHeld) return;
    this.#isHeld = true;
    this.#session.hold(this);
    watchDeadline(this);
  }

  succeed(result: unknown): void {
    this.#isWorking = false;
    if (this.answered) return;
    try {
      if (this.id !== undefined) this.#reply.result(this.id, this.isEvent ? null : result);
    } catch (error) {
      return this.fail(error);
    }
    this.#end();
  }

  fail(thrown: unknown): void {
    this.#isWorking = false;
    if (this.answered) {
      if (!isAbortion(thrown)) this.report(thrown);
    } else if (thrown instanceof ServiceError) {
      this.refuse(thrown);
    } else {
      this.#sendError(this.settings.mask(thrown, this.call));
    }
  }

  /** Ends the call with a public error. `unrun` vouches that no part of it ran, so that it may be sent again. */
  refuse(error: ServiceError, unrun?: true): void {
    // Nobody else hears of a notification that failed.
    if (this.id === undefined) this.report(error);
    this.#sendError(error, this.asked === NO_META ? undefined : unrun);
  }

  report(error: unknown): void {
    this.settings.report(error, this.call);
  }

  expire(): void {
    this.abort(timedOut(this.method));
  }

  cancel(): void {
    this.abort(this.expires - now() < TIMER_SLACK ? timedOut(this.method) : cancelled(this.method));
  }

  abort(reason: ServiceError, unrun?: true): void {
    if (this.answered) return;
    this.aborted = reason;
    const children = this.#children;
    this.refuse(reason, unrun);
    runInContext(this, () => {
      this.#controller?.abort(reason);
      children?.forEach((child) => child.abandon(reason));
    });
  }

  adopt(child: Child): void {
    (this.#children ??= new Set()).add(child);
  }

  disown(child: Child): void {
    this.#children?.delete(child);
  }

  #sendError(error: ServiceError, unrun?: true): void {
    try {
      if (this.id !== undefined) this.#reply.error(this.id, error, this.method, unrun);
    } catch (fault) {
      return this.#sendError(fault instanceof ServiceError ? fault : this.settings.mask(fault, this.call));
    }
    this.#end();
  }

  #end(): void {
    this.answered = true;
    this.#children = undefined;
    if (!this.#isHeld) return;
    forgetDeadline(this);
    this.#session.release(this);
  }
}

/** How work usually ends once it has been aborted. That is no fault. */
function isAbortion(thrown: unknown): boolean {
  return thrown instanceof ServiceError || (thrown as Error | undefined)?.name === 'AbortError';
}
