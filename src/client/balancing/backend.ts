import type { ClientChannel, Interceptor } from '../../channel/client-channel.js';
import { now } from '../../runtime/deadlines.js';

const FIRST_REST = 250;
const LONGEST_REST = 5000;
/** A backend that takes calls and answers none is as good as down. */
const TIMEOUTS_IN_A_ROW = 5;

type Failure = Parameters<Interceptor>[0];

/** One of the channels that are balanced over, with its circuit breaker. */
export class Backend {
  /** On the `now()` clock; 0 while it is healthy. */
  restsUntil = 0;
  #rest = 0;
  #timeouts = 0;
  /** Goes up when it is sent to rest, so that the other calls that were on it then do not count again. */
  #epoch = 0;
  #load = 0;
  #onIdle: (() => void) | undefined;

  constructor(readonly channel: ClientChannel) {}

  get isResting(): boolean {
    return this.restsUntil !== 0 && this.restsUntil > now();
  }

  /** Counts an attempt in. The function returned counts it out. */
  begin(): (failure: Failure) => void {
    // After a rest, one call probes it, and the others stay away until that has ended or is overdue.
    const isProbe = this.restsUntil !== 0;
    if (isProbe) this.restsUntil = now() + LONGEST_REST;
    const epoch = this.#epoch;
    this.#load++;
    return (failure) => {
      if (epoch === this.#epoch) this.#judge(failure, isProbe);
      if (--this.#load === 0) this.#onIdle?.();
    };
  }

  /** Resolves once it has no call left. */
  async idle(): Promise<void> {
    if (this.#load > 0) await new Promise<void>((resolve) => (this.#onIdle = resolve));
  }

  #judge(failure: Failure, isProbe: boolean): void {
    const type = failure?.error.type;
    if (type === 'cancelled') {
      // That tells nothing, so the next call probes.
      if (isProbe && this.restsUntil !== 0) this.restsUntil = now();
    } else if (type === 'timeout') {
      if (++this.#timeouts >= TIMEOUTS_IN_A_ROW || isProbe) this.#sendToRest();
    } else if (type === 'unavailable' && failure!.fate !== 'answered') {
      this.#sendToRest();
    } else {
      this.restsUntil = this.#rest = this.#timeouts = 0;
    }
  }

  #sendToRest(): void {
    this.#epoch++;
    this.#rest = Math.min(this.#rest * 2 || FIRST_REST, LONGEST_REST);
    this.restsUntil = now() + this.#rest;
  }
}
