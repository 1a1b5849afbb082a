import type { ConsumerInfo } from '@nats-io/jetstream';
import { type Msg, nanos } from '@nats-io/transport-node';
import { HEADROOM } from '../brokers/body.js';
import { EVENT_ID } from '../brokers/dead-letters.js';
import type { Delivery } from '../brokers/delivery-handler.js';
import type { Connection } from './connection.js';
import { MESSAGE_ID, store } from './store.js';

const DONE = Buffer.from('+ACK');

/** An event as JetStream delivers it. */
export class StoredMessage implements Delivery {
  readonly body: Uint8Array;
  readonly attempt: number;
  readonly #sequence: number;
  /** When it was stored, in nanoseconds since 1970. */
  readonly #time: string;

  constructor(
    private readonly message: Msg,
    private readonly connection: Connection,
    private readonly service: string,
  ) {
    // $JS.ACK.stream.consumer.deliveries.sequence.delivery.time.pending, or with a domain and an account after ACK.
    const parts = message.reply!.split('.');
    const first = parts.length === 9 ? 4 : 6;
    this.body = message.data;
    this.attempt = Number(parts[first]);
    this.#sequence = Number(parts[first + 1]);
    this.#time = parts[first + 3];
  }

  /** Whether it came after this consumer's start, and so goes to that too. */
  reaches({ config, created }: ConsumerInfo): boolean {
    const start = config.opt_start_seq;
    return start ? this.#sequence >= start : Number(this.#time) > nanos(Date.parse(created) + 1);
  }

  identify(): string {
    return this.message.headers?.get(EVENT_ID) || `${this.#time}-${this.#sequence}`;
  }

  acknowledge(): void {
    this.message.respond(DONE);
  }

  retry(delay: number): void {
    this.message.respond(delay > 0 ? `-NAK {"delay":${nanos(delay)}}` : '-NAK');
  }

  async deadLetter(headers: Record<string, string>): Promise<void> {
    const { connection, body } = this;
    const subject = connection.subject('dead', this.service);
    const all = { ...headers, [EVENT_ID]: this.identify(), [MESSAGE_ID]: `${subject}:${this.#time}-${this.#sequence}` };
    // Another producer's message may leave no room for the reason, which `onError` gets in any case.
    await store(connection, subject, body, body.length <= connection.maxBytes - HEADROOM ? all : {});
    this.acknowledge();
  }
}
