import { setImmediate as nextTurn } from 'node:timers/promises';
import {
  type ConnectionOptions, createInbox, type NatsConnection, PermissionViolationError,
} from '@nats-io/transport-node';
import { hostOf } from '../../channel/address.js';
import { LONGEST_TIMER } from '../../runtime/deadlines.js';
import { loadPeer } from '../../runtime/optional-peer.js';
import { waitAtMost } from '../../runtime/tick.js';
import { token } from '../brokers/names.js';
import { credentialsOf, noteFailure } from '../brokers/nodes.js';
import type { Settings } from '../brokers/settings.js';
import { dialNode } from './dial.js';
import { Requests } from './requests.js';
import type { Streams } from './streams.js';

export interface OwnSettings {
  lease: number;
  jetstream: boolean;
  tls: boolean;
  /** 0 leaves it to the size of the cluster. */
  replicas: number;
  maxStoredBytes: number;
}

export type NATSSettings = Settings<OwnSettings>;

const PING_INTERVAL = 5000;
const FLUSH_TIME = 2000;

/** What both sides have of NATS. It never reconnects: its owner does, and so knows what was lost. */
export class Connection {
  readonly maxBytes: number;
  readonly requests: Requests;
  /** Each is told of every publish that the server denies. The server tells the connection, and not the publisher. */
  readonly onDenied = new Set<(denial: PermissionViolationError) => void>();
  #streams: Promise<Streams> | undefined;
  /** Its owner ended it, and the node answered to the last. */
  #isClosedInOrder = false;

  private constructor(
    readonly nats: NatsConnection,
    readonly settings: NATSSettings,
    readonly warn: (warning: Error) => void,
  ) {
    this.maxBytes = Math.min(nats.info!.max_payload, settings.maxBytes);
    this.requests = new Requests(nats, this.newInbox());
    this.onDenied.add((denial) => this.requests.denied(denial));
    void this.#watch();
  }

  static async open(
    url: URL,
    settings: NATSSettings,
    warn: (warning: Error) => void,
    abandoned?: AbortSignal,
  ): Promise<Connection> {
    const [user, pass] = credentialsOf(url);
    const given = settings.connection as ConnectionOptions;
    const connection = new Connection(await dialNode({
      name: 'signalyard',
      timeout: Math.min(settings.connectTimeout, LONGEST_TIMER),
      pingInterval: PING_INTERVAL,
      noAsyncTraces: true,
      ...(pass ? { user, pass } : user && { token: user }),
      ...given,
      // Without `host`, the certificate of a node that is dialled by address would be checked against "localhost".
      ...((settings.tls || given.tls) && { tls: { host: hostOf(url), ...given.tls } as ConnectionOptions['tls'] }),
      servers: url.host,
      reconnect: false,
    }, abandoned), settings, warn);
    void connection.nats.closed().then(() => connection.#isClosedInOrder || noteFailure(url));
    return connection;
  }

  subject(kind: 'calls' | 'control' | 'events' | 'inbox' | 'dead', name: string): string {
    return `${this.settings.namespace}.${kind}.${token(name)}`;
  }

  get allEvents(): string {
    return `${this.settings.namespace}.events.*`;
  }

  newInbox(): string {
    return createInbox((this.settings.connection as ConnectionOptions).inboxPrefix);
  }

  /** JetStream is needed for events alone, so it is loaded on first use. */
  streams(): Promise<Streams> {
    return (this.#streams ??= loadPeer('@nats-io/jetstream', () => import('./streams.js'))
      .then(({ Streams }) => Streams.open(this.nats, this.settings, this.warn)));
  }

  /** Resolves once the server has read all that was sent, and `onDenied` has heard what it denied. */
  async flush(): Promise<void> {
    await this.nats.flush();
    await nextTurn();
  }

  async close(): Promise<void> {
    await waitAtMost(FLUSH_TIME, this.nats.flush().then(() => (this.#isClosedInOrder = true), () => {}));
    await this.nats.close();
  }

  async #watch(): Promise<void> {
    for await (const status of this.nats.status()) {
      const error = status.type === 'error' && status.error;
      if (!(error instanceof PermissionViolationError) || error.operation !== 'publish') continue;
      for (const listener of this.onDenied) listener(error);
    }
  }
}
