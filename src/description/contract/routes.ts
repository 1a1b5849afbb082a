import type { RouteDescription, SignalDescription } from '../../protocol/description.js';
import { usualSource } from '../routes.js';
import { breaks, type Change, note, pairs } from './change.js';

/** The changes to a signal's REST routes. */
export function* routeChanges(was: SignalDescription, is: SignalDescription): Generator<Change> {
  for (const [route, had, has] of pairs(was['x-routes'], is['x-routes'], ({ method, path }) => `${method} ${path}`)) {
    if (!has) yield breaks(is.name, `lost the route ${route}`);
    else if (!had) yield note(is.name, `gained the route ${route}`);
    else for (const reason of breaksIn(had, has, was)) yield breaks(is.name, `at ${route} ${reason}`);
  }
}

function* breaksIn(had: RouteDescription, has: RouteDescription, was: SignalDescription): Generator<string> {
  const [before, after] = [had.status ?? 200, has.status ?? 200];
  if (before !== after) yield `answers ${after} in place of ${before}`;
  for (const [type, status] of Object.entries(had.statuses ?? {})) {
    const now = has.statuses?.[type] ?? status;
    if (now !== status) yield `answers ${type} with ${now} in place of ${status}`;
  }
  for (const part of ['result', 'error'] as const) {
    const [wrapped, wraps] = [had, has].map(({ envelope = [] }) => envelope.includes(part));
    if (wrapped !== wraps) yield `${wraps ? 'now' : 'no longer'} puts its ${part} in an envelope`;
  }
  if (!had.sources && !has.sources) return;
  for (const { name: field } of was.params) {
    const [from, to] = [placeOf(field, had), placeOf(field, has)];
    if (from && from !== to) yield `no longer takes ${field} from ${from}`;
  }
}

/** Where callers put a field, as a route's `from` says it. Without sources, that is its usual place. */
function placeOf(field: string, route: RouteDescription): string | undefined {
  const source = route.sources ? route.sources.find((each) => each.field === field) : usualSource(route, field);
  return source && [source.in, source.name].filter(Boolean).join('.');
}
