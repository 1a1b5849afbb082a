import type { ConnectionOptions } from 'node:tls';
import { NAME, OBJECT } from '../runtime/option-kinds.js';
import { checkOptions, POSITIVE } from '../runtime/options.js';
import { RedisConnection } from '../runtime/redis-connection.js';
import type { OnceClaim, OnceStore } from '../server/once/store.js';

/** The options of `redisStore`. */
export interface RedisStoreOptions {
  /** Keeps systems that share a Redis apart. Default: `signalyard`. */
  namespace?: string;
  /** Milliseconds for Redis to answer. Default: 2,000. */
  timeout?: number;
  /** For a `rediss://` URL. */
  tls?: ConnectionOptions;
}

// A record is a hash of `fingerprint` and either `owner` or `answer`. Its lease or its keep is the key's own expiry.
// Each script gets the owner, the milliseconds, the fingerprint and the answer.
const CLAIM = `
  local record = redis.call('HMGET', KEYS[1], 'fingerprint', 'answer')
  if record[1] then return record end
  redis.call('HSET', KEYS[1], 'owner', ARGV[1], 'fingerprint', ARGV[3])
  redis.call('PEXPIRE', KEYS[1], ARGV[2])`;
const RENEW = `
  if redis.call('HGET', KEYS[1], 'owner') == ARGV[1] then redis.call('PEXPIRE', KEYS[1], ARGV[2]) end`;
const COMPLETE = `
  if redis.call('EXISTS', KEYS[1]) == 1 and redis.call('HGET', KEYS[1], 'owner') ~= ARGV[1] then return end
  redis.call('HSET', KEYS[1], 'fingerprint', ARGV[3], 'answer', ARGV[4])
  redis.call('HDEL', KEYS[1], 'owner')
  redis.call('PEXPIRE', KEYS[1], ARGV[2])`;
const RELEASE = `
  if redis.call('HGET', KEYS[1], 'owner') == ARGV[1] then redis.call('DEL', KEYS[1]) end`;

/** A store of `once` calls that instances share. It connects on first use, and keeps no process alive. */
export function redisStore(url: string, options: RedisStoreOptions = {}): OnceStore & { close(): Promise<void> } {
  checkOptions('redisStore', options, { namespace: NAME, timeout: POSITIVE, tls: OBJECT });
  const { namespace = 'signalyard', timeout = 2000, tls } = options;
  const redis = new RedisConnection(url, timeout, tls);
  // The 1 is the version of the records. Instances of other releases find them by this name.
  const run = (script: string, { key, owner, fingerprint, lease }: OnceClaim, time = lease, answer = '') => (
    redis.send(['EVAL', script, '1', `${namespace}:once:1:${key}`, owner, `${Math.ceil(time)}`, fingerprint, answer]));
  return {
    async claim(claim) {
      const record = await run(CLAIM, claim) as [string, string | null] | null;
      if (!record) return { state: 'claimed' };
      const [fingerprint, answer] = record;
      return answer === null ? { state: 'running', fingerprint } : { state: 'done', fingerprint, answer };
    },
    renew: (claim) => run(RENEW, claim),
    complete: (claim, answer, keep) => run(COMPLETE, claim, keep, answer),
    release: (claim) => run(RELEASE, claim),
    close: () => redis.close(),
  };
}
