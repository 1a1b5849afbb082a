import { Option } from 'commander';
import type { Config } from '../app/define-config.js';
import type { Service } from '../app/service-types.js';
import type { ApiDescription } from '../protocol/description.js';
import type { RestOptions } from '../rest/options.js';
import type { HTTPServerOptions } from '../transports/http/server.js';
import { warn } from './output.js';

export interface RoutesFlag {
  routes?: string;
}

/** A routes file, or what one would hold. */
export type Routes = NonNullable<NonNullable<Config['http']>['routes']>;

export function routesOption(purpose: string): Option {
  return new Option('--routes <file>', `a JSON file of REST routes, ${purpose}`);
}

/** The description with these routes in it. One that leads nowhere is likely a slip, so it is reported. */
export async function routed(description: ApiDescription, routes: Routes | undefined): Promise<ApiDescription> {
  if (routes === undefined) return description;
  const { withRoutes } = await import('../rest/index.js');
  const { prepareRoutes } = await import('../rest/route-table.js');
  const options = await optionsIn(routes);
  const methods = new Set(description.methods.map(({ name }) => name));
  for (const { method, path, service, signal } of prepareRoutes(options)) {
    if (!methods.has(`${service}.${signal}`)) warn(`${method} ${path} is left out: there is no ${service}.${signal}`);
  }
  return withRoutes(description, options);
}

/** The REST API that shares an HTTP port, and that port's view of origins and proxies. */
export async function restApi(
  server: Service,
  routes: Routes,
  { cors, trustProxy, compress, fallback }: HTTPServerOptions,
): Promise<HTTPServerOptions['fallback']> {
  const { rest } = await import('../rest/index.js');
  const api = rest(server.services, { cors, trustProxy, compress, ...await optionsIn(routes) });
  if (!fallback) return api;
  const both: typeof fallback = (request, response) => api(request, response, () => fallback(request, response));
  return Object.assign(both, { annotate: api.annotate });
}

async function optionsIn(routes: Routes): Promise<RestOptions> {
  return typeof routes === 'string' ? (await import('../rest/index.js')).readRoutes(routes) : routes as RestOptions;
}
