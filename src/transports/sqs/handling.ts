import { exceedsBytes } from '../../protocol/limits.js';
import { refusal, sniffId } from '../../protocol/messages.js';
import { HEADROOM, overCap } from '../brokers/body.js';
import { EVENT_ID } from '../brokers/dead-letters.js';
import type { DeliveryHandler } from '../brokers/delivery-handler.js';
import { isMissing, type Queues, sendable } from './queues.js';

/** A message that was polled for, or that Lambda brought. */
export interface Received {
  /** What SQS calls it, or called the message that it is a copy of. */
  id: string;
  body: string;
  receiveCount: number;
  /** When SQS took it, by the clock of SQS. */
  sentAt: number;
  replyTo: string | undefined;
  /** It has been dealt with. */
  remove(): unknown;
  /** It is to come again after `delay` milliseconds. */
  retry(delay: number): unknown;
}

/** Runs a call or a notification, and removes it once its answer has been sent. */
export async function handleCall(message: Received, queues: Queues, deliveries: DeliveryHandler): Promise<unknown> {
  const { body, receiveCount, sentAt, replyTo } = message;
  const { address, maxBytes } = queues.settings;
  let answer: string | undefined;
  const isHandled = await deliveries.queuedRequest(body, {
    send: (text) => (answer = text),
    answers: 'single',
    redelivered: receiveCount > 1,
    waited: Math.max(Date.now() - sentAt, 0) || 0,
    address,
    maxBytes,
  });
  if (!isHandled) return message.retry(0);
  if (answer !== undefined) {
    // The call has run, so it is removed even if its answer is lost.
    await reply(answer, replyTo, queues, deliveries)
      .catch((error) => isMissing(error) || deliveries.host.report(error));
  }
  return message.remove();
}

/** Runs an event in `service`, or in every subscriber. Its dead letters go under the name of `owner`. */
export function handleEvent(
  message: Received,
  queues: Queues,
  deliveries: DeliveryHandler,
  { service, owner }: { service?: string; owner: string },
): Promise<unknown> {
  const { id, body, receiveCount: attempt, remove, retry } = message;
  return deliveries.event({
    body,
    attempt,
    identify: () => id,
    acknowledge: remove,
    retry,
    async deadLetter(attributes) {
      // Another producer's message may leave no room for the reason, which `onError` gets in any case.
      const fits = !exceedsBytes(body, queues.settings.maxBytes - HEADROOM);
      const dead = await queues.declare(queues.name('dead', owner));
      await queues.send(dead, body, fits ? { ...attributes, [EVENT_ID]: id } : {});
      await remove();
    },
  }, service);
}

async function reply(answer: string, replyTo: string | undefined, queues: Queues, deliveries: DeliveryHandler) {
  if (replyTo === undefined) return deliveries.unheard(answer);
  // Without this check, a caller could have this server write to any queue that it has the right to.
  const prefix = queues.name('replies', '');
  if (!replyTo.split('/').at(-1)!.startsWith(prefix)) throw new Error(`A reply queue's name must start with ${prefix}`);
  const { maxBytes } = queues.settings;
  const text = sendable(answer);
  await queues.send(replyTo, exceedsBytes(text, maxBytes) ? refusal(overCap(maxBytes), sniffId(answer)) : text);
}
