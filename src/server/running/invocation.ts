import type { Peer } from '../../channel/server-channel.js';
import type { OutboundCaller } from '../../protocol/contract.js';
import { cancelled, ServiceError, timedOut } from '../../protocol/errors.js';
import type { Id, Meta, Push, Request, RequestMeta, Trace } from '../../protocol/messages.js';
import { isRecord } from '../../protocol/messages.js';
import { type Child, currentContext, type Parent, runInContext, snapshot, type Snapshot } from '../../runtime/call-context.js';
import { type Expiring, forgetDeadline, LONGEST_TIMER, now, watchDeadline } from '../../runtime/deadlines.js';
import type { CallInfo, ItemMapper, Source } from '../../runtime/middleware.js';
import type { Call } from '../declaring/call-types.js';
import type { Settings } from '../settings.js';
import { createCall } from './call.js';
import type { Reply } from './reply.js';
import type { ServerSession } from './session.js';
import type { Fields, Outcome } from './step.js';
import { traceOf } from './trace.js';

/** A caller's timer fires a little before ours, and it then cancels. That still counts as a timeout. */
const TIMER_SLACK = 50;
const NO_META: RequestMeta = {};

/**
 * One call on the server. It is answered once, and is in flight until its work has ended too: a handler may run on
 * after its caller has left.
 */
export class Invocation implements Expiring, Outcome, Parent {
  /** Undefined for a notification. */
  readonly id: Id | undefined;
  method: string;
  readonly asked: RequestMeta;
  readonly source: Source;
  readonly expires: number;
  /** A setup function of this process made it, or a handler that one has called. */
  readonly isSetup: boolean;
  slot = -1;
  trace: Trace | undefined;
  aborted: ServiceError | undefined;
  answered = false;
  /** Set for an event, whose handler's result goes nowhere. */
  event: CallInfo['event'];
  /** How many of the route's checks it has passed, so that no guard runs twice if middleware calls `next` again. */
  checksPassed = 0;
  itemMappers: ItemMapper[] | undefined;
  declare isUnknown?: true;
  /** Takes the items that a stream's reader has made room for. */
  onPull: ((count: number) => void) | undefined;
  readonly #session: ServerSession;
  readonly #reply: Reply;
  #isHeld = false;
  /** The runs of its steps that have not ended. Middleware adds one with each `next()`. */
  #work = 1;
  #abandonTimer: NodeJS.Timeout | undefined;
  #onAbandoned: (() => void)[] | undefined;
  #context: Fields | undefined;
  #meta: Meta | undefined;
  #call: Call | undefined;
  #controller: AbortController | undefined;
  #listenersContext: Snapshot | undefined;
  /** Most calls have no more than one child, which then needs no set. */
  #child: Child | undefined;
  #moreChildren: Set<Child> | undefined;

  constructor(request: Request, session: ServerSession, reply: Reply) {
    this.id = request.id;
    this.method = request.method;
    this.asked = isRecord(request.meta) ? request.meta : NO_META;
    this.source = session.sourceOf(this.asked);
    this.trace = traceOf(this.asked.trace, session.peer.headers);
    this.isSetup = session.peer.deliver !== undefined && currentContext()?.isSetup === true;
    this.#session = session;
    this.#reply = reply;
    // An emitter's timeout is for sending the event, not for handling it.
    const timeout = this.id === undefined && this.method === 'rpc.event' ? undefined : this.asked.timeout;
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
    return (this.aborted ? this.#work > 0 : !this.answered) ? this : undefined;
  }

  get meta(): Meta {
    if (this.#meta) return this.#meta;
    const authorization = this.peer.headers?.authorization;
    const { values } = this.asked;
    return (this.#meta = { ...(authorization && { authorization }), ...(isRecord(values) && values) });
  }

  get context(): Fields {
    return (this.#context ??= {});
  }

  /** The call as middleware, guards and `onError` see it, which answer in other ways than by calling it. */
  get call(): Call {
    return (this.#call ??= createCall(this, () => {
      throw new TypeError('Middleware and guards answer by returning or throwing, not by calling `call`');
    }));
  }

  get abortSignal(): AbortSignal {
    this.#controller ??= new AbortController();
    this.#listenersContext ??= snapshot();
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

  /** Counts the call as in flight, and puts it under its deadline. One that has ended at once needs neither. */
  hold(): void {
    if (this.answered && this.#work === 0) return;
    this.#isHeld = true;
    this.#session.dispatcher.countIn();
    if (this.answered) return this.#releaseOnceEnded();
    this.#session.hold(this);
    watchDeadline(this);
  }

  beginWork(): void {
    this.#work++;
  }

  endWork(): void {
    if (--this.#work === 0 && this.answered) this.#release();
  }

  /** Runs `cleanUp` if the call's work never ends, and the server stops waiting for it. */
  onAbandoned(cleanUp: () => void): void {
    (this.#onAbandoned ??= []).push(cleanUp);
  }

  succeed(result: unknown): void {
    if (this.answered) return this.endWork();
    try {
      if (this.id !== undefined) this.#reply.result(this.id, this.event ? null : result);
    } catch (error) {
      return this.fail(error);
    }
    this.#work--;
    this.#end();
  }

  /** `unrun` vouches that no part of the call ran, so that it may be sent again. */
  fail(thrown: unknown, unrun?: true): void {
    if (this.answered) this.reportLate(thrown);
    this.endWork();
    if (this.answered) return;
    if (thrown instanceof ServiceError) this.#refuse(thrown, unrun);
    else this.#sendError(this.settings.mask(thrown, this.call));
  }

  /** Reports a failure that came after the answer, unless it is how work usually ends once it has been aborted. */
  reportLate(thrown: unknown): void {
    if (thrown instanceof ServiceError || (thrown as Error | undefined)?.name === 'AbortError') return;
    this.report(thrown);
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

  /** Answers at once with `reason`, and tells the call's work to stop. */
  abort(reason: ServiceError, unrun?: true): void {
    if (this.answered) return;
    this.aborted = reason;
    const children = [this.#child, ...this.#moreChildren ?? []];
    this.#refuse(reason, unrun);
    runInContext(this, () => {
      this.#listenersContext?.runInAsyncScope(() => runInContext(this, () => this.#controller!.abort(reason)));
      for (const child of children) child?.abandon(reason);
    });
  }

  adopt(child: Child): void {
    if (this.#child) (this.#moreChildren ??= new Set()).add(child);
    else this.#child = child;
  }

  disown(child: Child): void {
    if (this.#child === child) this.#child = undefined;
    else this.#moreChildren?.delete(child);
  }

  #refuse(error: ServiceError, unrun?: true): void {
    // Nobody else hears of a notification that failed.
    if (this.id === undefined) this.report(error);
    this.#sendError(error, this.asked === NO_META ? undefined : unrun);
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
    this.#child = this.#moreChildren = undefined;
    if (!this.#isHeld) return;
    forgetDeadline(this);
    this.#releaseOnceEnded();
    this.#session.release(this);
  }

  #releaseOnceEnded(): void {
    if (this.#work === 0) return this.#release();
    this.#abandonTimer = setTimeout(() => {
      for (const cleanUp of this.#onAbandoned ?? []) cleanUp();
      this.#release();
    }, Math.min(this.settings.abandonTimeout, LONGEST_TIMER)).unref();
  }

  #release(): void {
    if (!this.#isHeld) return;
    this.#isHeld = false;
    clearTimeout(this.#abandonTimer);
    this.#session.dispatcher.countOut();
  }
}
