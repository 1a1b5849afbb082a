import { Option } from 'commander';
import type { Service } from '../app/service-types.js';
import type { ApiDescription } from '../protocol/description.js';
import { type Fallback, type ListenFlags, listensForHTTP } from './listening.js';
import { warn } from './output.js';

export interface RoutesFlag {
  routes?: string;
}

export function routesOption(purpose: string): Option {
  return new Option('--routes <file>', `a JSON file of REST routes, ${purpose}`);
}

/** The description with the routes of `--routes` in it. One that leads nowhere is likely a slip, so it is reported. */
export async function routed(description: ApiDescription, { routes: file }: RoutesFlag): Promise<ApiDescription> {
  if (file === undefined) return description;
  const { readRoutes, withRoutes } = await import('../rest/index.js');
  const { prepareRoutes } = await import('../rest/route-table.js');
  const options = readRoutes(file);
  const methods = new Set(description.methods.map(({ name }) => name));
  for (const { method, path, service, signal } of prepareRoutes(options)) {
    if (!methods.has(`${service}.${signal}`)) warn(`${method} ${path} is left out: there is no ${service}.${signal}`);
  }
  return withRoutes(description, options);
}

/** The REST API of `--routes`, to share the HTTP port. */
export async function restApi(server: Service, flags: RoutesFlag & ListenFlags): Promise<Fallback> {
  if (flags.routes === undefined) return undefined;
  if (!listensForHTTP(flags)) throw new Error('--routes needs an HTTP port: add --http PORT');
  const { readRoutes, rest } = await import('../rest/index.js');
  return rest(server.services, { cors: flags.cors && { origins: flags.cors }, ...readRoutes(flags.routes) });
}
