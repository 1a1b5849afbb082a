import type { ConsumeMessage } from 'amqplib';
import { pause } from '../../runtime/tick.js';
import type { Delivery } from '../brokers/delivery-handler.js';
import type { Connection } from './connection.js';
import { copyOptions } from './copy.js';
import type { Park } from './queue-reader.js';
import type { Sender } from './sender.js';
import type { Topology } from './topology.js';

/** Counts an event's earlier deliveries, which a classic queue does not. */
const DELIVERIES = 'signalyard-deliveries';
export const REFUSAL_PAUSE = 1000;

/** A queue of events, and where they go from there. */
export interface EventQueue {
  connection: Connection;
  sender: Sender;
  topology: Topology;
  name: string;
  /** With a delay after it, the name of a queue for its retries. */
  retries: string;
  dead: string;
}

/** An event as RabbitMQ delivers it. It is acknowledged only once it has been handled, or its copy is safe. */
export class QueuedEvent implements Delivery {
  readonly body: Buffer;
  attempt: number;

  constructor(
    private readonly message: ConsumeMessage,
    private readonly queue: EventQueue,
    private readonly park: Park,
  ) {
    this.body = message.content;
    this.attempt = (Number(message.properties.headers?.[DELIVERIES]) || 0) + 1;
  }

  /**
   * Its last consumer was lost, perhaps because of it. That is counted first, by queueing a copy. Resolves to false if
   * no copy can be queued now, and it is to be run as it is.
   */
  countLoss(): Promise<boolean> {
    return this.#requeue(this.attempt++);
  }

  /** RabbitMQ gives a message no identity, so one that has no `messageId` is queued again with one. */
  async identify(): Promise<string | undefined> {
    const { properties } = this.message;
    if (properties.messageId) return String(properties.messageId);
    properties.messageId = crypto.randomUUID();
    return await this.#requeue(this.attempt - 1) ? undefined : properties.messageId;
  }

  acknowledge(): void {
    this.queue.connection.acknowledgements.acknowledge(this.message);
  }

  async retry(delay: number): Promise<void> {
    const { connection, topology, name, retries } = this.queue;
    if (delay === 0) {
      if (!await this.#requeue(this.attempt)) connection.acknowledgements.handBack(this.message);
      return;
    }
    // Messages expire only at the head of a queue, so each delay has its own.
    return this.#move(() => topology.delayQueue(`${retries}.${delay}`, delay, name), { [DELIVERIES]: this.attempt });
  }

  deadLetter(headers: Record<string, string>): Promise<void> {
    return this.#move(() => this.queue.topology.limitedQueue(this.queue.dead), headers);
  }

  /**
   * Puts a copy at the end of its queue. During an alarm or with a full queue it gives false at once, since those end
   * only if events go on being handled.
   */
  async #requeue(deliveries: number): Promise<boolean> {
    const { sender, name } = this.queue;
    if (sender.isBlocked) return false;
    const isCopied = await this.#copy(name, { [DELIVERIES]: deliveries }).then(() => true, () => false);
    if (isCopied) this.acknowledge();
    return isCopied;
  }

  /**
   * Keeps the message unacknowledged until its copy is confirmed, and does not hand it back. A quorum queue drops a
   * message that is handed back too often.
   */
  async #move(declare: () => Promise<string>, headers: object): Promise<void> {
    const { connection, sender } = this.queue;
    for (let failures = 0; ; await pause(REFUSAL_PAUSE)) {
      try {
        await this.#copy(await declare(), headers);
        break;
      } catch (cause) {
        if (!connection.isUp) throw cause;
        // The first may be the start of an outage, which has its own report.
        if (++failures === 2) sender.complain(cause);
      }
    }
    sender.succeeded();
    this.acknowledge();
  }

  async #copy(target: string, headers: object): Promise<void> {
    const { sender, topology } = this.queue;
    const options = copyOptions(this.message, headers);
    if (await this.park(sender.connection().then((open) => open.publish('', target, this.body, options)))) return;
    topology.forget(target);
    throw new Error(`the queue ${target} has been deleted`);
  }
}
