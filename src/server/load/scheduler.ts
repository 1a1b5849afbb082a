import { ServiceError } from '../../protocol/errors.js';
import { now } from '../../runtime/deadlines.js';
import { Typical } from '../../runtime/typical.js';
import type { Invocation } from '../running/invocation.js';

/** What the calls of one route cost the server. */
export class Demand {
  /** Milliseconds of the event loop. */
  readonly time = new Typical();
  readonly answerBytes = new Typical();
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

/**
 * Starts calls, as many in each turn of the event loop as fit into a slice. The others queue here and not in their
 * sockets, so health checks and cancellations are still read, and a call that cannot be in time is refused at once.
 */
export class Scheduler {
  #queue: Queued[] = [];
  #head = 0;
  readonly #waiting = new Set<Demand>();
  #turn = 0;
  #turnStart: number | undefined;
  #started = 0;
  #expected = 0;
  #startedDemands: Demand[] = [];

  /** Calls `start` now or in its turn, unless the call is refused or aborted first. */
  schedule(invocation: Invocation, demand: Demand, start: () => void): void {
    if (this.#head === this.#queue.length && this.#hasRoom(invocation.arrived)) {
      this.#count(demand, invocation.arrived);
      return start();
    }
    // A low estimate refuses no burst that could be served. What it lets through is looked at again in its turn.
    let wait = 0;
    for (const { queued, time } of this.#waiting) wait += queued * time.lowest;
    if (refuseIfLate(invocation, wait, demand.time.lowest)) return invocation.fail(invocation.aborted);
    this.#queue.push({ invocation, demand, start });
    if (demand.queued++ === 0) this.#waiting.add(demand);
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

  /** The turn's time is shared among its calls, so that what an async handler does after an `await` counts too. */
  #endTurn(): void {
    const each = (now() - this.#turnStart!) / this.#started;
    for (const demand of this.#startedDemands) demand.time.add(each);
    this.#turn++;
    this.#turnStart = undefined;
    this.#started = this.#expected = 0;
    this.#startedDemands = [];
    if (this.#queue.length > 0) this.#startQueued();
  }

  #startQueued(): void {
    for (let time = now(); this.#head < this.#queue.length && this.#hasRoom(time); time = now()) {
      const { invocation, demand, start } = this.#queue[this.#head++];
      if (--demand.queued === 0) this.#waiting.delete(demand);
      if (invocation.expires <= time) invocation.expire();
      if (invocation.aborted || refuseIfLate(invocation, 0, demand.time.value)) {
        invocation.fail(invocation.aborted);
        continue;
      }
      this.#count(demand, time);
      start();
    }
    if (this.#head * 2 < this.#queue.length) return;
    this.#queue = this.#queue.slice(this.#head);
    this.#head = 0;
  }
}

/** Taken now, so that a test's fake timers do not leave the queue standing. */
const nextTurn = setImmediate;

/**
 * Aborts a call as `overloaded` if it cannot be answered in time, after `wait` milliseconds and the `duration` of its
 * own. Nobody could be told to send a notification again, so that waits on.
 */
export function refuseIfLate(invocation: Invocation, wait: number, duration: number): boolean {
  if (invocation.id === undefined || now() + wait + duration * 1.2 < invocation.expires) return false;
  const message = `The server is too far behind to answer ${invocation.method} before its deadline`;
  const data = { limit: 'deadline', retryAfter: Math.ceil(wait + duration) };
  invocation.abort(new ServiceError(message, { type: 'overloaded', data }), true);
  return true;
}
