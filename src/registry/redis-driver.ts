import type { ConnectionOptions } from 'node:tls';
import { RedisConnection } from '../runtime/redis-connection.js';
import { DRIVER_TIMEOUT, type Instance, type RegistryDriver } from './driver.js';

// Each service has a sorted set of JSON records, scored by the end of their leases. Only Redis's clock counts.
const DROP_EXPIRED = `
  local time = redis.call('TIME')
  local now = time[1] * 1000 + math.floor(time[2] / 1000)
  redis.call('ZREMRANGEBYSCORE', KEYS[1], '-inf', now)`;
const PUT = `${DROP_EXPIRED}
  redis.call('ZADD', KEYS[1], now + ARGV[2], ARGV[1])
  if redis.call('PTTL', KEYS[1]) < tonumber(ARGV[2]) then redis.call('PEXPIRE', KEYS[1], ARGV[2]) end`;
const LIST = `${DROP_EXPIRED}
  return redis.call('ZRANGE', KEYS[1], 0, -1)`;

const PREFIX = 'signalyard:registry:';

/** Keeps records in Redis. */
export class RedisDriver implements RegistryDriver {
  readonly address: string;
  readonly #redis: RedisConnection;
  readonly #prefix: string;

  constructor(url: string, { prefix, tls }: { prefix?: string; tls?: ConnectionOptions }) {
    this.#redis = new RedisConnection(url, DRIVER_TIMEOUT, tls);
    this.address = this.#redis.address;
    this.#prefix = prefix ?? (new URL(url).searchParams.get('prefix') || PREFIX);
  }

  async put(instance: Instance, lease: number): Promise<void> {
    await this.#redis.send(['EVAL', PUT, '1', this.#prefix + instance.name, JSON.stringify(instance), String(lease)]);
  }

  async remove(instance: Instance): Promise<void> {
    await this.#redis.send(['ZREM', this.#prefix + instance.name, JSON.stringify(instance)]);
  }

  async list(name: string): Promise<Instance[]> {
    return (await this.#redis.send(['EVAL', LIST, '1', this.#prefix + name]) as string[]).flatMap(parsed);
  }

  close(): Promise<void> {
    return this.#redis.close();
  }
}

function parsed(text: string): Instance[] {
  try {
    return [JSON.parse(text) as Instance];
  } catch {
    return [];
  }
}
