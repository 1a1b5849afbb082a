import { reasonOf, ServiceError } from '../../protocol/errors.js';
import type { DeliveryHandler } from '../brokers/delivery-handler.js';
import { type AMQPSettings, Connection } from './connection.js';

/**
 * The connection on which a server publishes its answers, retries and dead letters. During an alarm RabbitMQ reads
 * nothing from a connection that publishes, not even acknowledgements, so the consumers have another.
 */
export class Sender {
  /** Each runs when the broker blocks it. */
  readonly onBlocked = new Set<() => void>();
  #opening: Promise<Connection> | undefined;
  #current: Connection | undefined;
  #lastComplaint: string | undefined;
  readonly #closing = new AbortController();

  constructor(
    private readonly url: URL,
    private readonly settings: AMQPSettings,
    private readonly deliveries: DeliveryHandler,
  ) {}

  get isBlocked(): boolean {
    return this.#current?.blockage !== undefined;
  }

  /** A publish that the broker denies ends a connection, so this dials again. */
  connection(): Promise<Connection> {
    if (this.#current?.isUp === false) {
      void this.#current.close();
      this.#current = this.#opening = undefined;
    }
    return (this.#opening ??= this.#open());
  }

  /** Tells `onError`, unless it is the fault that was told last and nothing has been sent since. */
  complain(cause: unknown): void {
    if (this.#lastComplaint === reasonOf(cause)) return;
    this.#lastComplaint = reasonOf(cause);
    const message = `An answer, a retry or a dead letter is held up at ${this.settings.address}: ${reasonOf(cause)}`;
    this.deliveries.host.report(new ServiceError(message, { type: 'unavailable', cause }));
  }

  succeeded(): void {
    this.#lastComplaint = undefined;
  }

  async close(): Promise<void> {
    this.#closing.abort();
    await this.#opening?.then((connection) => connection.close(), () => {});
  }

  async #open(): Promise<Connection> {
    const connection = await Connection.open(this.url, this.settings, this.#closing.signal).catch((error) => {
      this.#opening = undefined;
      throw error;
    });
    connection.onBlocked = (blockage) => {
      this.complain(blockage);
      for (const listener of this.onBlocked) listener();
    };
    return (this.#current = connection);
  }
}
