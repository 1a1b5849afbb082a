import type { Fate } from '../channel/client-channel.js';
import type { ApiDescription, SignalDescription } from '../protocol/description.js';
import { retryAfterOf, type ServiceError } from '../protocol/errors.js';
import { DEFAULT_TIMEOUT } from '../protocol/limits.js';
import { checkOptions, positive } from '../runtime/options.js';
import { pause } from '../runtime/tick.js';
import type { ClientCall } from './client-call.js';
import { DESCRIBE_TIMEOUT, type DescriptionCache } from './description-cache.js';

/** When an `unavailable` call is sent again: only if it never ran, or its signal is `idempotent` or `once`. */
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
/** A caller who is told to come back later than this had better hear so. */
const LONGEST_WAIT = 60_000;

/** Decides which failed calls are sent again, and when. @internal */
export class Retries {
  readonly #attempts: number;
  readonly #backoff: number;
  readonly #budget: number;
  readonly #descriptions: DescriptionCache;
  #tokens: number;

  constructor(options: RetryOptions | false = {}, descriptions: DescriptionCache) {
    const chosen = options === false ? { attempts: 1 } : options;
    checkOptions('retry', chosen, ['attempts', 'backoff', 'budget']);
    this.#attempts = positive('retry.attempts', chosen.attempts ?? 4);
    this.#backoff = positive('retry.backoff', chosen.backoff ?? 50);
    this.#tokens = this.#budget = positive('retry.budget', chosen.budget ?? 1000) * PRICE;
    this.#descriptions = descriptions;
  }

  succeeded(): void {
    if (this.#tokens < this.#budget) this.#tokens++;
  }

  consider(call: ClientCall, error: ServiceError, fate: Fate): boolean {
    if (error.type !== 'unavailable' || call.hasItems || call.attempts >= this.#attempts) return false;
    // A gateway passes an answer on. Its caller retries, and the attempts of the two would multiply.
    if (fate === 'answered' && call.isForwarded) return false;
    // A subscription tries again by itself, for as long as it takes.
    if (this.#tokens < PRICE || call.isSubscription) return false;
    void this.#retry(call, fate, retryAfterOf(error)).then((isSent) => isSent || call.reject(error));
    return true;
  }

  /** Whether a call that has met silence may be sent a second way. A fresh description shows that one is open. */
  async mayHedge(call: ClientCall, isSilent: () => boolean): Promise<boolean> {
    if (call.attempts >= this.#attempts) return false;
    const signal = call.method.startsWith('rpc.') ? undefined : await this.#describe(call, 0, DESCRIBE_TIMEOUT);
    if (!call.carrier || !isSilent() || this.#tokens < PRICE) return false;
    // Other calls may be waiting for a description that is itself on the silent way.
    const isSafe = call.isSubscription ? signal?.['x-cursor'] : allowsRepeat(signal, call);
    if (!isSafe && call.method !== 'rpc.discover') return false;
    this.#tokens -= PRICE;
    return true;
  }

  async #retry(call: ClientCall, fate: Fate, retryAfter: number | undefined): Promise<boolean> {
    const mayAsk = retryAfter === undefined || fate === 'answered';
    if (fate !== 'unrun' && !(await this.#isRepeatable(call, mayAsk))) return false;
    const backoff = Math.min(this.#backoff * 2 ** (call.attempts - 1), LONGEST_BACKOFF) * (0.5 + Math.random() / 2);
    const wait = backoff + (retryAfter ?? 0);
    // With no time for another attempt, the reason is worth more to the caller than a timeout.
    if (this.#tokens < PRICE || wait >= Math.min(call.timeLeft, LONGEST_WAIT)) return false;
    this.#tokens -= PRICE;
    await pause(wait);
    call.send();
    return true;
  }

  /** `mayAsk` is false while a proxy wants to be left alone. */
  async #isRepeatable(call: ClientCall, mayAsk: boolean): Promise<boolean> {
    const { channel, service, method, kind } = call;
    // Nobody would learn that a notification had run twice.
    if (channel.plain || kind === 'notification') return false;
    if (method.startsWith('rpc.')) return method !== 'rpc.event';
    const known = signalIn(mayAsk ? this.#descriptions.fresh(service) : this.#descriptions.latest(service), call);
    return allowsRepeat(known ?? (mayAsk ? await this.#describe(call) : undefined), call);
  }

  /** The outage that failed the call may hold the description up too, so the default timeout is a long one. */
  async #describe(call: ClientCall, maxAge?: number, timeout = DEFAULT_TIMEOUT) {
    if (call.channel.plain) return undefined;
    try {
      return signalIn(await this.#descriptions.of(call.service, call.settings.meta, maxAge, timeout), call);
    } catch {
      return undefined;
    }
  }
}

/** The repeat of a `once` call is marked, so that a server whose store cannot vouch for it refuses it. */
function allowsRepeat(signal: SignalDescription | undefined, call: ClientCall): boolean {
  if (signal?.['x-idempotent'] === true) return true;
  if (signal?.['x-once'] !== true) return false;
  call.isRepeat ||= call.settings.mayHaveRun || call.carrier !== undefined;
  return true;
}

function signalIn(description: ApiDescription | undefined, { method }: ClientCall): SignalDescription | undefined {
  return description?.methods.find(({ name }) => name === method);
}
