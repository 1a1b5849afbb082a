import type { Message, Options } from 'amqplib';
import type { Envelope, Inbox } from '../../channel/link.js';
import { checkSize, receiveReply } from '../brokers/body.js';
import type { BrokerLink } from '../brokers/channels.js';
import { token } from '../brokers/names.js';
import { storeEvent } from '../brokers/stored-event.js';
import { type AMQPSettings, Connection } from './connection.js';
import { EVERY_EVENT, Topology } from './topology.js';

/** A longer expiry than every version of RabbitMQ takes is none. */
const LONGEST_EXPIRY = 2 ** 32 - 1;
const JSON_TEXT = { contentType: 'application/json' };
const EVENT: Options.Publish = { ...JSON_TEXT, persistent: true, mandatory: true, CC: EVERY_EVENT };

export async function dial(url: URL, settings: AMQPSettings, inbox: Inbox): Promise<BrokerLink> {
  const connection = await Connection.open(url, settings, inbox.abandoned);
  const topology = new Topology(connection);
  const [replyTo] = await Promise.all([
    connection.consumePrivately('replies', ({ content }) => receiveReply(inbox, content)),
    topology.declareExchanges(),
  ]).catch((cause) => connection.close().then(() => Promise.reject(cause)));
  /** The keys of the events that no queue took. */
  const unrouted = new Set<string>();
  /** Each rejects a message that waits for its confirmation. */
  const unconfirmed = new Set<(cause: unknown) => void>();

  void connection.lost.then((cause) => inbox.closed(cause));
  connection.onBlocked = (blockage) => unconfirmed.forEach((reject) => reject(blockage));
  // A message with no queue to go to comes back before its confirmation.
  connection.channel.on('return', ({ fields, properties }: Message) => {
    if (fields.exchange === topology.events) unrouted.add(fields.routingKey);
    else inbox.undelivered(Number(properties.correlationId), 'no instance of the service has ever listened there');
  });

  function publish(exchange: string, key: string, text: string, options: Options.Publish): Promise<unknown> {
    checkSize(text, settings.maxBytes);
    return new Promise((resolve, reject) => {
      unconfirmed.add(reject);
      connection.publish(exchange, key, Buffer.from(text), options).then(resolve, reject)
        .then(() => unconfirmed.delete(reject));
    });
  }

  function send(text: string, { id, service, kind, timeLeft }: Envelope): Promise<unknown> | void {
    if (kind === 'control') return publish(topology.control, token(service), text, JSON_TEXT);
    if (connection.blockage) return inbox.undelivered(id, connection.blockage);
    if (kind === 'event') {
      const { name, text: stored } = storeEvent(text);
      return publish(topology.events, token(name), stored, EVENT);
    }
    // A call is not written to disk: its caller is told of a broker's restart, and has no use for it afterwards.
    const terms = kind === 'notification'
      ? { persistent: true }
      : { replyTo, expiration: timeLeft <= LONGEST_EXPIRY ? timeLeft : undefined };
    const options = { ...JSON_TEXT, ...terms, mandatory: true, correlationId: String(id) };
    return publish('', topology.name('calls', service), text, options);
  }

  return { send, isSubscribed: async (event) => !unrouted.has(token(event)), close: () => connection.close() };
}
