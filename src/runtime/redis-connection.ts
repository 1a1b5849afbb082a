import { loadPeer } from './optional-peer.js';

interface Client {
  readonly isOpen: boolean;
  sendCommand(command: string[]): Promise<unknown>;
  destroy(): void;
}

/**
 * Sends commands to Redis. It dials when it has a command and no connection, so an idle one does nothing, and it keeps
 * no process alive. @internal
 */
export class RedisConnection {
  /** The URL without its credentials. */
  readonly address: string;
  readonly #url: string;
  #connection: { client: Client; opened: Promise<unknown> } | undefined;
  #isClosed = false;

  constructor(url: string, private readonly timeout: number) {
    const { protocol, host, pathname, username, password } = new URL(URL.canParse(url) ? url : 'invalid:');
    const isRedis = /^rediss?:$/.test(protocol) && host !== '';
    // An unescaped "/" in a password would put the rest of it in the path.
    const isEscaped = !/[?#].*@/.test(url) && !/%(?![\da-f]{2})/i.test(username + password);
    if (!isRedis || !isEscaped || !/^\/?\d*$/.test(pathname)) {
      throw new TypeError('A Redis URL is redis://[user:password@]host[:port][/database], with the password escaped');
    }
    this.address = `${protocol}//${host}${pathname}`;
    this.#url = url;
  }

  async close(): Promise<void> {
    this.#isClosed = true;
    if (this.#connection?.client.isOpen) this.#connection.client.destroy();
  }

  /** Rejects if no answer comes within the timeout. */
  async send(command: string[]): Promise<unknown> {
    const { createClient } = await loadPeer('@redis/client', () => import('@redis/client'));
    if (this.#isClosed) throw new Error('it is closed');
    if (!this.#connection?.client.isOpen) {
      const socket = { reconnectStrategy: false, connectTimeout: this.timeout } as const;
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
        reject(new Error(`no answer came within ${this.timeout} ms`));
        if (client.isOpen) client.destroy();
      }, this.timeout);
    }).finally(() => clearTimeout(timer));
  }
}
