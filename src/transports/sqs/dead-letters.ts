import type { Message } from '@aws-sdk/client-sqs';
import { exceedsBytes } from '../../protocol/limits.js';
import { HEADROOM } from '../brokers/body.js';
import { type DeadLetter, type DeadLetters, EVENT_ID, noInbox } from '../brokers/dead-letters.js';
import type { SQSSettings } from './options.js';
import { isMissing, Queues } from './queues.js';

/** SQS shows a message only by hiding it from others. If this process is killed, they come back after this long. */
const HIDDEN_FOR = 5 * 60_000;
/** Only a poll that waits asks all the servers of a queue. */
const WAIT = 1000;

export async function open(url: URL, settings: SQSSettings, service: string): Promise<DeadLetters> {
  const queues = new Queues(url, settings);
  const find = (kind: 'dead' | 'inbox') => queues.find(queues.name(kind, service))
    .catch((error) => Promise.reject(isMissing(error) ? noInbox(service) : error));
  const dead = await find('dead');
  /** By message, the receipts of those that are hidden. */
  const held = new Map<string, string>();
  let firstReplay = Infinity;

  function letterOf({ MessageId, Body: body = '', MessageAttributes }: Message): DeadLetter {
    const header = (name: string) => MessageAttributes?.[name]?.StringValue;
    const id = header(EVENT_ID) ?? MessageId!;
    return {
      body,
      id,
      header,
      async copyToInbox() {
        firstReplay = Math.min(firstReplay, Date.now());
        const fits = !exceedsBytes(body, settings.maxBytes - HEADROOM);
        await queues.send(await find('inbox'), body, fits ? { [EVENT_ID]: id } : {});
      },
      async remove() {
        await queues.remove(dead, [held.get(MessageId!)!]);
        held.delete(MessageId!);
      },
    };
  }

  return {
    async *read() {
      for (let hasNews = true; hasNews;) {
        const messages = await queues.receive(dead, { lease: HIDDEN_FOR, wait: WAIT });
        const news = messages.filter(({ MessageId }) => !held.has(MessageId!));
        for (const { MessageId, ReceiptHandle } of messages) held.set(MessageId!, ReceiptHandle!);
        // A letter that came after the first replay may be a replayed one that has failed again, so it is passed over.
        yield* news.filter(({ Attributes }) => Number(Attributes?.SentTimestamp) <= firstReplay).map(letterOf);
        hasNews = news.length > 0;
      }
    },
    async close() {
      await Promise.all([...held.values()].map((receipt) => queues.hide(dead, receipt, 0)))
        .finally(() => queues.close());
    },
  };
}
