import type { Broker } from '../brokers/channels.js';
import type { OwnSettings } from './connection.js';

export const NATS: Broker<OwnSettings> = {
  name: 'NATS',
  peer: '@nats-io/transport-node',
  schemes: { nats: 4222 },
  defaults: { lease: 10_000, jetstream: true, tls: false, replicas: 0, maxStoredBytes: Infinity },
  client: () => import('./link.js'),
  server: () => import('./consumer.js'),
  deadLetters: () => import('./dead-letters.js'),
};
