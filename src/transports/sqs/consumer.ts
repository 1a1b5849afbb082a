import type { Message } from '@aws-sdk/client-sqs';
import { EVENT_ID } from '../brokers/dead-letters.js';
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

  async takeCalls(service: string): Promise<Stop> {
    const { queues, deliveries } = this;
    const url = await queues.declare(queues.name('calls', service), Infinity);
    return this.#poll(url, (message) => handleCall(message, queues, deliveries));
  }

  async takeInbox(service: string): Promise<Stop> {
    const declare = (kind: 'inbox' | 'dead') => this.queues.declare(this.queues.name(kind, service));
    const [inbox] = await Promise.all([declare('inbox'), declare('dead')]);
    return this.#pollEvents(inbox, service);
  }

  async subscribe(service: string, event: string): Promise<Stop> {
    return this.#pollEvents(await this.queues.declare(this.queues.subscription(service, event)), service);
  }

  async close(): Promise<void> {
    this.queues.close();
  }

  #pollEvents(url: string, service: string): Stop {
    const { queues, deliveries } = this;
    return this.#poll(url, (message) => handleEvent(message, queues, deliveries, { service, owner: service }));
  }

  #poll(url: string, handle: Handle): Stop {
    const { prefetch, lease } = this.queues.settings;
    const stopping = new AbortController();
    keepPulling(prefetch, stopping.signal, async (room, started) => {
      const messages = await this.queues.receive(url, { lease, room, abortSignal: stopping.signal });
      for (const message of messages) started(this.deliveries.track(this.#take(message, url, handle)));
    }).catch(this.#lose);
    return () => stopping.abort();
  }

  async #take(message: Message, url: string, handle: Handle): Promise<void> {
    const { MessageId, Body = '', ReceiptHandle, Attributes, MessageAttributes } = message;
    const { queues } = this;
    const { lease } = queues.settings;
    const endLease = keepLease(lease, () => queues.hide(url, ReceiptHandle!, lease));
    await handle({
      id: MessageAttributes?.[EVENT_ID]?.StringValue ?? MessageId!,
      body: Body,
      receiveCount: Number(Attributes?.ApproximateReceiveCount ?? 1),
      sentAt: Number(Attributes?.SentTimestamp),
      replyTo: MessageAttributes?.[REPLY_TO]?.StringValue,
      remove: () => queues.remove(url, [ReceiptHandle!]),
      retry: (delay) => endLease().then(() => queues.hide(url, ReceiptHandle!, delay)),
    }).finally(endLease);
  }
}
