import { createHash } from 'node:crypto';
import { ServiceError } from '../protocol/errors.js';
import { FUNCTION, NAME, TEXT } from '../runtime/option-kinds.js';
import { checkOptions, type Kind } from '../runtime/options.js';
import { RedisConnection } from '../runtime/redis-connection.js';
import { plural } from '../schema/values.js';
import { guard } from '../server/access/guard.js';
import type { Guard } from '../server/access/guard-types.js';
import type { Call } from '../server/declaring/call-types.js';
import { type Counter, memoryCounter, redisCounter } from './counters.js';
import { networkOf } from './network.js';

/** The options of `rateLimit`. */
export interface RateLimitOptions {
  /** How many calls one caller may make in a window. */
  calls: number;
  /** The window, in milliseconds from the caller's first call. At most 24 days. */
  per: number;
  /**
   * Says who is calling, as text or a number, and may be async. Calls for which it gives anything else share one
   * count. Default: `call.source.address`, and for IPv6 its /64 network.
   */
  // eslint-disable-next-line @typescript-eslint/no-explicit-any -- which guards run before this one is not known here
  key?(call: Call & { context: Record<string, any> }): unknown;
  /** The URL of a Redis that holds the counts of all instances. Default: this process's memory. */
  store?: string;
  /** Its name in the docs. Limits with one store, name, `calls` and `per` share their counts. Default: `rateLimit`. */
  name?: string;
  /** Markdown for the docs. Default: the limit, in words. */
  _doc?: string;
}

/** A longer timer would fire at once, and the count would be forgotten. */
const MAX_WINDOW = 24 * 86_400_000;
const STORE_TIMEOUT = 2000;

const isCount = (value: unknown): boolean => Number.isSafeInteger(value) && Number(value) > 0;
const OPTIONS: Record<keyof RateLimitOptions, Kind> = {
  calls: ['a whole number above 0', isCount],
  per: ['whole milliseconds, up to 24 days', (value) => isCount(value) && Number(value) <= MAX_WINDOW],
  key: FUNCTION,
  // `RedisConnection` checks it, since the message for a wrong option would show the password.
  store: ['a Redis URL', () => true],
  name: NAME,
  _doc: TEXT,
};

/** Limits with the same store share a connection. */
const connections = new Map<string, RedisConnection>();

/** A guard that refuses a caller's calls past a limit as `overloaded`, with `data.retryAfter` in milliseconds. */
export function rateLimit(options: RateLimitOptions): Guard {
  checkOptions('rateLimit', options, OPTIONS, ['calls', 'per']);
  const { calls, per, key, store, name = 'rateLimit' } = options;
  const limit = `${plural(calls, 'call')} in ${per / 1000} s`;
  const redis = store === undefined ? undefined : connectionTo(String(store));
  let counter: Promise<Counter> | undefined;

  return guard(name, async (call) => {
    const caller = key ? `key ${textOf(await key(call))}` : `address ${networkOf(call.source.address ?? '')}`;
    counter ??= redis ? redisCounter(redis, name, calls, per) : memoryCounter(calls, per);
    // A digest has one size whatever a caller sends, and keeps tokens and names out of the store.
    const retryAfter = await (await counter)(createHash('sha256').update(caller).digest('base64url'));
    if (retryAfter === 0) return true;
    call.head({ headers: { 'retry-after': String(Math.ceil(retryAfter / 1000)) } });
    throw new ServiceError(`Too many calls: the limit is ${limit}`, { type: 'overloaded', data: { retryAfter } });
  }, { _doc: options._doc ?? `At most ${limit} from one caller.`, refuseAs: 'overloaded' });
}

function textOf(key: unknown): string {
  return ['string', 'number', 'bigint'].includes(typeof key) ? String(key) : '';
}

function connectionTo(url: string): RedisConnection {
  if (!connections.has(url)) connections.set(url, new RedisConnection(url, STORE_TIMEOUT));
  return connections.get(url)!;
}
