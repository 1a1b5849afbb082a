import type { ConsumeMessage } from 'amqplib';
import { OTHER_EVENTS } from '../../channel/publisher.js';
import { pause } from '../../runtime/tick.js';
import type { DeliveryHandler } from '../brokers/delivery-handler.js';
import type { BrokerConsumer, Stop } from '../brokers/listener.js';
import { token } from '../brokers/names.js';
import { type AMQPSettings, Connection } from './connection.js';
import { type Park, QueueReader } from './queue-reader.js';
import { type EventQueue, QueuedEvent, REFUSAL_PAUSE } from './queued-event.js';
import { Sender } from './sender.js';
import { EVERY_EVENT, Topology } from './topology.js';

export async function open(url: URL, settings: AMQPSettings, deliveries: DeliveryHandler): Promise<BrokerConsumer> {
  const connection = await Connection.open(url, settings, deliveries.closed);
  const consumer = new AMQPConsumer(connection, new Sender(url, settings, deliveries), deliveries);
  return consumer.prepare().catch((cause) => consumer.close().then(() => Promise.reject(cause)));
}

/**
 * Each subscription has a queue of its own, which only the instances that know the event read. So one can be added in
 * a rolling deploy. The inbox is for other producers and for replays, and for what release 0.1 routed there.
 */
class AMQPConsumer implements BrokerConsumer {
  readonly lost: Promise<unknown>;
  readonly #topology: Topology;
  /** Every instance hears a cancellation, each by a queue of its own, and the one with the call acts. */
  #controlQueue!: string;
  /** The queues of the subscriptions that are bound. */
  readonly #bound = new Set<string>();

  constructor(
    private readonly connection: Connection,
    private readonly sender: Sender,
    private readonly deliveries: DeliveryHandler,
  ) {
    this.lost = connection.lost;
    this.#topology = new Topology(connection);
  }

  async prepare(): Promise<this> {
    const { connection, deliveries } = this;
    await Promise.all([this.#topology.declareExchanges(), this.sender.connection()]);
    await connection.channel.prefetch(connection.settings.prefetch);
    this.#controlQueue = await connection.consumePrivately('control', ({ content }) => (
      deliveries.request(content, { send: deliveries.unheard })));
    return this;
  }

  async takeCalls(service: string): Promise<Stop> {
    const topology = this.#topology;
    await this.#bind(this.#controlQueue, topology.control, token(service));
    return this.#read(await topology.queue(topology.name('calls', service)), (message, park) => (
      this.#takeCall(message, park)));
  }

  async takeInbox(service: string): Promise<Stop> {
    await this.#topology.limitedQueue(this.#topology.name('dead', service));
    return this.#readEvents(service, '');
  }

  async subscribe(service: string, event: string, all: string[]): Promise<Stop> {
    const topology = this.#topology;
    const queue = await this.#queueOf(service, suffixOf(event));
    if (event !== OTHER_EVENTS) {
      if (all.includes(OTHER_EVENTS)) await this.#claim(service, event);
      await this.#bind(queue, topology.events, token(event));
    } else {
      await Promise.all(all.filter((other) => other !== event).map((other) => this.#claim(service, other)));
      const sorter = await this.#sorterOf(service);
      await this.#bind(queue, topology.name('others', service), '');
      await this.connection.aside((channel) => channel.bindExchange(sorter, topology.events, EVERY_EVENT));
    }
    await this.#unbindInbox(service, token(event));
    this.#bound.add(queue);
    return this.#readEvents(service, suffixOf(event));
  }

  async close(): Promise<void> {
    await Promise.all([this.connection.close(), this.sender.close()]);
  }

  /** The exchange that gets every event for a service with `OTHER_EVENTS`, and passes on those that no queue claims. */
  async #sorterOf(service: string): Promise<string> {
    const topology = this.#topology;
    const others = await topology.exchange(topology.name('others', service), 'fanout');
    return topology.exchange(topology.name('sorted', service), 'direct', others);
  }

  /**
   * Keeps an event from the `OTHER_EVENTS` queue by binding its own queue to the sorter too. That queue still gets only
   * one copy.
   */
  async #claim(service: string, event: string): Promise<void> {
    await this.#bind(await this.#queueOf(service, suffixOf(event)), await this.#sorterOf(service), token(event));
  }

  /** Release 0.1 binds each event to the inbox, which would now be a second copy. */
  async #unbindInbox(service: string, key: string): Promise<void> {
    const inbox = await this.#queueOf(service, '');
    await this.connection.aside((channel) => channel.unbindQueue(inbox, this.#topology.events, key));
  }

  #queueOf(service: string, suffix: string): Promise<string> {
    return this.#topology.limitedQueue(this.#topology.name('inbox', service) + suffix);
  }

  async #bind(queue: string, exchange: string, key: string): Promise<void> {
    await this.connection.aside((channel) => channel.bindQueue(queue, exchange, key));
  }

  async #read(queue: string, take: (message: ConsumeMessage, park: Park) => Promise<unknown>): Promise<Stop> {
    const { connection, sender, deliveries } = this;
    const isUp = () => connection.isUp;
    const reader = new QueueReader(connection, sender, queue, (message, park) => (
      void deliveries.track(take(message, park), isUp)));
    await reader.start();
    return () => reader.stop();
  }

  async #readEvents(service: string, suffix: string): Promise<Stop> {
    const { connection, sender, deliveries } = this;
    const topology = this.#topology;
    const name = await this.#queueOf(service, suffix);
    const [retries, dead] = [topology.name('retry', service) + suffix, topology.name('dead', service)];
    const queue: EventQueue = { connection, sender, topology, name, retries, dead };
    const unbinding = new Set<string>();
    return this.#read(name, async (message, park) => {
      const { exchange, routingKey: key, redelivered } = message.fields;
      // An instance of release 0.1 has started since, and bound the inbox again.
      if (exchange === topology.events && this.#bound.has(`${name}.${key}`) && !unbinding.has(key)) {
        unbinding.add(key);
        await this.#unbindInbox(service, key).finally(() => unbinding.delete(key));
      }
      const event = new QueuedEvent(message, queue, park);
      return (redelivered && await event.countLoss()) || deliveries.event(event, service);
    });
  }

  async #takeCall(message: ConsumeMessage, park: Park): Promise<void> {
    const { connection, sender, deliveries } = this;
    const { address, maxBytes } = connection.settings;
    const { content, fields: { redelivered }, properties: { replyTo, correlationId } } = message;
    let way: Promise<Connection> | undefined;
    let sent: Promise<unknown> | undefined;
    let fault: unknown;
    // All of a call's replies go by one connection, so that a stream cannot arrive with a gap.
    const reply = (text: string): void => {
      const options = { contentType: 'application/json', correlationId };
      sent = (way ??= sender.connection()).then((open) => open.publish('', replyTo, Buffer.from(text), options))
        .catch((cause) => (fault ??= cause));
    };
    const peer = { send: replyTo ? reply : deliveries.unheard, address, maxBytes, redelivered };
    if (!await deliveries.queuedRequest(content, peer)) return connection.acknowledgements.handBack(message);
    if (sent) await park(sent);
    if (fault) {
      // It may be the start of an outage, which has its own report.
      await pause(REFUSAL_PAUSE);
      if (connection.isUp) sender.complain(fault);
      // An answer that is denied would be denied each time, so the call gets just one more run.
      if (!redelivered) return connection.acknowledgements.handBack(message);
    } else if (sent) {
      sender.succeeded();
    }
    connection.acknowledgements.acknowledge(message);
  }
}

/** What a subscription's queues have after the names of the inbox's. No token holds `--`. */
function suffixOf(event: string): string {
  return `.${event === OTHER_EVENTS ? 'other--events' : token(event)}`;
}
