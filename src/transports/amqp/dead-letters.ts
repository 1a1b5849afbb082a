import type { GetMessage } from 'amqplib';
import { type DeadLetter, type DeadLetters, noInbox } from '../brokers/dead-letters.js';
import { type AMQPSettings, Connection } from './connection.js';
import { copyOptions } from './copy.js';
import { isMissing, Topology } from './topology.js';

/**
 * A quorum queue counts each reading as a delivery, and from 4.0 on drops a message after 20 unless told otherwise. So
 * a letter that has been read this often is exchanged for a fresh copy.
 */
const MOST_READINGS = 5;

export async function open(url: URL, settings: AMQPSettings, service: string): Promise<DeadLetters> {
  const connection = await Connection.open(url, settings);
  const { channel } = connection;
  const topology = new Topology(connection);
  const [dead, inbox] = [topology.name('dead', service), topology.name('inbox', service)];
  const blocked = new Promise<never>((_resolve, reject) => (connection.onBlocked = reject));
  blocked.catch(() => {});
  /** Those that are read stay unacknowledged, so that the next reading gets another. */
  const held = new Set<GetMessage>();

  async function copy(message: GetMessage, queue: string, headers: object): Promise<void> {
    const publishing = connection.publish('', queue, message.content, copyOptions(message, headers));
    if (!await Promise.race([publishing, blocked])) throw noInbox(service);
  }

  function remove(message: GetMessage): void {
    held.delete(message);
    channel.ack(message);
  }

  function letterOf(message: GetMessage): DeadLetter {
    const { messageId: id, headers = {} } = message.properties;
    return {
      body: message.content,
      id,
      header: (name) => headers[name]?.toString(),
      copyToInbox: () => copy(message, inbox, {}),
      remove: async () => remove(message),
    };
  }

  async function refresh(message: GetMessage): Promise<void> {
    const ours = Object.entries(message.properties.headers!).filter(([name]) => name.startsWith('signalyard-'));
    await copy(message, dead, Object.fromEntries(ours));
    remove(message);
  }

  return {
    async *read() {
      const { messageCount } = await connection.aside((aside) => aside.checkQueue(dead))
        .catch((error) => Promise.reject(isMissing(error) ? noInbox(service) : error));
      for (let left = messageCount; left > 0; left--) {
        const message = await channel.get(dead).catch(connection.explain);
        if (!message) return;
        held.add(message);
        yield letterOf(message);
      }
    },
    async close() {
      try {
        for (const message of held) {
          const isWorn = Number(message.properties.headers?.['x-delivery-count']) >= MOST_READINGS;
          if (isWorn && connection.isUp && !connection.blockage) await refresh(message);
        }
        if (connection.isUp) channel.nackAll();
      } finally {
        await connection.close();
      }
    },
  };
}
