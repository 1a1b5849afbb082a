import type { ClientChannel } from '../../channel/client-channel.js';
import type { ServerChannel } from '../../channel/server-channel.js';
import { factory } from '../../runtime/factory.js';
import { brokerClient, brokerServer } from '../brokers/channels.js';
import type { BrokerOptions, StorageOptions } from '../brokers/options.js';
import { AMQP } from './broker.js';

/** The options of `AMQPClient` and `AMQPServer`. */
export interface AMQPOptions extends BrokerOptions, StorageOptions {
  /** Seconds between heartbeats. Two missed ones end the connection. Default: 10. */
  heartbeat?: number;
  /** The type of new durable queues. Default: the virtual host's, or `quorum` if `replicas` is given. */
  queueType?: 'classic' | 'quorum';
}

/** A channel to the services on a RabbitMQ server: `amqp://user:password@host:5672/vhost`, or `amqps://`. */
export const AMQPClient = factory((url: string | URL, options: AMQPOptions = {}): ClientChannel => (
  brokerClient(AMQP, url, options)));

/** For `server.listen`: takes calls and events from durable RabbitMQ queues. */
export const AMQPServer = factory((url: string | URL, options: AMQPOptions = {}): ServerChannel => (
  brokerServer(AMQP, url, options)));
