import { setTimeout as sleep } from 'node:timers/promises';
import type { Host } from '../channel/server-channel.js';
import { isRecord } from '../protocol/messages.js';
import { loadPeer } from '../runtime/optional-peer.js';
import { EVENT_ID } from '../transports/brokers/dead-letters.js';
import { DeliveryHandler } from '../transports/brokers/delivery-handler.js';
import { settingsOf } from '../transports/brokers/settings.js';
import { REPLY_TO, SQS_DIALECT, type SQSSettings } from '../transports/sqs/options.js';
import type { Queues } from '../transports/sqs/queues.js';

/** What is read of a message in an SQS event. */
interface SQSRecord {
  messageId: string;
  receiptHandle: string;
  body: string;
  eventSourceARN: string;
  awsRegion: string;
  attributes?: Record<string, string>;
  messageAttributes?: Record<string, { stringValue?: string }>;
}

/** Lambda deletes every message that is not listed here. */
interface BatchResponse {
  batchItemFailures: { itemIdentifier: string }[];
}

/** @internal */
export function isSqsBatch(event: unknown): event is { Records: SQSRecord[] } {
  const records = isRecord(event) && event.Records;
  return Array.isArray(records) && records.length > 0 && records.every((record) => record?.eventSource === 'aws:sqs');
}

/**
 * Makes what handles a function's SQS batches, as a server that polls would handle their messages. Without a `url`,
 * the options are the defaults and the region is the first batch's. Throws at once for a mistake in `url`.
 * @internal
 */
export function sqsBatches(url: string | undefined): (host: Host, records: SQSRecord[]) => Promise<BatchResponse> {
  const settingsAt = (target: string) => settingsOf('lambdaHandler', SQS_DIALECT, target, {});
  let settings: SQSSettings | undefined = url === undefined ? undefined : settingsAt(url);
  let queues: Queues | undefined;

  return async (host, records) => {
    const { Queues } = await loadPeer('@aws-sdk/client-sqs', () => import('../transports/sqs/queues.js'));
    settings ??= settingsAt(`sqs://${records[0].awsRegion}`);
    queues ??= new Queues(settings.urls[0], settings);
    // An event's subscriber may be among the services that are still starting.
    while (host.status === 'starting') await sleep(10);

    // A function that waited would be billed for it, and might run out of time with its whole batch.
    const deliveries = new DeliveryHandler(host, settings, 0);
    const take = (record: SQSRecord) => isHandled(record, queues!, deliveries);
    const isOrdered = records[0].eventSourceARN.endsWith('.fifo');
    const handled = await (isOrdered ? untilFailure(records, take) : Promise.all(records.map(take)));
    const failed = records.filter((_record, index) => !handled[index]);
    return { batchItemFailures: failed.map(({ messageId }) => ({ itemIdentifier: messageId })) };
  };
}

/** A FIFO queue's messages must not overtake one that failed. */
async function untilFailure(records: SQSRecord[], take: (record: SQSRecord) => Promise<boolean>): Promise<boolean[]> {
  const handled: boolean[] = [];
  while (handled.length < records.length && await take(records[handled.length])) handled.push(true);
  return handled;
}

async function isHandled(record: SQSRecord, queues: Queues, deliveries: DeliveryHandler): Promise<boolean> {
  const { handleCall, handleEvent } = await import('../transports/sqs/handling.js');
  const queue = record.eventSourceARN.split(':').at(-1)!;
  let isRemoved = false;
  const message = {
    id: record.messageAttributes?.[EVENT_ID]?.stringValue ?? record.messageId,
    body: record.body,
    receiveCount: Number(record.attributes?.ApproximateReceiveCount ?? 1),
    sentAt: Number(record.attributes?.SentTimestamp),
    replyTo: record.messageAttributes?.[REPLY_TO]?.stringValue,
    remove: () => (isRemoved = true),
    retry: async (delay: number) => queues.hide(await queues.find(queue), record.receiptHandle, delay),
  };
  // A queue that is not named after a hosted service feeds every service that subscribes.
  const service = deliveries.host.services.find(({ name }) => queues.holdsEventsOf(queue, name))?.name;
  await deliveries.track(queue.startsWith(queues.name('calls', ''))
    ? handleCall(message, queues, deliveries)
    : handleEvent(message, queues, deliveries, { service, owner: service ?? queue }));
  return isRemoved;
}
