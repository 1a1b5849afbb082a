import type { Envelope, Inbox } from '../../channel/link.js';
import type { Request } from '../../protocol/messages.js';
import { now } from '../../runtime/deadlines.js';
import { checkSize, HEADROOM, receiveReply } from '../brokers/body.js';
import type { BrokerLink, LinkOwner } from '../brokers/channels.js';
import { storeEvent } from '../brokers/stored-event.js';
import { REPLY_TO, type SQSSettings } from './options.js';
import { isMissing, Queues, sendable } from './queues.js';
import { ReplyQueue } from './reply-queue.js';

/** Milliseconds for which the list of an event's subscribers is trusted. */
const LISTING_AGE = 1000;
/** A poll that was given up during a pause may still take an answer, which is then hidden for this long. */
const REPLY_LEASE = 1000;
const NOTICEABLE_WAIT = 50;

const replyQueues = new WeakMap<LinkOwner, ReplyQueue>();

export async function dial(url: URL, settings: SQSSettings, inbox: Inbox, owner: LinkOwner): Promise<BrokerLink> {
  if (!replyQueues.has(owner)) {
    const replies = new ReplyQueue(new Queues(url, settings));
    replyQueues.set(owner, replies);
    owner.onClose = () => replies.delete();
  }
  return new SQSLink(new Queues(url, settings), replyQueues.get(owner)!, inbox);
}

class SQSLink implements BrokerLink {
  readonly #closing = new AbortController();
  /** By event, the queues that it goes to. */
  readonly #listings = new Map<string, { urls: Promise<string[]>; at: number }>();
  /** The events that went to no queue. */
  readonly #unrouted = new Set<string>();
  #isReading = false;

  constructor(private readonly queues: Queues, private readonly replies: ReplyQueue, private readonly inbox: Inbox) {}

  async send(request: string, envelope: Envelope): Promise<void> {
    const { queues, inbox } = this;
    const { id, service, kind } = envelope;
    const isAnswered = kind === 'call' || kind === 'stream';
    const event = kind === 'event' ? storeEvent(request) : undefined;
    const { timeLeft } = envelope;
    let text = sendable(event?.text ?? request);
    checkSize(text, queues.settings.maxBytes - HEADROOM);
    let urls: string[];
    let attributes: Record<string, string> | undefined;
    try {
      urls = event ? await this.#subscribers(event.name) : [await queues.find(queues.name('calls', service))];
      if (envelope.settled) return;
      if (isAnswered) attributes = { [REPLY_TO]: await this.#listen() };
    } catch (cause) {
      return inbox.undelivered(id, isMissing(cause) ? 'no instance of the service has ever listened there' : cause);
    }
    if (envelope.settled) return;
    if (isAnswered && timeLeft - envelope.timeLeft > NOTICEABLE_WAIT) text = withTimeout(request, envelope.timeLeft);
    if (event && urls.length === 0) this.#unrouted.add(event.name);
    await Promise.all(urls.map((url) => queues.send(url, text, attributes).catch((cause) => {
      if (!isMissing(cause)) throw cause;
      // For an event, a deleted queue is a subscription that has ended.
      if (!event) inbox.undelivered(id, "the service's queue has been deleted");
    })));
  }

  async isSubscribed(event: string): Promise<boolean> {
    return !this.#unrouted.has(event);
  }

  close(): void {
    this.#closing.abort();
    this.queues.close();
  }

  #subscribers(event: string): Promise<string[]> {
    const known = this.#listings.get(event);
    if (known && now() - known.at < LISTING_AGE) return known.urls;
    const urls = this.queues.subscriptionsTo(event);
    const forget = () => this.#listings.delete(event);
    urls.then(({ length }) => length > 0 || forget(), forget);
    this.#listings.set(event, { urls, at: now() });
    return urls;
  }

  async #listen(): Promise<string> {
    const url = await this.replies.url();
    if (!this.#isReading) {
      this.#isReading = true;
      this.#readReplies(url).catch((cause) => {
        if (isMissing(cause)) this.replies.forget();
        this.inbox.closed(cause);
      });
    }
    return url;
  }

  async #readReplies(url: string): Promise<void> {
    const { signal } = this.#closing;
    while (!signal.aborted) {
      const replies = await this.queues.receive(url, { lease: REPLY_LEASE, abortSignal: signal });
      // This must not wait behind the calls for a socket. One that is not removed comes again, and finds no call.
      const receipts = replies.map((reply) => reply.ReceiptHandle!);
      if (receipts.length > 0) this.replies.queues.remove(url, receipts).catch(() => {});
      for (const { Body = '' } of replies) receiveReply(this.inbox, Body);
    }
  }
}

/** The wait for a new reply queue comes off the time that the handler gets. */
function withTimeout(text: string, timeout: number): string {
  const request = JSON.parse(text) as Request;
  return sendable(JSON.stringify({ ...request, meta: { ...request.meta, timeout } }));
}
