import type { Channel, Message } from 'amqplib';
import { atEndOfTick } from '../../runtime/tick.js';

/**
 * Settles the deliveries of one channel. A tick's acknowledgements go as one where they can, which spares the broker
 * much work. That one covers every earlier delivery, so all that need settling must be made known here.
 */
export class Acknowledgements {
  /** The tags of the deliveries that are being handled. They come in rising order. */
  readonly #unsettled = new Set<number>();
  #waiting: Message[] = [];

  constructor(private readonly channel: Channel) {}

  delivered(message: Message): void {
    this.#unsettled.add(tagOf(message));
  }

  acknowledge(message: Message): void {
    this.#unsettled.delete(tagOf(message));
    if (this.#waiting.push(message) === 1) atEndOfTick(() => this.flush());
  }

  /** The broker is to deliver it again. */
  handBack(message: Message): void {
    this.channel.nack(message);
    this.#unsettled.delete(tagOf(message));
  }

  flush(): void {
    const waiting = this.#waiting.sort((a, b) => tagOf(a) - tagOf(b));
    const [oldestUnsettled = Infinity] = this.#unsettled;
    const last = waiting.findLastIndex((message) => tagOf(message) < oldestUnsettled);
    this.#waiting = [];
    try {
      if (last >= 0) this.channel.ack(waiting[last], true);
      for (const message of waiting.slice(last + 1)) this.channel.ack(message);
    } catch {
      // The channel has closed, which has its own report, and the broker delivers these again.
    }
  }
}

function tagOf(message: Message): number {
  return message.fields.deliveryTag;
}
