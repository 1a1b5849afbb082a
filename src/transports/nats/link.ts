import { createInbox } from '@nats-io/transport-node';
import type { Envelope, Inbox, Link } from '../../channel/link.js';
import { checkSize, HEADROOM, receiveReply } from '../brokers/body.js';
import { storeEvent } from '../brokers/stored-event.js';
import { Connection, type NATSSettings } from './connection.js';

const NO_RESPONDERS = 503;

export async function dial(url: URL, settings: NATSSettings, inbox: Inbox): Promise<Link> {
  return new NATSLink(await Connection.open(url, settings), inbox);
}

class NATSLink implements Link {
  /** With a call's id after it, the subject of its replies. NATS says nothing else of a call that nobody took. */
  readonly #replies: string;
  readonly #subjects = new Map<string, string>();

  constructor(private readonly connection: Connection, private readonly inbox: Inbox) {
    const { nats, settings } = connection;
    this.#replies = `${createInbox((settings.connection as { inboxPrefix?: string }).inboxPrefix)}.`;
    nats.subscribe(`${this.#replies}*`, {
      callback: (error, reply) => {
        if (error) return inbox.closed(error);
        const { data } = reply;
        if (data.length > 0) return receiveReply(inbox, data);
        if (reply.headers?.code !== NO_RESPONDERS) return;
        inbox.undelivered(Number(reply.subject.slice(this.#replies.length)), 'no instance of the service is listening');
      },
    });
    void nats.closed().then((cause) => inbox.closed(cause ?? undefined));
  }

  send(text: string, envelope: Envelope): void | Promise<void> {
    const { id, service, kind } = envelope;
    const { connection } = this;
    if (kind === 'event') return this.#emit(text, envelope);
    if (kind === 'control') return connection.nats.publish(connection.subject('control', service), text);
    checkSize(text, connection.maxBytes);
    connection.nats.publish(this.#subjectOf(service), Buffer.from(text), { reply: this.#replies + id });
    // The news that nobody is listening comes before the answer to this.
    if (kind === 'notification') return connection.nats.flush();
  }

  close(): Promise<void> {
    return this.connection.close();
  }

  #subjectOf(service: string): string {
    const known = this.#subjects.get(service);
    return known ?? this.#subjects.set(service, this.connection.subject('calls', service)).get(service)!;
  }

  async #emit(request: string, envelope: Envelope): Promise<void> {
    const { connection } = this;
    const { name, text } = storeEvent(request);
    const subject = connection.subject('events', name);
    checkSize(text, connection.maxBytes - HEADROOM);
    if (!connection.settings.jetstream) {
      connection.nats.publish(subject, text);
      return connection.nats.flush();
    }
    const streams = await connection.streams().catch((cause) => this.inbox.undelivered(envelope.id, cause));
    if (streams && !envelope.settled) await streams.publish(subject, text, undefined, envelope.timeLeft);
  }
}
