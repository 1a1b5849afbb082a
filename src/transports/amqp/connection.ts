import type { Writable } from 'node:stream';
import {
  type Channel, type ChannelModel, type ConfirmChannel, connect, type ConsumeMessage, type Message, type Options,
} from 'amqplib';
import { hostOf } from '../../channel/address.js';
import { reasonOf } from '../../protocol/errors.js';
import { LONGEST_TIMER } from '../../runtime/deadlines.js';
import { waitAtMost } from '../../runtime/tick.js';
import { credentialsOf, noteFailure } from '../brokers/nodes.js';
import type { Settings } from '../brokers/settings.js';
import { gatherWrites } from '../sockets/gather-writes.js';
import { Acknowledgements } from './acknowledgements.js';

export interface OwnSettings {
  heartbeat: number;
  maxBytes: number;
  /** Empty leaves it to the virtual host, and 0 to the broker. */
  queueType: string;
  replicas: number;
  maxStoredBytes: number;
}

export type AMQPSettings = Settings<OwnSettings>;

const CLOSING_TIME = 2000;

/**
 * A connection to RabbitMQ with one lasting channel. A fault in either, or a deleted queue, ends both. The owner then
 * opens another, so a delivery's tag never meets a channel that it did not come by.
 */
export class Connection {
  /** Resolves to the cause. */
  readonly lost: Promise<unknown>;
  channel!: ConfirmChannel;
  acknowledgements!: Acknowledgements;
  isUp = true;
  /** Set while the broker reads nothing from this connection, as it does to publishers during an alarm. */
  blockage: Error | undefined;
  onBlocked: ((blockage: Error) => void) | undefined;
  /** By routing key, how many messages have come back because no queue took them. */
  readonly #returns = new Map<string, number>();
  #cause: unknown;
  #resolveLost!: (cause: unknown) => void;

  private constructor(
    private readonly model: ChannelModel,
    private readonly socket: AbortController,
    readonly settings: AMQPSettings,
    url: URL,
  ) {
    this.lost = new Promise((resolve) => (this.#resolveLost = resolve));
    const end = (cause: unknown): void => {
      if (!socket.signal.aborted && cause) noteFailure(url);
      this.#lose(cause);
    };
    model.on('error', end).on('close', end).on('unblocked', () => (this.blockage = undefined));
    model.on('blocked', (reason: string) => {
      this.blockage = new Error(`RabbitMQ blocks publishers, because it is ${reason}`);
      this.onBlocked?.(this.blockage);
    });
  }

  static async open(url: URL, settings: AMQPSettings, abandoned?: AbortSignal): Promise<Connection> {
    const { heartbeat, connectTimeout } = settings;
    const [username, password] = credentialsOf(url);
    const socket = new AbortController();
    const hangUp = () => socket.abort();
    const place = { protocol: url.protocol.slice(0, -1), hostname: hostOf(url), port: Number(url.port) };
    const timeout = Math.min(connectTimeout, LONGEST_TIMER);
    abandoned?.throwIfAborted();
    abandoned?.addEventListener('abort', hangUp);
    try {
      const model = await connect(
        { ...place, vhost: url.pathname.slice(1), heartbeat, ...((username || password) && { username, password }) },
        { noDelay: true, timeout, ...settings.connection, signal: socket.signal } as object,
      );
      gatherEveryWrite((model.connection as { stream?: Writable }).stream);
      return await new Connection(model, socket, settings, url).#prepare();
    } catch (cause) {
      hangUp();
      throw explained(cause);
    } finally {
      abandoned?.removeEventListener('abort', hangUp);
    }
  }

  /** Does `work` on a channel of its own, because RabbitMQ closes the channel on which it refuses anything. */
  async aside<Result>(work: (channel: Channel) => Promise<Result>): Promise<Result> {
    const channel = (await this.model.createChannel()).on('error', () => {});
    try {
      return await work(channel);
    } catch (cause) {
      throw explained(cause);
    } finally {
      channel.close().catch(() => {});
    }
  }

  /** Declares a queue that ends with this connection, and takes its messages without acknowledgement. */
  async consumePrivately(name: string, take: (message: ConsumeMessage) => void): Promise<string> {
    const queue = `${this.settings.namespace}.${name}.${crypto.randomUUID()}`;
    await this.channel.assertQueue(queue, { durable: false, exclusive: true }).catch(this.explain);
    await this.consume(queue, take, { noAck: true });
    return queue;
  }

  /** Resolves to the consumer's tag. */
  async consume(queue: string, take: (message: ConsumeMessage) => void, options?: Options.Consume): Promise<string> {
    const { consumerTag } = await this.channel.consume(queue, (message) => {
      if (!message) return this.#lose(`the broker cancelled the consumer of ${queue}`);
      if (!options?.noAck) this.acknowledgements.delivered(message);
      take(message);
    }, options).catch(this.explain);
    return consumerTag;
  }

  /**
   * Resolves when the broker confirms it: to false if it is `mandatory`, and it or another with this key came back
   * meanwhile. A message that no queue takes comes back before its confirmation.
   */
  publish(exchange: string, key: string, body: Buffer, options: Options.Publish): Promise<boolean> {
    const returns = this.#returns.get(key);
    return new Promise((resolve, reject) => {
      if (!this.isUp) throw this.#cause ?? new Error('the connection was closed');
      this.channel.publish(exchange, key, body, options, (error) => {
        if (!error) return resolve(this.#returns.get(key) === returns);
        // The cause of a closed channel comes a moment after this.
        setImmediate(() => reject(this.isUp ? refused() : this.#cause ?? error));
      });
    });
  }

  async close(): Promise<void> {
    this.acknowledgements.flush();
    // Closing the connection alone could overtake what the channel still has to send.
    const closing = (async () => this.channel.close())().catch(() => {}).then(() => this.model.close());
    this.isUp = false;
    if (!this.blockage) await waitAtMost(CLOSING_TIME, closing.catch(() => {}));
    else closing.catch(() => {});
    this.socket.abort();
  }

  async #prepare(): Promise<this> {
    this.channel = await this.model.createConfirmChannel();
    this.acknowledgements = new Acknowledgements(this.channel);
    this.channel.on('error', this.#lose).on('close', () => (this.isUp = false));
    this.channel.on('return', ({ fields: { routingKey } }: Message) => {
      this.#returns.set(routingKey, (this.#returns.get(routingKey) ?? 0) + 1);
    });
    return this;
  }

  readonly #lose = (cause: unknown): void => {
    this.isUp = false;
    this.#resolveLost((this.#cause ??= cause && explained(cause)));
  };

  /** A refusal closes the channel, and so fails the requests behind it, which are not told why. */
  readonly explain = async (error: unknown): Promise<never> => {
    await new Promise(setImmediate);
    throw this.#cause ?? explained(error);
  };
}

function refused(): Error {
  return new Error('RabbitMQ refused the message: a queue is full, or has no leader');
}

/** RabbitMQ names the user whom it refuses, and amqplib drops its reason for refusing a virtual host. */
function explained(cause: unknown): unknown {
  const reason = reasonOf(cause);
  if (reason.startsWith('Expected ConnectionOpenOk')) return new Error('there is no such virtual host for this user');
  return reason.includes(" user '") ? new Error(reason.replace(/ user '.*'/s, ' this user')) : cause;
}

/** amqplib makes a system call for each message and each acknowledgement. This makes one for those of a tick. */
function gatherEveryWrite(socket: Writable | undefined): void {
  if (!socket) return;
  const write = socket.write.bind(socket) as (...args: unknown[]) => boolean;
  socket.write = (...args: unknown[]) => {
    gatherWrites(socket);
    return write(...args);
  };
}
