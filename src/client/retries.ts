import type { Fate } from '../channel/client-channel.js';
import type { ServiceError } from '../protocol/errors.js';
import { checkOptions, positive } from '../runtime/options.js';
import { pause } from '../runtime/tick.js';
import type { ClientCall } from './client-call.js';

/** When an `unavailable` call is sent again. That happens only if it never ran, or its signal is `idempotent`. */
export interface RetryOptions {
  /** Attempts at one call, the first included. Default: 4. */
  attempts?: number;
  /** Milliseconds before the first retry, at most. It doubles each time, and is jittered. Default: 50. */
  backoff?: number;
  /** Retries that the client has in hand. Ten successful calls earn one back. Default: 1,000. */
  budget?: number;
}

/** What a retry costs, in successful calls. */
const PRICE = 10;
const LONGEST_BACKOFF = 5000;

/** Decides which failed calls are sent again, and when. @internal */
export class Retries {
  readonly #attempts: number;
  readonly #backoff: number;
  readonly #budget: number;
  readonly #isIdempotent: (call: ClientCall) => Promise<boolean>;
  #tokens: number;

  constructor(options: RetryOptions | false = {}, isIdempotent: (call: ClientCall) => Promise<boolean>) {
    const chosen = options === false ? { attempts: 1 } : options;
    checkOptions('retry', chosen, ['attempts', 'backoff', 'budget']);
    this.#attempts = positive('retry.attempts', chosen.attempts ?? 4);
    this.#backoff = positive('retry.backoff', chosen.backoff ?? 50);
    this.#tokens = this.#budget = positive('retry.budget', chosen.budget ?? 1000) * PRICE;
    this.#isIdempotent = isIdempotent;
  }

  succeeded(): void {
    if (this.#tokens < this.#budget) this.#tokens++;
  }

  consider(call: ClientCall, error: ServiceError, fate: Fate): boolean {
    if (error.type !== 'unavailable' || call.hasItems || call.attempts >= this.#attempts) return false;
    if (this.#tokens < PRICE) return false;
    void this.#retry(call, fate).then((isSent) => isSent || call.reject(error));
    return true;
  }

  async #retry(call: ClientCall, fate: Fate): Promise<boolean> {
    // Nobody would learn that a notification had run twice.
    if (fate !== 'unrun' && (call.kind === 'notification' || !(await this.#isIdempotent(call)))) return false;
    const backoff = Math.min(this.#backoff * 2 ** (call.attempts - 1), LONGEST_BACKOFF) * (0.5 + Math.random() / 2);
    // With no time for another attempt, the reason is worth more to the caller than a timeout.
    if (this.#tokens < PRICE || backoff >= call.timeLeft) return false;
    this.#tokens -= PRICE;
    await pause(backoff);
    call.send();
    return true;
  }
}
