import type { RateLimiterRes } from 'rate-limiter-flexible';
import { unavailable } from '../protocol/errors.js';
import type { RedisConnection } from '../runtime/redis-connection.js';

/** Counts one call. Gives 0 if it is within the limit, or else the milliseconds until one would be. @internal */
export type Counter = (caller: string) => Promise<number>;

const MAX_CALLERS = 100_000;

/**
 * Counts in this process. When it is full, new callers wait for a window to end. Forgetting a caller to make room
 * would let anyone clear a count by making up others. @internal
 */
export async function memoryCounter(calls: number, per: number): Promise<Counter> {
  const { RateLimiterMemory } = (await import('rate-limiter-flexible')).default;
  const limiter = new RateLimiterMemory({ points: calls, duration: per / 1000, keyPrefix: '' });
  /** When each caller's window ends, soonest first. */
  const ends = new Map<string, number>();

  /** Drops the windows that have ended. Gives 0 if that makes room, or else the time until there is some. */
  function makeRoom(now: number): number {
    for (const [caller, end] of ends) {
      if (end > now) return ends.size < MAX_CALLERS ? 0 : end - now;
      ends.delete(caller);
    }
    return 0;
  }

  return async (caller) => {
    const now = Date.now();
    if ((ends.get(caller) ?? 0) <= now) {
      ends.delete(caller);
      const wait = ends.size < MAX_CALLERS ? 0 : makeRoom(now);
      if (wait > 0) return wait;
      ends.set(caller, now + per);
    }
    return waitAfter(limiter.consume(caller));
  };
}

/** Counts in Redis. A call that cannot be counted fails as `unavailable`. @internal */
export async function redisCounter(redis: RedisConnection, name: string, calls: number, per: number): Promise<Counter> {
  const { RateLimiterRedis } = (await import('rate-limiter-flexible')).default;
  const limiter = new RateLimiterRedis({
    points: calls,
    duration: per / 1000,
    // Instances find each other's counts by this prefix, so it must stay the same from release to release.
    keyPrefix: `signalyard:rate:1:${name}:${calls}:${per}`,
    useRedisPackage: true,
    storeClient: { eval: (script: string, { keys }: { keys: string[] }) => redis.send(['EVAL', script, '1', keys[0]]) },
    // The library's own script rounds the window to whole seconds.
    customIncrTtlLuaScript: `
      redis.call('SET', KEYS[1], 0, 'PX', ${per}, 'NX')
      return { redis.call('INCR', KEYS[1]), redis.call('PTTL', KEYS[1]) }`,
  });
  return (caller) => waitAfter(limiter.consume(caller)).catch((cause: unknown) => {
    throw unavailable(`The rate limit's store ${redis.address}`, cause);
  });
}

/** The library rejects with its result for a call past the limit, and with an error when its store fails. */
function waitAfter(consumed: Promise<RateLimiterRes>): Promise<number> {
  return consumed.then(() => 0, (refusal: RateLimiterRes | Error) => {
    if (!('msBeforeNext' in refusal)) throw refusal;
    return Math.max(1, Math.ceil(refusal.msBeforeNext));
  });
}
