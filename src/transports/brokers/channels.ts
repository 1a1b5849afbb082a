import type { ClientChannel } from '../../channel/client-channel.js';
import type { Inbox, Link } from '../../channel/link.js';
import { LinkChannel } from '../../channel/link-channel.js';
import type { Publisher } from '../../channel/publisher.js';
import type { ServerChannel } from '../../channel/server-channel.js';
import { LONGEST_TIMER } from '../../runtime/deadlines.js';
import { loadPeer } from '../../runtime/optional-peer.js';
import type { DeadLetters } from './dead-letters.js';
import type { DeliveryHandler } from './delivery-handler.js';
import type { BrokerConsumer } from './listener.js';
import { onAnyNode } from './nodes.js';
import type { BrokerOptions } from './options.js';
import { type Dialect, type Settings, settingsOf } from './settings.js';

/** A client's connection to a broker. */
export interface BrokerLink extends Link {
  /** See `Publisher`. */
  isSubscribed(event: string): Promise<boolean>;
}

/** What a link has of the channel that it serves, which outlives it. */
export interface LinkOwner {
  warn(warning: Error): void;
  /** Runs when the channel closes, after its links have. */
  onClose?(): Promise<void>;
}

/** One kind of broker. Its three parts import its client library, so each is loaded on first use. */
export interface Broker<Own> extends Dialect<Own> {
  /** Starts the names of its factories. */
  name: string;
  /** The package of its client library. */
  peer: string;
  answersOnly?: boolean;
  client(): Promise<{ dial(url: URL, settings: Settings<Own>, inbox: Inbox, owner: LinkOwner): Promise<BrokerLink> }>;
  server(): Promise<{ open(url: URL, settings: Settings<Own>, deliveries: DeliveryHandler): Promise<BrokerConsumer> }>;
  deadLetters(): Promise<{ open(url: URL, settings: Settings<Own>, service: string): Promise<DeadLetters> }>;
}

export function brokerClient<Own extends object>(
  broker: Broker<Own>,
  url: string | URL,
  options: BrokerOptions,
): ClientChannel {
  return clientOf(broker, settingsOf(`${broker.name}Client`, broker, url, options));
}

export function brokerServer<Own extends object>(
  broker: Broker<Own>,
  url: string | URL,
  options: BrokerOptions,
): ServerChannel {
  const settings = settingsOf(`${broker.name}Server`, broker, url, options);
  return {
    async listen(host) {
      const { open } = await loadPeer(broker.peer, broker.server);
      const { BrokerListener } = await import('./listener.js');
      const publisher = clientOf(broker, { ...settings, idleTimeout: Infinity });
      const connect = (deliveries: DeliveryHandler) => (
        onAnyNode(settings.urls, deliveries.closed, (node) => open(node, settings, deliveries)));
      return new BrokerListener(host, settings, publisher, connect).start();
    },
  };
}

function clientOf<Own>(broker: Broker<Own>, settings: Settings<Own>): Publisher {
  const { address, connectTimeout, idleTimeout, urls } = settings;
  const owner: LinkOwner = { warn: (warning) => publisher.onWarning?.(warning) };
  let link: BrokerLink | undefined;
  const channel = new LinkChannel({
    address,
    // Each node has its own timeout, which says more than this one.
    connectTimeout: Math.min(connectTimeout * (urls.length + 1), LONGEST_TIMER),
    idleTimeout: idleTimeout <= LONGEST_TIMER ? idleTimeout : undefined,
    brokered: true,
    publishes: true,
    answersOnly: broker.answersOnly,
    async dial(inbox) {
      const { dial } = await loadPeer(broker.peer, broker.client);
      return (link = await onAnyNode(urls, inbox.abandoned, (node) => dial(node, settings, inbox, owner)));
    },
  });
  const closeLinks = channel.close.bind(channel);
  const publisher: Publisher = Object.assign(channel, {
    isSubscribed: async (event: string) => link!.isSubscribed(event),
    close: () => closeLinks().then(() => owner.onClose?.()),
  });
  return publisher;
}
