import type { ClientCore } from '../../client/client-core.js';
import type { ApiDescription } from '../../protocol/description.js';
import type { Exposure } from '../../server/access/exposure.js';
import type { Forwarder } from '../../server/running/forwarded-route.js';
import type { Invocation } from '../../server/running/invocation.js';
import { forward } from './forward.js';

/** Lets a server's listeners offer the services that its client is connected to. @internal */
export function gatewayOver(client: ClientCore): Forwarder {
  // A client's fallback may find a channel for any name, so `*` stands only for those that it has already.
  const servicesOf = (exposure: Exposure): string[] => [...new Set([
    ...exposure.services.filter((service) => client.find(service)),
    ...exposure.isEverything ? client.channels.byName.keys() : [],
  ])].filter((service) => service !== 'rpc');
  return {
    reaches: (service, exposure) => service !== 'rpc' && (client.channels.byName.has(service)
      || (exposure.services.includes(service) && client.find(service) !== undefined)),
    forward: (service, data, invocation, outcome) => forward(client, service, data, invocation, outcome),
    async describe(own: ApiDescription, invocation: Invocation, isHosted: (service: string) => boolean) {
      const { describeExposed } = await import('./description.js');
      const backends = servicesOf(invocation.exposure!).filter((service) => !isHosted(service));
      return describeExposed(client, own, backends, invocation);
    },
  };
}
