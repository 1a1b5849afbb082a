import { createHash } from 'node:crypto';
import type { PermissionViolationError } from '@nats-io/transport-node';
import type { Envelope, Inbox } from '../../channel/link.js';
import { unavailable } from '../../protocol/errors.js';
import { refusal } from '../../protocol/messages.js';
import { checkSize, HEADROOM, receiveReply } from '../brokers/body.js';
import type { BrokerLink, LinkOwner } from '../brokers/channels.js';
import { storeEvent } from '../brokers/stored-event.js';
import { Connection, type NATSSettings } from './connection.js';
import { NO_RESPONDERS } from './outages.js';
import { MESSAGE_ID, store } from './store.js';

const FEW_CALLS = 16;

export async function dial(url: URL, settings: NATSSettings, inbox: Inbox, owner: LinkOwner): Promise<BrokerLink> {
  return new NATSLink(await Connection.open(url, settings, owner.warn, inbox.abandoned), inbox);
}

class NATSLink implements BrokerLink {
  /** With a call's id after it, the subject of its replies. NATS says nothing else of a call that nobody took. */
  readonly #replies: string;
  readonly #subjects = new Map<string, string>();
  /** The calls that a denial may concern, and some that have ended. */
  #calls: Envelope[] = [];
  #sweepAt = FEW_CALLS;
  /** Without JetStream: the subjects of events that nobody was listening for. */
  readonly #unheard = new Set<string>();

  constructor(private readonly connection: Connection, private readonly inbox: Inbox) {
    const { nats } = connection;
    this.#replies = `${connection.newInbox()}.`;
    nats.subscribe(`${this.#replies}*`, {
      callback: (error, reply) => {
        if (error) return inbox.closed(error);
        const { data } = reply;
        if (data.length > 0) return receiveReply(inbox, data);
        if (reply.headers?.code !== NO_RESPONDERS) return;
        const last = reply.subject.slice(this.#replies.length);
        if (last.startsWith('on-')) this.#unheard.add(last.slice('on-'.length));
        else inbox.undelivered(Number(last), 'no instance of the service is listening');
      },
    });
    connection.onDenied.add((denial) => this.#denied(denial));
    void nats.closed().then((cause) => inbox.closed(cause ?? undefined));
  }

  send(text: string, envelope: Envelope): void | Promise<void> {
    const { id, service, kind } = envelope;
    const { connection } = this;
    if (kind === 'event') return this.#emit(text, envelope);
    if (kind === 'control') return connection.nats.publish(connection.subject('control', service), text);
    checkSize(text, connection.maxBytes);
    connection.nats.publish(this.#subjectOf(service), Buffer.from(text), { reply: this.#replies + id });
    if (this.#calls.push(envelope) >= this.#sweepAt) {
      this.#calls = this.#calls.filter(({ settled }) => !settled);
      this.#sweepAt = 2 * this.#calls.length + FEW_CALLS;
    }
    // A denial, or the news that nobody is listening, comes before the answer to this.
    if (kind === 'notification') return connection.flush();
  }

  async isSubscribed(event: string): Promise<boolean> {
    const { connection } = this;
    const subject = connection.subject('events', event);
    if (!connection.settings.jetstream) return !this.#unheard.has(lastOf(subject));
    return (await connection.streams()).isConsumed(subject);
  }

  close(): Promise<void> {
    return this.connection.close();
  }

  #subjectOf(service: string): string {
    const known = this.#subjects.get(service);
    return known ?? this.#subjects.set(service, this.connection.subject('calls', service)).get(service)!;
  }

  /** A denial names only its subject. An earlier call to that may be running, so none of them counts as unrun. */
  #denied(denial: PermissionViolationError): void {
    const { connection } = this;
    const error = unavailable(connection.settings.address, denial);
    for (const { id, service, kind, settled } of this.#calls) {
      if (settled) continue;
      // A stream that cannot ask for more items would stall.
      const isStalled = kind === 'stream' && denial.subject === connection.subject('control', service);
      if (isStalled || denial.subject === this.#subjectOf(service)) this.inbox.receive(refusal(error, id));
    }
  }

  async #emit(request: string, envelope: Envelope): Promise<void> {
    const { connection } = this;
    const { name, id, text } = storeEvent(request);
    const subject = connection.subject('events', name);
    checkSize(text, connection.maxBytes - HEADROOM);
    if (!connection.settings.jetstream) return this.#emitOnce(subject, text);
    // Two events of different names may share an id, such as that of the order which both concern.
    return store(connection, subject, Buffer.from(text), { [MESSAGE_ID]: `${lastOf(subject)}:${plain(id)}` }, envelope);
  }

  async #emitOnce(subject: string, text: string): Promise<void> {
    const { connection } = this;
    let denial: Error | undefined;
    const note = (denied: PermissionViolationError) => denied.subject === subject && (denial = denied);
    connection.nats.publish(subject, text, { reply: `${this.#replies}on-${lastOf(subject)}` });
    connection.onDenied.add(note);
    await connection.flush().finally(() => connection.onDenied.delete(note));
    if (denial) throw denial;
  }
}

function lastOf(subject: string): string {
  return subject.slice(subject.lastIndexOf('.') + 1);
}

/** An id as a header can hold it. */
function plain(id: string): string {
  return /^[\w.:-]+$/.test(id) ? id : `#${createHash('sha256').update(id, 'utf16le').digest('hex')}`;
}
