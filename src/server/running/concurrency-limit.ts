import { ServiceError } from '../../protocol/errors.js';
import { now } from '../../runtime/deadlines.js';
import { checkOptions, positive } from '../../runtime/options.js';
import { RecentMedian } from '../../runtime/recent-median.js';
import { refuseIfLate } from '../load/scheduler.js';
import type { Invocation } from './invocation.js';
import { attempt, type Proceed, type Step } from './step.js';

/** How many calls of a signal may run at once, and how many more may wait (default: 100). */
export type Concurrency = number | { limit: number; queue?: number };

interface Waiter {
  admit(): boolean;
}

/** Bounds how many calls of one signal run at once. The others wait in order. @internal */
export class ConcurrencyLimit implements Step {
  readonly limit: number;
  readonly queue: number;
  readonly #waiting = new Set<Waiter>();
  readonly #duration = new RecentMedian();
  #running = 0;

  constructor(concurrency: Concurrency) {
    const options = typeof concurrency === 'object' ? concurrency : { limit: concurrency };
    checkOptions('concurrency', options, ['limit', 'queue']);
    const { limit, queue = 100 } = options;
    this.limit = positive('concurrency', limit);
    this.queue = queue === 0 ? 0 : positive('concurrency.queue', queue);
  }

  get explained(): Step['explained'] {
    return [{ kind: 'concurrency', name: `${this.limit} at once, ${this.queue} waiting` }];
  }

  before(next: Proceed): Proceed {
    return (data, invocation, outcome) => attempt(() => this.#enter(invocation), (mayRun) => {
      if (!mayRun) return outcome.fail(invocation.aborted);
      // The place is held until the handler has really ended, even if its caller left long before.
      const start = now();
      let isHeld = true;
      const leave = () => {
        if (!isHeld) return;
        isHeld = false;
        this.#duration.add(now() - start);
        this.#leave();
      };
      invocation.onAbandoned(leave);
      next(data, invocation, {
        succeed: (result) => (leave(), outcome.succeed(result)),
        fail: (error) => (leave(), outcome.fail(error)),
      });
    }, outcome);
  }

  /** Whether the call may run; it must then leave. If not, it has been aborted. */
  #enter(invocation: Invocation): boolean | Promise<boolean> {
    if (invocation.aborted) return false;
    if (this.#running < this.limit) {
      this.#running++;
      return true;
    }
    if (this.#waiting.size >= this.queue) {
      const message = `${invocation.method} is at its limit of ${this.limit} calls running and ${this.queue} waiting`;
      const data = { limit: 'concurrency', max: this.limit };
      const error = new ServiceError(`${message} (concurrency)`, { type: 'overloaded', data });
      invocation.abort(error, true);
      throw error;
    }
    const duration = this.#duration.lowest;
    if (refuseIfLate(invocation, (this.#waiting.size / this.limit) * duration, duration)) return false;
    return new Promise((resolve) => {
      const waiter = {
        abandon: () => this.#waiting.delete(waiter) && resolve(false),
        admit: () => {
          if (invocation.expires <= now()) invocation.expire();
          else refuseIfLate(invocation, 0, this.#duration.value);
          this.#waiting.delete(waiter);
          resolve(!invocation.aborted);
          return !invocation.aborted;
        },
      };
      this.#waiting.add(waiter);
      invocation.adopt(waiter);
    });
  }

  /** Hands the place to the first call that still wants it. */
  #leave(): void {
    for (const waiter of this.#waiting) if (waiter.admit()) return;
    this.#running--;
  }
}
