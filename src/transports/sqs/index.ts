import type { ClientChannel } from '../../channel/client-channel.js';
import type { ServerChannel } from '../../channel/server-channel.js';
import { factory } from '../../runtime/factory.js';
import { brokerClient, brokerServer } from '../brokers/channels.js';
import { SQS } from './broker.js';
import type { SQSOptions } from './options.js';

export type { SQSOptions };

/** A channel to the services on Amazon SQS: `sqs://eu-west-1`. The AWS SDK finds the credentials. */
export const SQSClient = factory((url: string | URL, options: SQSOptions = {}): ClientChannel => (
  brokerClient(SQS, url, options)));

/** For `server.listen`: takes calls and events from SQS queues by long polling. */
export const SQSServer = factory((url: string | URL, options: SQSOptions = {}): ServerChannel => (
  brokerServer(SQS, url, options)));
