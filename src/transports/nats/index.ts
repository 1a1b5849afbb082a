import type { ClientChannel } from '../../channel/client-channel.js';
import type { ServerChannel } from '../../channel/server-channel.js';
import { factory } from '../../runtime/factory.js';
import { brokerClient, brokerServer } from '../brokers/channels.js';
import type { BrokerOptions, LeaseOptions, StorageOptions } from '../brokers/options.js';
import { NATS } from './broker.js';

/** The options of `NATSClient` and `NATSServer`. */
export interface NATSOptions extends BrokerOptions, LeaseOptions, StorageOptions {
  /** `false` sends events by core NATS, at most once. Both sides must agree. Default: true. */
  jetstream?: boolean;
  /** `true` refuses a server that offers no TLS. Certificates go in `connection.tls`. Default: false. */
  tls?: boolean;
}

/** A channel to the services on a NATS server: `nats://user:password@host:4222`, or `nats://token@host`. */
export const NATSClient = factory((url: string | URL, options: NATSOptions = {}): ClientChannel => (
  brokerClient(NATS, url, options)));

/** For `server.listen`: takes calls through NATS queue groups, and events through JetStream. */
export const NATSServer = factory((url: string | URL, options: NATSOptions = {}): ServerChannel => (
  brokerServer(NATS, url, options)));
