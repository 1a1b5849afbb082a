import type { ClientChannel } from '../../channel/client-channel.js';
import type { Inbox, Link } from '../../channel/link.js';
import { LinkChannel } from '../../channel/link-channel.js';
import type { ServerChannel } from '../../channel/server-channel.js';
import { loadPeer } from '../../runtime/optional-peer.js';
import type { DeliveryHandler } from './delivery-handler.js';
import type { BrokerConsumer } from './listener.js';
import type { BrokerOptions } from './options.js';
import { type Dialect, type Settings, settingsOf } from './settings.js';

/** One kind of broker. Its two sides import its client library, so each is loaded on first use. */
export interface Broker<Own> extends Dialect<Own> {
  /** Starts the names of its factories. */
  name: string;
  /** The package of its client library. */
  peer: string;
  answersOnly?: boolean;
  client(): Promise<{ dial(url: URL, settings: Settings<Own>, inbox: Inbox): Promise<Link> }>;
  server(): Promise<{ open(url: URL, settings: Settings<Own>, deliveries: DeliveryHandler): Promise<BrokerConsumer> }>;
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
      const connect = (deliveries: DeliveryHandler) => onAnyNode(settings.urls, (node) => open(node, settings, deliveries));
      return new BrokerListener(host, settings, publisher, connect).start();
    },
  };
}

function clientOf<Own>(broker: Broker<Own>, settings: Settings<Own>): ClientChannel {
  const { address, connectTimeout, idleTimeout, urls } = settings;
  return new LinkChannel({
    address,
    connectTimeout: connectTimeout * urls.length,
    idleTimeout: idleTimeout < 2 ** 31 ? idleTimeout : undefined,
    brokered: true,
    publishes: true,
    answersOnly: broker.answersOnly,
    async dial(inbox) {
      const { dial } = await loadPeer(broker.peer, broker.client);
      return onAnyNode(urls, (node) => dial(node, settings, inbox));
    },
  });
}

async function onAnyNode<Made>([url, ...others]: URL[], connect: (url: URL) => Promise<Made>): Promise<Made> {
  return others.length === 0 ? connect(url) : connect(url).catch(() => onAnyNode(others, connect));
}
