import { parseUrl } from '../channel/address.js';
import { loadPeer } from '../runtime/optional-peer.js';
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

interface Connection {
  readonly isOpen: boolean;
  sendCommand(command: string[]): Promise<unknown>;
  destroy(): void;
}

/** Keeps records in Redis. It dials when it has a command and no connection, so an idle one does nothing. */
export class RedisDriver implements RegistryDriver {
  readonly address: string;
  readonly #url: string;
  #connection: { client: Connection; opened: Promise<unknown> } | undefined;
  #isClosed = false;

  constructor(url: string) {
    const { protocol, host, pathname, username, password } = parseUrl(url, 'redis', 'rediss');
    // An unescaped "/" in a password would put the rest of it in the path.
    if (!host || !/^\/?\d*$/.test(pathname) || /[?#].*@/.test(url) || /%(?![\da-f]{2})/i.test(username + password)) {
      throw new TypeError('A Redis URL is redis://[user:password@]host[:port][/database], with the password escaped');
    }
    this.address = `${protocol}//${host}${pathname}`;
    this.#url = url;
  }

  async put(instance: Instance, lease: number): Promise<void> {
    await this.#send(['EVAL', PUT, '1', keyOf(instance.name), JSON.stringify(instance), String(lease)]);
  }

  async remove(instance: Instance): Promise<void> {
    await this.#send(['ZREM', keyOf(instance.name), JSON.stringify(instance)]);
  }

  async list(name: string): Promise<Instance[]> {
    return (await this.#send(['EVAL', LIST, '1', keyOf(name)]) as string[]).flatMap(parsed);
  }

  async close(): Promise<void> {
    this.#isClosed = true;
    if (this.#connection?.client.isOpen) this.#connection.client.destroy();
  }

  async #send(command: string[]): Promise<unknown> {
    const { createClient } = await loadPeer('@redis/client', () => import('@redis/client'));
    if (this.#isClosed) throw new Error('it is closed');
    if (!this.#connection?.client.isOpen) {
      const socket = { reconnectStrategy: false, connectTimeout: DRIVER_TIMEOUT } as const;
      // Every error also rejects the commands that it concerns.
      const client = createClient({ url: this.#url, socket }).on('error', () => {});
      client.unref();
      this.#connection = { client, opened: client.connect() };
    }
    const { client, opened } = this.#connection;
    let timer: NodeJS.Timeout;
    // The timer also holds the process open, which the socket does not.
    return new Promise((resolve, reject) => {
      opened.then(() => client.sendCommand(command)).then(resolve, reject);
      timer = setTimeout(() => {
        reject(new Error(`no answer came within ${DRIVER_TIMEOUT} ms`));
        if (client.isOpen) client.destroy();
      }, DRIVER_TIMEOUT);
    }).finally(() => clearTimeout(timer));
  }
}

function keyOf(name: string): string {
  return `signalyard:registry:${name}`;
}

function parsed(text: string): Instance[] {
  try {
    return [JSON.parse(text) as Instance];
  } catch {
    return [];
  }
}
