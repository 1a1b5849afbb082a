import type { ConsumeMessage } from 'amqplib';
import { pause } from '../../runtime/tick.js';
import type { DeliveryHandler } from '../brokers/delivery-handler.js';
import type { BrokerConsumer, Stop } from '../brokers/listener.js';
import { token } from '../brokers/names.js';
import { type AMQPSettings, Connection } from './connection.js';

/** Counts an event's earlier deliveries, which a classic queue does not. */
const DELIVERIES = 'signalyard-deliveries';
/** The headers by which a copy would be counted or routed as the original was. */
const SPENT_HEADER = /^(?:x-.*death.*|x-delivery-count|B?CC|signalyard-.*)$/;
const REFUSAL_PAUSE = 1000;

export async function open(url: URL, settings: AMQPSettings, deliveries: DeliveryHandler): Promise<BrokerConsumer> {
  return new AMQPConsumer(await Connection.open(url, settings), deliveries);
}

class AMQPConsumer implements BrokerConsumer {
  readonly lost: Promise<unknown>;
  /** Every instance hears a cancellation, each by a queue of its own, and the one with the call acts. */
  #controlQueue: string | undefined;

  constructor(private readonly connection: Connection, private readonly deliveries: DeliveryHandler) {
    this.lost = connection.lost;
  }

  async takeCalls(service: string): Promise<Stop> {
    const { connection, deliveries } = this;
    this.#controlQueue ??= await connection.consumePrivately('control', ({ content }) => (
      deliveries.request(content, { send: deliveries.unheard })));
    await connection.bind(this.#controlQueue, connection.exchanges.control, token(service));
    return this.#consume(connection.queue('calls', service), (message) => this.#takeCall(message));
  }

  async takeInbox(service: string): Promise<Stop> {
    await this.connection.declare(this.connection.queue('dead', service));
    return this.#consume(this.connection.queue('inbox', service), (message) => this.#takeEvent(message, service));
  }

  async subscribe(service: string, event: string): Promise<undefined> {
    const { connection } = this;
    await connection.bind(connection.queue('inbox', service), connection.exchanges.events, token(event));
  }

  close(): Promise<void> {
    return this.connection.close();
  }

  async #consume(queue: string, take: (message: ConsumeMessage) => Promise<unknown>): Promise<Stop> {
    const { connection, deliveries } = this;
    await connection.declare(queue);
    await connection.channel.prefetch(connection.settings.prefetch);
    const isUp = () => connection.isUp;
    const tag = await connection.consume(queue, (message) => void deliveries.track(take(message), isUp));
    return () => connection.channel.cancel(tag);
  }

  async #takeCall(message: ConsumeMessage): Promise<void> {
    const { connection, deliveries } = this;
    const { address, maxBytes } = connection.settings;
    const { content, fields: { redelivered }, properties: { replyTo, correlationId } } = message;
    // An answer is lost only with the connection, and the call is then delivered again.
    const reply = (text: string) => void connection.publish('', replyTo, text, { correlationId }).catch(() => {});
    const peer = { send: replyTo ? reply : deliveries.unheard, address, maxBytes, redelivered };
    if (await deliveries.queuedRequest(content, peer)) connection.channel.ack(message);
    else connection.channel.nack(message);
  }

  async #takeEvent(message: ConsumeMessage, service: string): Promise<unknown> {
    const { connection } = this;
    const attempt = (Number(message.properties.headers?.[DELIVERIES]) || 0) + 1;
    const [inbox, dead] = [connection.queue('inbox', service), connection.queue('dead', service)];
    const retry = async (delay: number): Promise<void> => {
      // Messages expire only at the head of a queue, so each delay has its own.
      const queue = delay === 0 ? inbox : await connection.declare(`${connection.queue('retry', service)}.${delay}`, {
        messageTtl: delay, deadLetterExchange: '', deadLetterRoutingKey: inbox,
      });
      await this.#move(message, queue, { [DELIVERIES]: attempt });
    };
    // Its last consumer was lost. That is counted first, in case the event was the cause.
    if (message.fields.redelivered) return retry(0);
    return this.deliveries.event({
      body: message.content,
      attempt,
      acknowledge: () => connection.channel.ack(message),
      retry,
      deadLetter: async (headers) => this.#move(message, await connection.declare(dead), headers),
    }, service);
  }

  /** Acknowledges a message once its copy is safe in `queue`. */
  async #move(message: ConsumeMessage, queue: string, added: object): Promise<void> {
    const { connection } = this;
    // The broker checks `userId` against the publisher, and a dead letter must not expire.
    const { userId, expiration, headers: given = {}, ...properties } = message.properties;
    const kept = Object.entries(given).filter(([name]) => !SPENT_HEADER.test(name));
    const headers = { ...Object.fromEntries(kept), ...added };
    try {
      await connection.publish('', queue, message.content, { ...properties, headers, persistent: true });
    } catch (error) {
      // The queue is full, say. Asking again at once would only spin.
      await pause(REFUSAL_PAUSE);
      connection.channel.nack(message);
      throw error;
    }
    connection.channel.ack(message);
  }
}
