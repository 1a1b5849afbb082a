import { randomName } from '../../channel/call-table.js';
import type { Envelope, Inbox, Link } from '../../channel/link.js';
import { now } from '../../runtime/deadlines.js';
import { waitAtMost } from '../../runtime/tick.js';
import { checkSize, HEADROOM, receiveReply } from '../brokers/body.js';
import { storeEvent } from '../brokers/stored-event.js';
import { REPLY_TO, type SQSSettings } from './options.js';
import { isMissing, Queues, sendable } from './queues.js';

/** Milliseconds for which the list of an event's subscribers is trusted. */
const LISTING_AGE = 1000;
const REPLY_RETENTION = 300;
const CLOSING_TIME = 5000;

export async function dial(url: URL, settings: SQSSettings, inbox: Inbox): Promise<Link> {
  return new SQSLink(new Queues(url, settings), inbox);
}

class SQSLink implements Link {
  readonly #closing = new AbortController();
  readonly #listings = new Map<string, { urls: Promise<string[]>; at: number }>();
  /** Made for the first call, and deleted with the link. */
  #replyQueue: Promise<string> | undefined;

  constructor(private readonly queues: Queues, private readonly inbox: Inbox) {}

  async send(request: string, envelope: Envelope): Promise<void> {
    const { queues, inbox } = this;
    const { id, service, kind } = envelope;
    const isAnswered = kind === 'call' || kind === 'stream';
    const event = kind === 'event' ? storeEvent(request) : undefined;
    const text = sendable(event?.text ?? request);
    checkSize(text, queues.settings.maxBytes - HEADROOM);
    let urls: string[];
    let attributes: Record<string, string> | undefined;
    try {
      urls = event ? await this.#subscribers(event.name) : [await queues.find(queues.name('calls', service))];
      if (envelope.settled) return;
      if (isAnswered) attributes = { [REPLY_TO]: await (this.#replyQueue ??= this.#listen()) };
    } catch (cause) {
      return inbox.undelivered(id, isMissing(cause) ? 'no instance of the service has ever listened there' : cause);
    }
    if (envelope.settled) return;
    await Promise.all(urls.map((url) => queues.send(url, text, attributes).catch((cause) => {
      if (!isMissing(cause)) throw cause;
      // For an event, a deleted queue is a subscription that has ended.
      if (!event) inbox.undelivered(id, "the service's queue has been deleted");
    })));
  }

  async close(): Promise<void> {
    this.#closing.abort();
    const deleting = this.#replyQueue?.then((url) => this.queues.delete(url)).catch(() => {});
    if (deleting) await waitAtMost(CLOSING_TIME, deleting);
    this.queues.close();
  }

  /** SQS has no fan-out, so each subscription is a queue, which is found by its name. */
  #subscribers(event: string): Promise<string[]> {
    const known = this.#listings.get(event);
    if (known && now() - known.at < LISTING_AGE) return known.urls;
    const urls = this.queues.list(this.queues.name('on', event, ''));
    const forget = () => this.#listings.delete(event);
    urls.then(({ length }) => length > 0 || forget(), forget);
    this.#listings.set(event, { urls, at: now() });
    return urls;
  }

  async #listen(): Promise<string> {
    try {
      const url = await this.queues.create(this.queues.name('replies', randomName()), REPLY_RETENTION);
      this.#readReplies(url).catch((cause) => this.inbox.closed(cause));
      return url;
    } catch (error) {
      this.#replyQueue = undefined;
      throw error;
    }
  }

  async #readReplies(url: string): Promise<void> {
    const { signal } = this.#closing;
    while (!signal.aborted) {
      const replies = await this.queues.receive(url, Infinity, signal);
      // One that could not be removed comes again, and finds no call waiting.
      if (replies.length > 0) this.queues.remove(url, replies.map((reply) => reply.ReceiptHandle!)).catch(() => {});
      for (const { Body = '' } of replies) receiveReply(this.inbox, Body);
    }
  }
}
