import { isIP } from 'node:net';
import type { ConnectionOptions } from 'node:tls';
import { reasonOf } from '../protocol/errors.js';
import { loadPeer } from './optional-peer.js';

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

/**
 * Sends commands to Redis. It dials when it has a command and no connection, so an idle one does nothing, and it keeps
 * no process alive. @internal
 */
export class RedisConnection {
  /** The URL without its credentials. */
  readonly address: string;
  readonly #url: string;
  readonly #tls: ConnectionOptions | undefined;
  #connection: Connection | undefined;
  #isClosed = false;

  constructor(url: string, private readonly timeout: number, tls?: ConnectionOptions) {
    const { protocol, host, hostname, pathname, username, password } = new URL(URL.canParse(url) ? url : 'invalid:');
    const isRedis = /^rediss?:$/.test(protocol) && host !== '';
    // An unescaped "/" in a password would put the rest of it in the path.
    const isEscaped = !/[?#].*@/.test(url) && !/%(?![\da-f]{2})/i.test(username + password);
    if (!isRedis || !isEscaped || !/^\/?\d*$/.test(pathname)) {
      throw new TypeError('A Redis URL is redis://[user:password@]host[:port][/database], with the password escaped');
    }
    this.address = `${protocol}//${host}${pathname}`;
    if (tls && protocol !== 'rediss:') throw new TypeError(`The option tls needs a rediss:// URL, not ${this.address}`);
    this.#url = url;
    // A proxy in front of Redis may route by the server name, which Node does not send by itself.
    const isNamed = !isIP(hostname) && !hostname.startsWith('[');
    this.#tls = protocol === 'rediss:' ? { ...(isNamed && { servername: hostname }), ...tls } : undefined;
  }

  async close(): Promise<void> {
    this.#isClosed = true;
    if (this.#connection?.client.isOpen) this.#connection.client.destroy();
  }

  /**
   * Rejects if no answer comes within the timeout. After a fail-over the same address leads to the new primary, so a
   * command that the old one refuses is sent again on a new connection.
   */
  async send(command: string[]): Promise<unknown> {
    const connection = await this.#connect();
    try {
      return await ask(connection, command, this.timeout);
    } catch (error) {
      // Hanging up fails the commands that are behind this one. They are sent again too.
      if (DEMOTED.test(reasonOf(error))) connection.isDemoted = true;
      if (!connection.isDemoted) throw error;
      if (connection.client.isOpen) connection.client.destroy();
      return ask(await this.#connect(), command, this.timeout);
    }
  }

  async #connect(): Promise<Connection> {
    const { createClient } = await loadPeer('@redis/client', () => import('@redis/client'));
    if (this.#isClosed) throw new Error('it is closed');
    if (!this.#connection?.client.isOpen) {
      const socket = { ...this.#tls as object, reconnectStrategy: false, connectTimeout: this.timeout } as const;
      // Every error also rejects the commands that it concerns.
      const client = createClient({ url: this.#url, socket }).on('error', () => {});
      client.unref();
      this.#connection = { client, opened: client.connect() };
    }
    return this.#connection;
  }
}

function ask({ client, opened }: Connection, command: string[], timeout: number): Promise<unknown> {
  let timer: NodeJS.Timeout;
  // The timer also holds the process open, which the socket does not.
  return new Promise((resolve, reject) => {
    opened.then(() => client.sendCommand(command)).then(resolve, reject);
    timer = setTimeout(() => {
      reject(new Error(`no answer came within ${timeout} ms`));
      if (client.isOpen) client.destroy();
    }, timeout);
  }).finally(() => clearTimeout(timer));
}
