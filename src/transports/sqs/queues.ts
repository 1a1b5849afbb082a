import { setTimeout as sleep } from 'node:timers/promises';
import { type Message, paginateListQueues, SQS, type SQSClientConfig } from '@aws-sdk/client-sqs';
import { OTHER_EVENTS } from '../../channel/publisher.js';
import { LONGEST_TIMER } from '../../runtime/deadlines.js';
import { escaped } from '../brokers/body.js';
import { token } from '../brokers/names.js';
import { credentialsOf } from '../brokers/nodes.js';
import type { SQSSettings } from './options.js';

// The limits of SQS.
const LONGEST_POLL = 20;
const LARGEST_BATCH = 10;
const LONGEST_VISIBILITY = 12 * 3600;
const [SHORTEST_RETENTION, LONGEST_RETENTION] = [60, 14 * 24 * 3600];
/** Milliseconds after its creation before a queue can be used. */
const SETTLING_TIME = 1000;

/** One poll. The times are in milliseconds. */
interface Poll {
  /** For how long what it returns is hidden from others. */
  lease: number;
  room?: number;
  wait?: number;
  abortSignal?: AbortSignal;
}

/** A namespace's queues, as both sides use them. */
export class Queues {
  readonly #sqs: SQS;
  /** Long polls have sockets of their own, so that they never keep other requests waiting for one. */
  readonly #poller: SQS;
  readonly #urls = new Map<string, Promise<string>>();

  constructor(url: URL, readonly settings: SQSSettings) {
    const [accessKeyId, secretAccessKey] = credentialsOf(url);
    const withSockets = (maxSockets: number): SQSClientConfig => ({
      region: url.hostname,
      endpoint: settings.endpoint || undefined,
      credentials: accessKeyId ? { accessKeyId, secretAccessKey } : undefined,
      requestHandler: {
        httpAgent: { maxSockets },
        httpsAgent: { maxSockets },
        socketTimeout: Math.min(LONGEST_POLL * 1000 + settings.connectTimeout, LONGEST_TIMER),
      },
      ...settings.connection,
      // A reply queue's URL comes from a caller, who must not choose the host that signed requests go to.
      useQueueUrlAsEndpoint: false,
    });
    this.#sqs = new SQS(withSockets(50));
    this.#poller = new SQS(withSockets(Infinity));
  }

  /** An `on` queue holds one event for one service, in that order. With `''` last, this is the start of such names. */
  name(kind: 'calls' | 'on' | 'others' | 'inbox' | 'dead' | 'replies', ...names: string[]): string {
    return [this.settings.namespace, kind, ...names.map((name) => name && token(name))].join('--');
  }

  subscription(service: string, event: string): string {
    return event === OTHER_EVENTS ? this.name('others', service) : this.name('on', event, service);
  }

  /** SQS has no fan-out, so each subscription is a queue, which is found by its name. Resolves to their URLs. */
  async subscriptionsTo(event: string): Promise<string[]> {
    const prefixes = [this.name('on', event, ''), this.name('others', '')];
    const [own, others] = await Promise.all(prefixes.map((prefix) => this.#list(prefix)));
    const services = new Set(own.map(serviceOf));
    return [...own, ...others.filter((url) => !services.has(serviceOf(url)))];
  }

  holdsEventsOf(queue: string, service: string): boolean {
    const isSubscription = queue.startsWith(this.name('on', '')) && queue.endsWith(`--${token(service)}`);
    return isSubscription || queue === this.name('inbox', service) || queue === this.name('others', service);
  }

  /** A queue's URL. Rejects with `QueueDoesNotExist`. */
  find(name: string): Promise<string> {
    if (!this.#urls.has(name)) {
      const finding = this.#sqs.getQueueUrl({ QueueName: name }).then(({ QueueUrl }) => QueueUrl!);
      finding.catch(() => this.#urls.delete(name));
      this.#urls.set(name, finding);
    }
    return this.#urls.get(name)!;
  }

  /** A queue's URL. One that exists is left as it is, so it takes no right to create queues. */
  declare(name: string, maxAge = this.settings.maxAge): Promise<string> {
    this.#urls.delete(name);
    return this.find(name).catch((error) => (isMissing(error) ? this.create(name, maxAge) : Promise.reject(error)));
  }

  /** Resolves once the queue can be used. It keeps a message for `maxAge` milliseconds, as far as SQS allows. */
  async create(name: string, maxAge: number): Promise<string> {
    const retention = Math.max(Math.min(Math.ceil(maxAge / 1000), LONGEST_RETENTION), SHORTEST_RETENTION);
    const Attributes = { MessageRetentionPeriod: String(retention) };
    const { QueueUrl } = await this.#sqs.createQueue({ QueueName: name, Attributes });
    await sleep(SETTLING_TIME);
    return QueueUrl!;
  }

  async #list(prefix: string): Promise<string[]> {
    const urls: string[] = [];
    for await (const page of paginateListQueues({ client: this.#sqs, pageSize: 1000 }, { QueueNamePrefix: prefix })) {
      urls.push(...page.QueueUrls ?? []);
    }
    return urls;
  }

  async send(QueueUrl: string, MessageBody: string, attributes: Record<string, string> = {}): Promise<void> {
    const MessageAttributes = Object.fromEntries(Object.entries(attributes).map(([name, StringValue]) => (
      [name, { DataType: 'String', StringValue }])));
    await this.#sqs.sendMessage({ QueueUrl, MessageBody, MessageAttributes });
  }

  async receive(QueueUrl: string, { lease, room = Infinity, wait = Infinity, abortSignal }: Poll): Promise<Message[]> {
    const { Messages = [] } = await this.#poller.receiveMessage({
      QueueUrl,
      MaxNumberOfMessages: Math.min(room, LARGEST_BATCH),
      WaitTimeSeconds: Math.min(seconds(wait), LONGEST_POLL),
      VisibilityTimeout: seconds(lease),
      MessageAttributeNames: ['All'],
      MessageSystemAttributeNames: ['ApproximateReceiveCount', 'SentTimestamp'],
    }, { abortSignal });
    return Messages;
  }

  async hide(QueueUrl: string, ReceiptHandle: string, milliseconds: number): Promise<void> {
    await this.#sqs.changeMessageVisibility({ QueueUrl, ReceiptHandle, VisibilityTimeout: seconds(milliseconds) });
  }

  async remove(QueueUrl: string, receipts: string[]): Promise<void> {
    const Entries = receipts.map((ReceiptHandle, index) => ({ Id: String(index), ReceiptHandle }));
    const { Failed: [failure] = [] } = await this.#sqs.deleteMessageBatch({ QueueUrl, Entries });
    if (failure) throw new Error(failure.Message ?? failure.Code);
  }

  async delete(QueueUrl: string): Promise<void> {
    await this.#sqs.deleteQueue({ QueueUrl });
  }

  close(): void {
    this.#sqs.destroy();
    this.#poller.destroy();
  }
}

export function isMissing(error: unknown): boolean {
  return (error as Error | undefined)?.name === 'QueueDoesNotExist';
}

/** The same JSON without the characters that SQS refuses, or the emoji that stand-ins for it do. */
export function sendable(json: string): string {
  return json.replace(/[\ud800-\udfff\ufffe\uffff]/g, escaped);
}

function serviceOf(url: string): string {
  return url.slice(url.lastIndexOf('--'));
}

function seconds(milliseconds: number): number {
  return Math.min(Math.ceil(milliseconds / 1000), LONGEST_VISIBILITY);
}
