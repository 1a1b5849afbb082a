import type { ClientChannel } from '../../channel/client-channel.js';
import type { ServerChannel } from '../../channel/server-channel.js';
import { factory } from '../../runtime/factory.js';
import { type Broker, brokerClient, brokerServer } from '../brokers/channels.js';
import type { BrokerOptions } from '../brokers/options.js';

/** The options of `AMQPClient` and `AMQPServer`. */
export interface AMQPOptions extends BrokerOptions {
  /** Seconds between heartbeats. Two missed ones end the connection. Default: 10. */
  heartbeat?: number;
}

const AMQP: Broker<{ heartbeat: number; maxBytes: number }> = {
  name: 'AMQP',
  peer: 'amqplib',
  schemes: { amqp: 5672, amqps: 5671 },
  // RabbitMQ does not announce its `max_message_size`. This is the default from 4.0 on, and less than any before.
  defaults: { heartbeat: 10, maxBytes: 16 * 1024 * 1024 },
  client: () => import('./link.js'),
  server: () => import('./consumer.js'),
};

/** A channel to the services on a RabbitMQ server: `amqp://user:password@host:5672/vhost`, or `amqps://`. */
export const AMQPClient = factory((url: string | URL, options: AMQPOptions = {}): ClientChannel => (
  brokerClient(AMQP, url, options)));

/** For `server.listen`: takes calls and events from durable RabbitMQ queues. */
export const AMQPServer = factory((url: string | URL, options: AMQPOptions = {}): ServerChannel => (
  brokerServer(AMQP, url, options)));
