import type { Peer } from '../../channel/server-channel.js';
import type { OutboundCaller } from '../../protocol/contract.js';
import { cancelled, ServiceError, shuttingDown, timedOut } from '../../protocol/errors.js';
import type { Head, Id, Meta, Request, RequestMeta, Trace } from '../../protocol/messages.js';
import { isRecord } from '../../protocol/messages.js';
import {
  type Child, currentContext, type Parent, runInContext, snapshot, type Snapshot,
} from '../../runtime/call-context.js';
import { type Expiring, forgetDeadline, LONGEST_TIMER, now, watchDeadline } from '../../runtime/deadlines.js';
import type { CallInfo, ItemMapper, Source } from '../../runtime/middleware.js';
import { merged } from '../../schema/values.js';
import type { Exposure } from '../access/exposure.js';
import type { Call } from '../declaring/call-types.js';
import type { Demand } from '../load/scheduler.js';
import type { CredentialWatch, OnceKey } from '../once/keys.js';
import type { Settings } from '../settings.js';
import { callOf } from './call.js';
import { CallSignals } from './call-signals.js';
import { notesOn } from './failure.js';
import { CallFiles } from './file-steps.js';
import { Pushes } from './pushes.js';
import type { Reply } from './reply.js';
import type { ServerSession } from './session.js';
import type { Fields, Outcome } from './step.js';
import { traceOf } from './trace.js';

/** A caller's timer fires a little before ours, and it then cancels. That still counts as a timeout. */
const TIMER_SLACK = 50;
/** Milliseconds. A subscription's generator that does not end is only waiting for news, and holds nothing up. */
const SUBSCRIPTION_GRACE = 1000;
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
  readonly arrived = now();
  expires: number;
  /** A setup function of this process made it, or a handler that one has called. */
  readonly isSetup: boolean;
  slot = -1;
  trace: Trace | undefined;
  aborted: ServiceError | undefined;
  answered = false;
  /** It is waiting for the event loop to have time. */
  isQueued = false;
  /** Set for an event, whose handler's result goes nowhere. */
  event: CallInfo['event'];
  /** By each guard's place, what became of it, so that none runs twice if middleware calls `next` again. */
  verdicts: (true | Promise<void>)[] | undefined;
  itemMappers: ItemMapper[] | undefined;
  /** Its tries whose handler may have started, now or for an earlier call with its key. Middleware can make several. */
  runs = 0;
  readonly isBatched: boolean;
  // Only `once` calls have these.
  declare once?: OnceKey;
  declare credentials?: CredentialWatch;
  /** The same, while the checks are running. */
  declare credentialWatch?: CredentialWatch;
  declare heads?: Head[];
  declare outlivesCaller?: boolean;
  /** While its handler has a transaction. */
  declare outbox?: Parent['outbox'];
  /** Made when the call first has to do with a file. */
  declare files?: CallFiles;
  /** Lets the response's headers go, if they were held back for a cookie that it might set. */
  declare releaseHeaders?: () => void;
  /** For a notification: the async context in which `onError` hears of its abort. */
  declare private scope?: Snapshot;
  declare isUnknown?: true;
  declare isForwarded?: true;
  declare emitted?: number;
  /** An event whose sender does not mind if the service is no subscriber. */
  declare isOptional?: true;
  /** It is handed on, and its data is an array of params. */
  declare isPositional?: boolean;
  /** Made when the call first pushes anything. */
  pushes: Pushes | undefined;
  /** What calls like it cost, once it has been admitted from outside this process. */
  demand: Demand | undefined;
  readonly #reply: Reply;
  readonly #bytes: number;
  #expectedBytes = 0;
  #isHeld = false;
  /** The runs of its steps that have not ended. Middleware adds one with each `next()`. */
  #work = 1;
  #abandonTimer: NodeJS.Timeout | undefined;
  #onAbandoned: (() => void)[] | undefined;
  #context: Fields | undefined;
  #meta: Meta | undefined;
  #call: Call | undefined;
  #signals: CallSignals | undefined;
  /** Most calls have no more than one child, which then needs no set. */
  #child: Child | undefined;
  #moreChildren: Set<Child> | undefined;

  constructor(request: Request, readonly session: ServerSession, reply: Reply) {
    this.id = request.id;
    this.method = request.method;
    this.asked = isRecord(request.meta) ? request.meta : NO_META;
    this.source = session.sourceOf(this.asked);
    this.trace = traceOf(this.asked.trace, session.peer.headers);
    this.isSetup = session.peer.deliver !== undefined && currentContext()?.isSetup === true;
    this.#reply = reply;
    this.#bytes = session.requestBytes;
    this.isBatched = session.isInBatch;
    this.expires = session.deadlineOf(this);
  }

  get peer(): Peer {
    return this.session.peer;
  }

  /** It is a stream whose reader comes back by itself, from its cursor. */
  get isSubscription(): boolean {
    return this.asked.subscription === true && this.id !== undefined;
  }

  get cursor(): string | undefined {
    return typeof this.asked.cursor === 'string' ? this.asked.cursor : undefined;
  }

  deriveKey(method: string): string | undefined {
    return this.once?.derive(method);
  }

  get file(): CallFiles {
    return (this.files ??= new CallFiles(this, this.#reply));
  }

  get exposure(): Exposure | undefined {
    return this.session.exposure;
  }

  get settings(): Settings {
    return this.session.settings;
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
    if (!isRecord(values)) return (this.#meta = authorization ? { authorization } : {});
    return (this.#meta = authorization ? merged({ authorization }, values) : { ...values });
  }

  get context(): Fields {
    return (this.#context ??= {});
  }

  /** The call as middleware, guards and `onError` see it, which answer in other ways than by calling it. */
  get call(): Call {
    return (this.#call ??= callOf(this));
  }

  get abortSignal(): AbortSignal {
    return (this.#signals ??= new CallSignals(this)).get('abort', this.aborted);
  }

  get drainSignal(): AbortSignal {
    const reason = this.session.isDraining ? shuttingDown() : undefined;
    return (this.#signals ??= new CallSignals(this)).get('drain', reason);
  }

  get push(): Pushes {
    return (this.pushes ??= new Pushes(this, this.#reply));
  }

  /** The listener that it came by has begun to close. A subscriber is sent elsewhere at once. */
  drain(): void {
    this.#signals?.fire('drain', shuttingDown());
    if (this.isSubscription) this.abort(shuttingDown());
  }

  /** Sets room aside for its answer until that is sent. */
  expect(bytes: number): void {
    this.session.budget.addExpected(this.session.account, bytes - this.#expectedBytes);
    this.#expectedBytes = bytes;
  }

  /** Counts the call as in flight, and puts it under its deadline. One that has ended at once needs neither. */
  hold(): void {
    if (this.answered && this.#work === 0) return;
    this.#isHeld = true;
    this.session.dispatcher.countIn(this.session.account, this.#bytes);
    if (this.answered) return this.#releaseOnceEnded();
    if (this.id === undefined) this.scope ??= snapshot();
    this.session.hold(this);
    watchDeadline(this);
  }

  beginWork(): void {
    // Middleware has answered, and only now lets the rest run.
    if (this.#work++ === 0) this.hold();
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
    this.pushes?.end();
    try {
      if (this.id !== undefined) this.#reply.result(this.id, this.event ? null : result, this.demand?.answerBytes);
    } catch (error) {
      return this.fail(error);
    }
    if (this.releaseHeaders) this.session.dispatcher.cookieHabits.answered(this);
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
    if (!this.isQueued || this.id !== undefined) this.abort(timedOut(this.method));
  }

  /** Nobody waits for a notification or could send it again, so its time in the queue does not count. */
  leaveQueue(time: number): void {
    this.isQueued = false;
    if (this.id === undefined && this.#isHeld && !this.answered) {
      forgetDeadline(this);
      this.expires = Math.min(this.expires + time - this.arrived, this.peer.expires ?? Infinity);
      watchDeadline(this);
    }
    if (this.expires <= time) this.expire();
  }

  cancel(): void {
    this.abort(this.expires - now() < TIMER_SLACK ? timedOut(this.method) : cancelled(this.method));
  }

  /** Answers at once with `reason`, and tells the call's work to stop. */
  abort(reason: ServiceError, unrun?: true): void {
    if (this.answered) return;
    this.aborted = reason;
    const children = [this.#child, ...this.#moreChildren ?? []];
    if (this.scope) this.scope.runInAsyncScope(() => this.#refuse(reason, unrun));
    else this.#refuse(reason, unrun);
    this.#signals?.fire('abort', reason);
    runInContext(this, () => children.forEach((child) => child?.abandon(reason)));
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
    if (this.runs === 0) this.session.dispatcher.refused(this, error, this.#call === undefined);
    // Nobody else hears of a notification that failed.
    if (this.id === undefined) this.report(error);
    this.#sendError(error, unrun && this.asked !== NO_META);
  }

  #sendError(error: ServiceError, unrun = false): void {
    this.pushes?.end();
    const notes = notesOn(error, this, this.aborted !== undefined || this.#work === 0, unrun);
    // Middleware that has failed the call might still call `next`.
    if (notes.unhandled && this.id !== undefined) this.aborted ??= error;
    try {
      if (this.id === undefined) this.peer.notificationFailed?.(error);
      else this.#reply.error(this.id, error, this.method, notes);
    } catch (fault) {
      return this.#sendError(fault instanceof ServiceError ? fault : this.settings.mask(fault, this.call));
    }
    this.#end();
  }

  #end(): void {
    this.answered = true;
    this.#child = this.#moreChildren = undefined;
    if (this.#work > 0) this.pushes?.onEnd?.();
    this.files?.end(this.aborted);
    this.releaseHeaders?.();
    if (this.#expectedBytes > 0) this.expect(0);
    if (!this.#isHeld) return;
    forgetDeadline(this);
    this.#releaseOnceEnded();
    this.session.release(this);
  }

  #releaseOnceEnded(): void {
    if (this.#work === 0) return this.#release();
    const patience = Math.min(this.settings.abandonTimeout, this.isSubscription ? SUBSCRIPTION_GRACE : LONGEST_TIMER);
    this.#abandonTimer = setTimeout(() => {
      for (const cleanUp of this.#onAbandoned ?? []) cleanUp();
      this.#release();
    }, patience).unref();
  }

  #release(): void {
    if (!this.#isHeld) return;
    this.#isHeld = false;
    clearTimeout(this.#abandonTimer);
    this.session.dispatcher.countOut(this.session.account, this.#bytes);
  }
}
