import type { ApiDescription, RouteDescription, SignalDescription } from '../protocol/description.js';
import type { RestOptions } from './options.js';
import { statusOf } from './problem.js';
import { prepareRoutes } from './route-table.js';

/**
 * A copy of a description in which each signal lists the routes that reach it, after any that it has already. The docs
 * site shows them, and `openapi` from `signalyard/docs` writes them out. A route with no signal is left out.
 */
export function withRoutes(description: ApiDescription, options: RestOptions): ApiDescription {
  const routes = prepareRoutes(options);
  const envelope = (['result', 'error'] as const).filter((hook) => options.envelope?.[hook]);
  const annotate = (signal: SignalDescription): SignalDescription => {
    const declared = [
      ...signal.errors?.flatMap((error) => error.data?.['x-type'] ?? []) ?? [],
      ...signal['x-policy']?.flatMap(({ refusal }) => refusal ?? []) ?? [],
      ...(signal['x-once'] ? ['conflict'] : []),
    ];
    const statuses = Object.fromEntries(declared.map((type) => [type, statusOf(type, options)]));
    const added = routes
      .filter((route) => `${route.service}.${route.signal}` === signal.name)
      .map(({ method, path, status, sources }): RouteDescription => ({
        method,
        path,
        status,
        ...(sources && { sources }),
        ...(declared.length > 0 && { statuses }),
        ...(envelope.length > 0 && { envelope }),
      }));
    if (added.length === 0) return signal;
    const kept = signal['x-routes']
      ?.filter((old) => !added.some((it) => it.method === old.method && it.path === old.path));
    return { ...signal, 'x-routes': [...kept ?? [], ...added] };
  };
  return { ...description, info: { ...description.info, ...options.info }, methods: description.methods.map(annotate) };
}
