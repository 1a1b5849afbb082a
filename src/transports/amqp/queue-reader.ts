import type { ConsumeMessage } from 'amqplib';
import type { Connection } from './connection.js';
import type { Sender } from './sender.js';

/** Wraps a publish that a message's acknowledgement has to wait for. */
export type Park = <Result>(publishing: Promise<Result>) => Promise<Result>;

/** The most messages of one queue that are held in memory until an alarm ends. */
const MOST_PARKED = 10_000;

/**
 * Consumes a queue, `prefetch` messages at a time. During an alarm, those that need a publish cannot be acknowledged.
 * Once they fill the prefetch, a new consumer takes over with a fresh one, so that the backlog is still worked off.
 */
export class QueueReader {
  #current!: { tag: Promise<string>; parked: number };
  #parked = 0;

  constructor(
    private readonly connection: Connection,
    private readonly sender: Sender,
    private readonly queue: string,
    private readonly take: (message: ConsumeMessage, park: Park) => void,
  ) {}

  async start(): Promise<void> {
    await this.#consume();
    this.sender.onBlocked.add(this.#renewIfStuck);
  }

  async stop(): Promise<void> {
    this.sender.onBlocked.delete(this.#renewIfStuck);
    await this.connection.channel.cancel(await this.#current.tag);
  }

  #consume(): Promise<string> {
    const park: Park = (publishing) => {
      count(1);
      this.#renewIfStuck();
      return publishing.finally(() => count(-1));
    };
    const consumer = { tag: this.connection.consume(this.queue, (message) => this.take(message, park)), parked: 0 };
    const count = (change: number): void => {
      consumer.parked += change;
      this.#parked += change;
    };
    return (this.#current = consumer).tag;
  }

  readonly #renewIfStuck = (): void => {
    const { connection, sender } = this;
    const { tag, parked } = this.#current;
    if (parked < connection.settings.prefetch || !sender.isBlocked || this.#parked >= MOST_PARKED) return;
    if (!sender.onBlocked.has(this.#renewIfStuck)) return;
    // A cancelled consumer's messages stay with the channel. A fault here ends the connection, which is reported.
    Promise.all([tag.then((old) => connection.channel.cancel(old)), this.#consume()]).catch(() => {});
  };
}
