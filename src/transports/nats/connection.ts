import { connect, type NatsConnection } from '@nats-io/transport-node';
import { loadPeer } from '../../runtime/optional-peer.js';
import { waitAtMost } from '../../runtime/tick.js';
import { token } from '../brokers/names.js';
import { credentialsOf, type Settings } from '../brokers/settings.js';
import type { Streams } from './streams.js';

export type NATSSettings = Settings<{ lease: number; jetstream: boolean }>;

const PING_INTERVAL = 10_000;
const FLUSH_TIME = 2000;

/** What both sides have of NATS. It never reconnects: its owner does, and so knows what was lost. */
export class Connection {
  readonly maxBytes: number;
  #streams: Promise<Streams> | undefined;

  private constructor(readonly nats: NatsConnection, readonly settings: NATSSettings) {
    this.maxBytes = Math.min(nats.info!.max_payload, settings.maxBytes);
  }

  static async open(url: URL, settings: NATSSettings): Promise<Connection> {
    const [user, pass] = credentialsOf(url);
    return new Connection(await connect({
      name: 'signalyard',
      timeout: Math.min(settings.connectTimeout, 2 ** 31 - 1),
      pingInterval: PING_INTERVAL,
      noAsyncTraces: true,
      ...(pass ? { user, pass } : user && { token: user }),
      ...settings.connection,
      servers: url.host,
      reconnect: false,
    }), settings);
  }

  subject(kind: 'calls' | 'control' | 'events' | 'inbox' | 'dead', name: string): string {
    return `${this.settings.namespace}.${kind}.${token(name)}`;
  }

  /** JetStream is needed for events alone, so it is loaded and its streams are declared on first use. */
  streams(): Promise<Streams> {
    return (this.#streams ??= loadPeer('@nats-io/jetstream', () => import('./streams.js'))
      .then(({ Streams }) => Streams.declare(this.nats, this.settings.namespace))
      .catch((error) => {
        this.#streams = undefined;
        throw error;
      }));
  }

  async close(): Promise<void> {
    if (!this.nats.isClosed()) await waitAtMost(FLUSH_TIME, this.nats.flush().catch(() => {}));
    await this.nats.close();
  }
}
