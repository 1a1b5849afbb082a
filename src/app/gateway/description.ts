import type { ClientCore } from '../../client/client-core.js';
import { lastDescription } from '../../client/last-description.js';
import { merge } from '../../description/merge.js';
import { withoutRoutes } from '../../description/routes.js';
import { subset } from '../../description/subset.js';
import { type ApiDescription, type ServiceDescription, splitMethod } from '../../protocol/description.js';
import type { Invocation } from '../../server/running/invocation.js';

/** Milliseconds that a backend gets to describe itself for the first time. */
const PATIENCE = 1000;

/** One description of all that a listener exposes. A backend that is down is shown as it last was, if at all. */
export async function describeExposed(
  client: ClientCore,
  own: ApiDescription,
  backends: string[],
  invocation: Invocation,
): Promise<ApiDescription> {
  const { exposure, settings: { options: { info = {} } } } = invocation;
  let refusal: unknown;
  const described = await Promise.all(backends.sort().map(async (service) => {
    const description = await lastDescription(client.descriptions, service, invocation.meta, PATIENCE)
      .catch((error) => void (refusal ??= error));
    if (!description || !Array.isArray(description.methods)) return [];
    const part = subset(description, (method) => splitMethod(method)[0] === service && exposure!.offers(method));
    // A backend's REST routes and addresses are not this listener's.
    const { servers: _servers, ...rest } = part;
    return withoutRoutes(rest);
  }));
  const hosted = subset(own, (method) => exposure!.offers(method));
  const parts = [hosted, ...described.flat()].filter((part) => part.methods.length > 0 || part['x-events']);
  // So that the docs ask for a token, as those of the backends themselves would.
  if (parts.length === 0 && refusal) throw refusal;
  const whole = parts.length > 1 ? merge(parts) : parts[0] ?? hosted;

  const services = (whole['x-services'] ?? []).toSorted((a, b) => (a.name < b.name ? -1 : 1));
  const names = services.map(({ name }) => name);
  return {
    ...whole,
    info: {
      title: info.title ?? (names.join(', ') || 'API'),
      version: info.version ?? (services.length === 1 ? services[0].version : undefined) ?? '0.0.0',
      description: info._doc,
    },
    'x-services': services.map((service) => withNeedsAmong(names, service)),
  };
}

/** What a service needs tells of the system behind the listener, unless that is exposed too. */
function withNeedsAmong(names: string[], { needs, ...service }: ServiceDescription): ServiceDescription {
  const services = needs?.services?.filter((name) => names.includes(name));
  return services?.length ? { ...service, needs: { services } } : service;
}
