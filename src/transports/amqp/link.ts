import type { Message } from 'amqplib';
import type { Envelope, Inbox, Link } from '../../channel/link.js';
import { checkSize, receiveReply } from '../brokers/body.js';
import { token } from '../brokers/names.js';
import { storeEvent } from '../brokers/stored-event.js';
import { type AMQPSettings, Connection } from './connection.js';

/** A longer expiry than every version of RabbitMQ takes is none. */
const LONGEST_EXPIRY = 2 ** 32 - 1;

export async function dial(url: URL, settings: AMQPSettings, inbox: Inbox): Promise<Link> {
  const connection = await Connection.open(url, settings);
  const { channel, exchanges } = connection;
  void connection.lost.then((cause) => inbox.closed(cause));
  // A message with no queue to go to comes back before its confirmation.
  channel.on('return', ({ properties }: Message) => {
    inbox.undelivered(Number(properties.correlationId), 'no instance of the service has ever listened there');
  });
  const replyTo = await connection.consumePrivately('replies', ({ content }) => receiveReply(inbox, content))
    .catch((cause) => connection.close().then(() => Promise.reject(cause)));

  function send(text: string, { id, service, kind, timeLeft }: Envelope): Promise<void> {
    if (kind === 'control') return connection.publish(exchanges.control, token(service), text);
    if (kind === 'event') {
      const { name, text: stored } = storeEvent(text);
      checkSize(stored, settings.maxBytes);
      return connection.publish(exchanges.events, token(name), stored, { persistent: true });
    }
    checkSize(text, settings.maxBytes);
    // A call is not written to disk: its caller is told of a broker's restart, and has no use for it afterwards.
    const terms = kind === 'notification'
      ? { persistent: true }
      : { replyTo, expiration: timeLeft <= LONGEST_EXPIRY ? timeLeft : undefined };
    const options = { ...terms, mandatory: true, correlationId: String(id) };
    return connection.publish('', connection.queue('calls', service), text, options);
  }

  return { send, close: () => connection.close() };
}
