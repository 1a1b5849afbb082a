import { ServiceError } from '../../protocol/errors.js';
import { now } from '../../runtime/deadlines.js';
import { RecentMedian } from '../../runtime/recent-median.js';
import { afterReading as nextTurn } from '../../runtime/tick.js';
import type { Invocation } from '../running/invocation.js';
import { FairQueue } from './fair-queue.js';

/** What the calls of one route cost the server. */
export class Demand {
  /** Milliseconds of the event loop. */
  readonly time = new RecentMedian();
  readonly answerBytes = new RecentMedian();
  /** How many of its calls are in the scheduler's queue. */
  queued = 0;
  /** The turn in which one was last started. */
  turn = -1;
}

interface Queued {
  invocation: Invocation;
  demand: Demand;
  start(): void;
}

/** Milliseconds of one turn of the event loop that calls may use. */
const SLICE = 10;
/** After a long turn, at most this many start no call, so that new connections get accepted. */
const IDLE_TURNS = 50;
/** After a queue has stood for this many turns, the estimates are of its own calls and not of earlier ones. */
const TURNS_TO_JUDGE = 5;
/** The most milliseconds of a turn that are put down to the reading of one call. */
const READING_TIME = 1;

/**
 * Starts calls, as many in each turn of the event loop as fit into a slice. The others queue here and not in their
 * sockets, so health checks and cancellations are still read, and a call that cannot be in time is refused at once.
 */
export class Scheduler {
  readonly #queue = new FairQueue<Queued>();
  readonly #waiting = new Set<Demand>();
  #turn = 0;
  #turnStart: number | undefined;
  #started = 0;
  #expected = 0;
  #startedDemands: Demand[] = [];
  #turnsBehind = 0;
  /** Milliseconds that starting this turn's queued calls took. They are counted as costing at least that. */
  #starting = 0;
  /** The calls that were read in this turn and could not start: how many, and when the first and the last came. */
  readonly #read = { count: 0, first: 0, last: 0 };

  /** With `capacity` calls queued, each newcomer starts one of them. That slows reading, and so a flood's sender. */
  constructor(private readonly capacity: number) {}

  /** Calls `start` now or in its turn, unless the call is refused or aborted first. */
  schedule(invocation: Invocation, demand: Demand, start: () => void): void {
    if (this.#queue.size === 0 && this.#hasRoom(invocation.arrived)) {
      this.#count(demand, invocation.arrived);
      return start();
    }
    if (this.#read.count++ === 0) this.#read.first = invocation.arrived;
    this.#read.last = invocation.arrived;
    // Over HTTP, one caller's calls come in many requests, and still have to start in order.
    const { peer, source, session: { account } } = invocation;
    const caller = peer.answers ? source.instance ?? source.address : account;
    if (this.#turnsBehind >= TURNS_TO_JUDGE && refuseIfLate(invocation, this.#waitOf(caller), demand.time.lowest)) {
      return invocation.fail(invocation.aborted);
    }
    invocation.isQueued = true;
    this.#queue.push(caller, { invocation, demand, start });
    if (demand.queued++ === 0) this.#waiting.add(demand);
    if (this.#queue.size > this.capacity) this.#startNext(now());
  }

  /**
   * How long a new call of this caller's would wait. The estimate is low, so that no burst which could be served is
   * refused. A call that it lets into the queue is checked again when its turn comes.
   */
  #waitOf(caller: unknown): number {
    let wait = 0;
    for (const { queued, time } of this.#waiting) wait += queued * time.lowest;
    return wait && (wait * this.#queue.ahead(caller)) / this.#queue.size;
  }

  #hasRoom(time: number): boolean {
    return this.#turnStart === undefined || (this.#expected < SLICE && time - this.#turnStart < SLICE);
  }

  #count(demand: Demand, time: number): void {
    if (this.#turnStart === undefined) {
      this.#turnStart = time;
      nextTurn(() => this.#endTurn());
    }
    this.#started++;
    this.#expected += demand.time.value;
    if (demand.turn !== this.#turn) this.#startedDemands.push(demand);
    demand.turn = this.#turn;
  }

  /**
   * Works out what a call costs by dividing the turn's time among its calls, so that an async handler's work after an
   * `await` counts too. Two things are left out: the time spent reading other calls, and background work, which is
   * measured by the next turn without calls. Otherwise a cheap call that ran beside a burst or a long job would seem to
   * fill a turn. It would then be started alone, and its estimate would never recover.
   */
  #endTurn(): void {
    const time = now();
    const duration = time - this.#turnStart!;
    const { count, first, last } = this.#read;
    const spent = duration - Math.min(last - first, count * READING_TIME);
    const goOn = (background: number, idleTurns: number): void => {
      const each = Math.max(spent - background, this.#starting) / this.#started;
      for (const demand of this.#startedDemands) demand.time.add(each);
      this.#listen(idleTurns, time + SLICE);
    };
    if (duration <= SLICE) goOn(0, 0);
    else nextTurn(() => goOn(now() - time, Math.min(duration, IDLE_TURNS) - 1));
  }

  /**
   * Node accepts one connection in each turn. Without idle turns after a long one, new connections and their health
   * checks would wait in the kernel, where nothing can be refused.
   */
  #listen(turns: number, until: number): void {
    if (turns >= 1 && now() < until) return void nextTurn(() => this.#listen(turns - 1, until));
    this.#turn++;
    this.#turnStart = undefined;
    this.#started = this.#expected = this.#read.count = 0;
    this.#startedDemands = [];
    let time = now();
    for (; this.#queue.size > 0 && this.#hasRoom(time); time = now()) this.#startNext(time);
    this.#starting = time - (this.#turnStart ?? time);
    this.#turnsBehind = this.#queue.size > 0 ? this.#turnsBehind + 1 : 0;
  }

  #startNext(time: number): void {
    const { invocation, demand, start } = this.#queue.shift();
    if (--demand.queued === 0) this.#waiting.delete(demand);
    invocation.leaveQueue(time);
    if (!invocation.aborted) refuseIfLate(invocation, 0, demand.time.value);
    if (invocation.aborted) return invocation.fail(invocation.aborted);
    this.#count(demand, time);
    start();
  }
}

/**
 * Aborts a call as `overloaded` if it cannot be answered in time, after `wait` milliseconds and the `duration` of its
 * own. A notification is never refused so, since its sender could not be told to send it again.
 */
export function refuseIfLate(invocation: Invocation, wait: number, duration: number): boolean {
  if (invocation.id === undefined || now() + wait + duration * 1.2 < invocation.expires) return false;
  const message = `The server is too far behind to answer ${invocation.method} before its deadline`;
  const data = { limit: 'deadline', retryAfter: Math.ceil(wait + duration) };
  invocation.abort(new ServiceError(message, { type: 'overloaded', data }), true);
  return true;
}
