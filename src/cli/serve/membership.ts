import type { Listening, Service } from '../../app/service-types.js';
import type { ClientChannel } from '../../channel/client-channel.js';
import { announce, Registry, RegistryClient } from '../../registry/index.js';
import { subscribersIn } from '../../registry/subscribers.js';
import type { Places } from '../listening.js';
import { warnIfHidden } from './expose-checks.js';

/** What `serve --registry` does with a registry. */
export interface Membership {
  /** The channel to a service that is neither hosted nor connected. */
  find(service: string): ClientChannel;
  /** The services in the registry that take events. */
  subscribers(): Promise<string[]>;
  /** Announces the server's services until it closes, and resolves to a line that says so. */
  join(server: Service, channels: Listening[], places: Places): Promise<string>;
}

/** `true` stands for the registry in `package.json`, or the default one. */
export function membership(url: string | true, advertised: string | undefined): Membership {
  const registry = Registry(url === true ? undefined : url);
  return {
    find: (service) => RegistryClient(registry, service),
    subscribers: subscribersIn(registry),
    async join(server, channels, places) {
      const preferred = channels.find((channel) => /^(tcp|tls):/.test(channel.url)) ?? channels[0];
      if (!advertised) warnIfHidden(server, preferred.url, places);
      const { address } = await announce(server, registry, advertised ?? preferred);
      return `Announced as ${address} in the registry at ${registry.address}\n`;
    },
  };
}
