import type { ClientChannel } from '../../channel/client-channel.js';
import type { ServerChannel } from '../../channel/server-channel.js';
import { factory } from '../../runtime/factory.js';
import { type Broker, brokerClient, brokerServer } from '../brokers/channels.js';
import type { BrokerOptions, LeaseOptions } from '../brokers/options.js';

/** The options of `NATSClient` and `NATSServer`. */
export interface NATSOptions extends BrokerOptions, LeaseOptions {
  /** `false` sends events by core NATS, at most once. Both sides must agree. Default: true. */
  jetstream?: boolean;
}

const NATS: Broker<{ lease: number; jetstream: boolean }> = {
  name: 'NATS',
  peer: '@nats-io/transport-node',
  schemes: { nats: 4222 },
  defaults: { lease: 10_000, jetstream: true },
  client: () => import('./link.js'),
  server: () => import('./consumer.js'),
};

/** A channel to the services on a NATS server: `nats://user:password@host:4222`, or `nats://token@host`. */
export const NATSClient = factory((url: string | URL, options: NATSOptions = {}): ClientChannel => (
  brokerClient(NATS, url, options)));

/** For `server.listen`: takes calls through NATS queue groups, and events through JetStream. */
export const NATSServer = factory((url: string | URL, options: NATSOptions = {}): ServerChannel => (
  brokerServer(NATS, url, options)));
