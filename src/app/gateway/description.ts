import type { ClientCore } from '../../client/client-core.js';
import { isOutage } from '../../client/description-cache.js';
import { merge } from '../../description/merge.js';
import { subset } from '../../description/subset.js';
import { type ApiDescription, type ServiceDescription, splitMethod } from '../../protocol/description.js';
import { waitAtMost } from '../../runtime/tick.js';
import type { Invocation } from '../../server/running/invocation.js';

/** Milliseconds that a backend gets to describe itself: the first time, and when an older answer will do. */
const FIRST_PATIENCE = 1000;
const PATIENCE = 250;

/** One description of all that a listener exposes. A backend that is down is shown as it last was, if at all. */
export async function describeExposed(
  client: ClientCore,
  own: ApiDescription,
  backends: string[],
  invocation: Invocation,
): Promise<ApiDescription> {
  const { exposure, settings: { options: { info = {} } } } = invocation;
  const described = await Promise.all(backends.sort().map(async (service) => {
    const description = await describeBackend(client, service, invocation);
    if (!description || !Array.isArray(description.methods)) return [];
    const part = subset(description, (method) => splitMethod(method)[0] === service && exposure!.offers(method));
    // A backend's REST routes and addresses are not this listener's.
    const { servers: _servers, ...rest } = part;
    return { ...rest, methods: part.methods.map(({ 'x-routes': _routes, ...signal }) => signal) };
  }));
  const hosted = subset(own, (method) => exposure!.offers(method));
  const parts = [hosted, ...described.flat()].filter((part) => part.methods.length > 0 || part['x-events']);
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

/** It asks as the caller, since a backend may guard its description. */
async function describeBackend({ descriptions }: ClientCore, service: string, { meta }: Invocation) {
  let answer = descriptions.latest(service);
  await waitAtMost(answer ? PATIENCE : FIRST_PATIENCE, descriptions.of(service, meta).then(
    (description) => (answer = description),
    (error) => isOutage(error) || (answer = undefined),
  ));
  return answer;
}

/** What a service needs tells of the system behind the listener, unless that is exposed too. */
function withNeedsAmong(names: string[], { needs, ...service }: ServiceDescription): ServiceDescription {
  const services = needs?.services?.filter((name) => names.includes(name));
  return services?.length ? { ...service, needs: { services } } : service;
}
