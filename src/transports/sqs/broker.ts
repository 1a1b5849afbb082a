import type { Broker } from '../brokers/channels.js';
import { SQS_DIALECT } from './options.js';

export const SQS: Broker<typeof SQS_DIALECT.defaults> = {
  ...SQS_DIALECT,
  name: 'SQS',
  peer: '@aws-sdk/client-sqs',
  answersOnly: true,
  client: () => import('./link.js'),
  server: () => import('./consumer.js'),
  deadLetters: () => import('./dead-letters.js'),
};
