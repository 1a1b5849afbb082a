import { isIP } from 'node:net';
import type { ConnectionOptions } from 'node:tls';
import { hostOf, parseUrl } from '../channel/address.js';
import { reasonOf } from '../protocol/errors.js';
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

const PREFIX = 'signalyard:registry:';
/** What a former primary says after a fail-over, when it has kept its connections. */
const DEMOTED = /\b(?:READONLY|MASTERDOWN)\b/;

interface Client {
  readonly isOpen: boolean;
  sendCommand(command: string[]): Promise<unknown>;
  destroy(): void;
}

interface Connection {
  client: Client;
  opened: Promise<unknown>;
  isDemoted?: true;
}

/** Keeps records in Redis. It dials when it has a command and no connection, so an idle one does nothing. */
export class RedisDriver implements RegistryDriver {
  readonly address: string;
  readonly #url: string;
  readonly #prefix: string;
  readonly #tls: ConnectionOptions | undefined;
  #connection: Connection | undefined;
  #isClosed = false;

  constructor(url: string, { prefix, tls }: { prefix?: string; tls?: ConnectionOptions }) {
    const parsedUrl = parseUrl(url, 'redis', 'rediss');
    const { protocol, host, pathname, username, password, searchParams } = parsedUrl;
    // An unescaped "/" in a password would put the rest of it in the path.
    if (!host || !/^\/?\d*$/.test(pathname) || /[?#].*@/.test(url) || /%(?![\da-f]{2})/i.test(username + password)) {
      throw new TypeError('A Redis URL is redis://[user:password@]host[:port][/database], with the password escaped');
    }
    this.address = `${protocol}//${host}${pathname}`;
    if (tls && protocol !== 'rediss:') throw new TypeError(`The option tls needs a rediss:// URL, not ${this.address}`);
    const name = hostOf(parsedUrl);
    this.#url = url;
    this.#prefix = prefix ?? (searchParams.get('prefix') || PREFIX);
    // A proxy in front of Redis may route by the server name, which Node does not send by itself.
    this.#tls = protocol === 'rediss:' ? { ...(!isIP(name) && { servername: name }), ...tls } : undefined;
  }

  async put(instance: Instance, lease: number): Promise<void> {
    await this.#send(['EVAL', PUT, '1', this.#prefix + instance.name, JSON.stringify(instance), String(lease)]);
  }

  async remove(instance: Instance): Promise<void> {
    await this.#send(['ZREM', this.#prefix + instance.name, JSON.stringify(instance)]);
  }

  async list(name: string): Promise<Instance[]> {
    return (await this.#send(['EVAL', LIST, '1', this.#prefix + name]) as string[]).flatMap(parsed);
  }

  async close(): Promise<void> {
    this.#isClosed = true;
    if (this.#connection?.client.isOpen) this.#connection.client.destroy();
  }

  /** After a fail-over the same address leads to the new primary, so the command is sent again on a new connection. */
  async #send(command: string[]): Promise<unknown> {
    const connection = await this.#connect();
    try {
      return await ask(connection, command);
    } catch (error) {
      // Hanging up fails the commands that are behind this one. They are sent again too.
      if (DEMOTED.test(reasonOf(error))) connection.isDemoted = true;
      if (!connection.isDemoted) throw error;
      if (connection.client.isOpen) connection.client.destroy();
      return ask(await this.#connect(), command);
    }
  }

  async #connect(): Promise<Connection> {
    const { createClient } = await loadPeer('@redis/client', () => import('@redis/client'));
    if (this.#isClosed) throw new Error('it is closed');
    if (!this.#connection?.client.isOpen) {
      const socket = { ...this.#tls as object, reconnectStrategy: false, connectTimeout: DRIVER_TIMEOUT } as const;
      // Every error also rejects the commands that it concerns.
      const client = createClient({ url: this.#url, socket }).on('error', () => {});
      client.unref();
      this.#connection = { client, opened: client.connect() };
    }
    return this.#connection;
  }
}

function ask({ client, opened }: Connection, command: string[]): Promise<unknown> {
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

function parsed(text: string): Instance[] {
  try {
    return [JSON.parse(text) as Instance];
  } catch {
    return [];
  }
}
