import type { Broker } from '../brokers/channels.js';
import type { OwnSettings } from './connection.js';

export const AMQP: Broker<OwnSettings> = {
  name: 'AMQP',
  peer: 'amqplib',
  schemes: { amqp: 5672, amqps: 5671 },
  secure: 'amqps',
  // RabbitMQ does not announce its `max_message_size`. This is the default from 4.0 on, and less than any before.
  defaults: { heartbeat: 10, maxBytes: 16 * 1024 * 1024, queueType: '', replicas: 0, maxStoredBytes: Infinity },
  check({ queueType, replicas }) {
    if (replicas && queueType === 'classic') throw new TypeError('replicas are for quorum queues, not classic ones');
  },
  client: () => import('./link.js'),
  server: () => import('./consumer.js'),
  deadLetters: () => import('./dead-letters.js'),
};
