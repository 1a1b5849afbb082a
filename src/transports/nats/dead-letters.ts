import { JetStreamApiCodes, type MsgRequest, type StoredMsg } from '@nats-io/jetstream';
import { HEADROOM } from '../brokers/body.js';
import { type DeadLetter, type DeadLetters, EVENT_ID, noInbox } from '../brokers/dead-letters.js';
import { token } from '../brokers/names.js';
import { Connection, type NATSSettings } from './connection.js';
import { MESSAGE_ID, store } from './store.js';

const NOT_FOUND: unknown[] = [JetStreamApiCodes.StreamNotFound, JetStreamApiCodes.ConsumerNotFound];

export async function open(url: URL, settings: NATSSettings, service: string): Promise<DeadLetters> {
  if (!settings.jetstream) throw new Error('with jetstream=false no dead letters are kept');
  const connection = await Connection.open(url, settings, () => {});
  const { manager: { streams, consumers }, dead, events } = await connection.streams();
  const explain = (error: { code?: unknown }) => (
    Promise.reject(NOT_FOUND.includes(error.code) ? noInbox(service) : error));
  // The stream would confirm a copy that no consumer takes, and drop it.
  const findInbox = () => consumers.info(events, token(service)).catch(explain);

  function letterOf({ data: body, header: headers, seq, timestamp }: StoredMsg): DeadLetter {
    const header = (name: string) => headers?.get(name) || undefined;
    const place = `${Date.parse(timestamp)}-${seq}`;
    const id = header(EVENT_ID) ?? `dead-${place}`;
    return {
      body,
      id,
      header,
      async copyToInbox() {
        await findInbox();
        const fits = body.length <= connection.maxBytes - HEADROOM;
        const fields: Record<string, string> = fits ? { [EVENT_ID]: id, [MESSAGE_ID]: `replay ${place}` } : {};
        await store(connection, connection.subject('inbox', service), body, fields);
      },
      remove: async () => void await streams.deleteMessage(dead, seq, false),
    };
  }

  return {
    async *read() {
      const subject = connection.subject('dead', service);
      const { state } = await streams.info(dead).catch(explain);
      const next = (seq: number) => streams.getMessage(dead, { seq, next_by_subj: subject } as MsgRequest);
      let stored = await next(1);
      // Tells a misspelt service from one that has no dead letters.
      if (!stored) await findInbox();
      for (; stored && stored.seq <= state.last_seq; stored = await next(stored.seq + 1)) yield letterOf(stored);
    },
    close: () => connection.close(),
  };
}
