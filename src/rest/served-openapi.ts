import type { IncomingMessage } from 'node:http';
import { lastDescription } from '../client/last-description.js';
import { withoutRoutes } from '../description/routes.js';
import { type ApiDescription, NO_SIGNALS, splitMethod } from '../protocol/description.js';
import { ServiceError } from '../protocol/errors.js';
import { withRoutes } from './annotate.js';
import { metaOf } from './caller.js';
import type { PreparedRoute } from './route-table.js';
import type { Api } from './routed-call.js';

/** Milliseconds that a service gets to describe itself for the first time, before its routes are left out. */
const PATIENCE = 3000;

/**
 * The text of an API's OpenAPI document. It asks each service for its description as the request's sender, so
 * middleware that guards `rpc.discover` guards this too. @internal
 */
export async function openApiText(
  { descriptions, options }: Api,
  routes: readonly PreparedRoute[],
  request: IncomingMessage & { baseUrl?: string },
): Promise<string> {
  const meta = metaOf(request, options);
  const names = [...new Set(routes.map((route) => route.service))];
  const missing: string[] = [];
  const described = await Promise.all(names.map((name) => lastDescription(descriptions, name, meta, PATIENCE).then(
    // The routes that a service's own server has are not this API's.
    (description) => (description ? withoutRoutes(only(name, description)) : (missing.push(name), [])),
    // A route with no service behind it is left out, like one with no signal.
    (error: ServiceError) => (error?.type === 'unknown_signal' ? [] : Promise.reject(error)),
  )));
  if (missing.length > 0 && described.flat().length === 0) {
    throw new ServiceError(`No description came from ${missing.join(', ')}`, { type: 'unavailable' });
  }
  const [{ merge }, { subset }, { openapi }] = await Promise.all([
    import('../description/merge.js'),
    import('../description/subset.js'),
    import('../description/openapi/document.js'),
  ]);
  const parts = described.flat();
  const routed = new Set(routes.map(({ service, signal }) => `${service}.${signal}`));
  const whole = parts.length > 0 ? subset(merge(parts), (method) => routed.has(method)) : NO_SIGNALS;
  return JSON.stringify(openapi(withRoutes(whole, options), { servers: [request.baseUrl || '/'] }));
}

/** A server may host more services than are routed, or are reached at it. */
function only(name: string, description: ApiDescription): ApiDescription {
  const { openrpc, info, methods, components, 'x-services': services } = description;
  const isListOfServices = info.title === services?.map((service) => service.name).join(', ');
  return {
    openrpc,
    info: isListOfServices ? { ...info, title: name } : info,
    methods: methods.filter((method) => splitMethod(method.name)[0] === name),
    components,
    'x-services': services?.filter((service) => service.name === name),
  };
}
