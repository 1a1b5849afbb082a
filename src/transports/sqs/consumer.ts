import type { Message } from '@aws-sdk/client-sqs';
import type { DeliveryHandler } from '../brokers/delivery-handler.js';
import type { BrokerConsumer, Stop } from '../brokers/listener.js';
import { keepLease, keepPulling } from '../brokers/pulling.js';
import { handleCall, handleEvent, type Received } from './handling.js';
import { REPLY_TO, type SQSSettings } from './options.js';
import { Queues } from './queues.js';

type Handle = (message: Received) => Promise<unknown>;

export async function open(url: URL, settings: SQSSettings, deliveries: DeliveryHandler): Promise<BrokerConsumer> {
  return new SQSConsumer(new Queues(url, settings), deliveries);
}

class SQSConsumer implements BrokerConsumer {
  readonly lost: Promise<unknown>;
  #lose!: (cause: unknown) => void;

  constructor(private readonly queues: Queues, private readonly deliveries: DeliveryHandler) {
    this.lost = new Promise((resolve) => (this.#lose = resolve));
  }

  takeCalls(service: string): Promise<Stop> {
    const { queues, deliveries } = this;
    return this.#poll(queues.name('calls', service), (message) => handleCall(message, queues, deliveries));
  }

  async takeInbox(service: string): Promise<Stop> {
    await this.queues.declare(this.queues.name('dead', service));
    return this.#pollEvents(this.queues.name('inbox', service), service);
  }

  subscribe(service: string, event: string): Promise<Stop> {
    return this.#pollEvents(this.queues.name('on', event, service), service);
  }

  async close(): Promise<void> {
    this.queues.close();
  }

  #pollEvents(queue: string, service: string): Promise<Stop> {
    const { queues, deliveries } = this;
    return this.#poll(queue, (message) => handleEvent(message, queues, deliveries, { service, owner: service }));
  }

  async #poll(queue: string, handle: Handle): Promise<Stop> {
    const url = await this.queues.declare(queue);
    const stopping = new AbortController();
    keepPulling(this.queues.settings.prefetch, stopping.signal, async (room, started) => {
      const messages = await this.queues.receive(url, room, stopping.signal);
      for (const message of messages) started(this.deliveries.track(this.#take(message, url, handle)));
    }).catch(this.#lose);
    return () => stopping.abort();
  }

  async #take({ Body = '', ReceiptHandle, Attributes, MessageAttributes }: Message, url: string, handle: Handle) {
    const { queues } = this;
    const { lease } = queues.settings;
    const endLease = keepLease(lease, () => queues.hide(url, ReceiptHandle!, lease));
    await handle({
      body: Body,
      receiveCount: Number(Attributes?.ApproximateReceiveCount ?? 1),
      sentAt: Number(Attributes?.SentTimestamp),
      replyTo: MessageAttributes?.[REPLY_TO]?.StringValue,
      remove: () => queues.remove(url, [ReceiptHandle!]),
      retry: (delay) => endLease().then(() => queues.hide(url, ReceiptHandle!, delay)),
    }).finally(endLease);
  }
}
