import type { Message, Options } from 'amqplib';

/** The headers by which a copy would be counted or routed as the original was. */
const SPENT_HEADER = /^(?:x-.*death.*|x-(?:delivery|acquired)-count|B?CC|signalyard-.*)$/;

/** How to publish a message's copy to another queue, with `added` headers in place of ours. */
export function copyOptions({ properties }: Message, added: object): Options.Publish {
  // The broker checks `userId` against the publisher, and a dead letter must not expire.
  const { userId, expiration, headers: given = {}, ...others } = properties;
  const kept = Object.entries(given).filter(([name]) => !SPENT_HEADER.test(name));
  return { ...others, headers: { ...Object.fromEntries(kept), ...added }, persistent: true, mandatory: true };
}
