import { type ChannelModel, type ConfirmChannel, connect, type ConsumeMessage, type Options } from 'amqplib';
import { hostOf } from '../../channel/address.js';
import { reasonOf } from '../../protocol/errors.js';
import { waitAtMost } from '../../runtime/tick.js';
import { token } from '../brokers/names.js';
import { credentialsOf, type Settings } from '../brokers/settings.js';

export type AMQPSettings = Settings<{ heartbeat: number }>;

const CLOSING_TIME = 2000;

/**
 * What both sides have of RabbitMQ: a connection with one channel. A fault in either, or a deleted queue, ends both.
 * The owner then opens another, so a delivery's tag never meets a channel that it did not come by.
 */
export class Connection {
  /** Resolves to the cause. */
  readonly lost: Promise<unknown>;
  readonly exchanges: { events: string; control: string };
  channel!: ConfirmChannel;
  isUp = true;
  #resolveLost!: (cause: unknown) => void;

  private constructor(
    private readonly model: ChannelModel,
    private readonly socket: AbortController,
    readonly settings: AMQPSettings,
  ) {
    this.exchanges = { events: `${settings.namespace}.events`, control: `${settings.namespace}.control` };
    this.lost = new Promise((resolve) => (this.#resolveLost = resolve));
    model.on('error', this.#lose).on('close', this.#lose);
  }

  static async open(url: URL, settings: AMQPSettings): Promise<Connection> {
    const { heartbeat, connectTimeout } = settings;
    const [username, password] = credentialsOf(url);
    const socket = new AbortController();
    const place = { protocol: url.protocol.slice(0, -1), hostname: hostOf(url), port: Number(url.port) };
    const timeout = Math.min(connectTimeout, 2 ** 31 - 1);
    const model = await connect(
      { ...place, vhost: url.pathname.slice(1), heartbeat, ...((username || password) && { username, password }) },
      { noDelay: true, timeout, ...settings.connection, signal: socket.signal } as object,
    ).catch(explain);
    const connection = new Connection(model, socket, settings);
    await connection.#prepare().catch(async (cause) => {
      await connection.close();
      explain(cause);
    });
    return connection;
  }

  queue(kind: 'calls' | 'inbox' | 'retry' | 'dead', service: string): string {
    return `${this.settings.namespace}.${kind}.${token(service)}`;
  }

  /** Declares a durable queue. */
  async declare(queue: string, options?: Options.AssertQueue): Promise<string> {
    await this.channel.assertQueue(queue, { durable: true, ...options }).catch(explain);
    return queue;
  }

  async bind(queue: string, exchange: string, key: string): Promise<void> {
    await this.channel.bindQueue(queue, exchange, key).catch(explain);
  }

  /** Declares a queue that ends with this connection, and takes its messages without acknowledgement. */
  async consumePrivately(name: string, take: (message: ConsumeMessage) => void): Promise<string> {
    const queue = `${this.settings.namespace}.${name}.${crypto.randomUUID()}`;
    await this.consume(await this.declare(queue, { durable: false, exclusive: true }), take, { noAck: true });
    return queue;
  }

  /** Resolves to the consumer's tag. */
  async consume(queue: string, take: (message: ConsumeMessage) => void, options?: Options.Consume): Promise<string> {
    const { consumerTag } = await this.channel.consume(queue, (message) => (
      message ? take(message) : this.#lose(`the broker cancelled the consumer of ${queue}`)
    ), options).catch(explain);
    return consumerTag;
  }

  /** Resolves when the broker confirms it. */
  publish(exchange: string, key: string, body: string | Buffer, options?: Options.Publish): Promise<void> {
    return new Promise((resolve, reject) => {
      const properties = { contentType: 'application/json', ...options };
      this.channel.publish(exchange, key, Buffer.from(body), properties, (error) => {
        // The cause of a closed channel comes a moment after this.
        if (error) setImmediate(reject, error);
        else resolve();
      });
    });
  }

  async close(): Promise<void> {
    // Closing the connection alone could overtake what the channel still has to send.
    const closing = (async () => this.channel.close())().catch(() => {}).then(() => this.model.close());
    this.isUp = false;
    await waitAtMost(CLOSING_TIME, closing.catch(() => {}));
    this.socket.abort();
  }

  async #prepare(): Promise<void> {
    this.channel = await this.model.createConfirmChannel();
    this.channel.on('error', this.#lose).on('close', () => (this.isUp = false));
    for (const exchange of Object.values(this.exchanges)) await this.channel.assertExchange(exchange, 'direct');
  }

  readonly #lose = (cause: unknown): void => {
    this.isUp = false;
    this.#resolveLost(cause && explained(cause));
  };
}

function explain(cause: unknown): never {
  throw explained(cause);
}

/** RabbitMQ names the user whom it refuses, and amqplib drops its reason for refusing a virtual host. */
function explained(cause: unknown): unknown {
  const reason = reasonOf(cause);
  if (reason.startsWith('Expected ConnectionOpenOk')) return new Error('there is no such virtual host for this user');
  return reason.includes(" user '") ? new Error(reason.replace(/ user '.*'/s, ' this user')) : cause;
}
