import { type FieldSource, pathNames } from '../protocol/description.js';
import { isRecord } from '../protocol/messages.js';
import { at, FLAG, FUNCTION, NAME, OBJECT, objectOf, orFalse, statusFrom, TEXT } from '../runtime/option-kinds.js';
import { checkOptions, type Kind, POSITIVE } from '../runtime/options.js';
import { Cors, HEADER_NAME } from '../transports/http/cors.js';
import type { Resource, RestOptions, Route } from './options.js';
import { expandResource } from './resources.js';

/** A route that has been checked, with all that can be worked out ahead of a request. @internal */
export interface PreparedRoute {
  readonly method: string;
  /** With the API's prefix. */
  readonly path: string;
  readonly pathNames: string[];
  readonly service: string;
  readonly signal: string;
  readonly status: number;
  readonly sources: FieldSource[] | undefined;
  readonly readsBody: boolean;
  readonly cors: Cors;
  readonly timeout: number | undefined;
}

export const METHODS = ['GET', 'POST', 'PUT', 'PATCH', 'DELETE'];
const SOURCE = /^(path|query|header|body)(?:\.(.+))?$/;

const API: Record<keyof RestOptions, Kind> = {
  routes: ['a list of routes and resources', Array.isArray],
  prefix: TEXT,
  cors: orFalse(OBJECT),
  timeout: POSITIVE,
  statuses: objectOf(statusFrom(400, 599)),
  show: OBJECT,
  envelope: OBJECT,
  openapi: orFalse(NAME),
  info: OBJECT,
  limits: OBJECT,
  trustProxy: FLAG,
  compress: FLAG,
  meta: FUNCTION,
  onError: FUNCTION,
};

const ROUTE: Record<keyof Route, Kind> = {
  method: [`one of ${METHODS.join(', ')}`, (value) => METHODS.includes(String(value).toUpperCase())],
  path: TEXT,
  service: NAME,
  signal: NAME,
  status: statusFrom(200, 399),
  from: objectOf(NAME),
  cors: orFalse(OBJECT),
  timeout: POSITIVE,
};

/** Checks an API's options, and lists its routes with the resources expanded in place. @internal */
export function prepareRoutes(api: RestOptions): PreparedRoute[] {
  checkOptions('A REST API', api, API, ['routes']);
  checkOptions('show', api.show ?? {}, { message: FLAG, details: FLAG, stack: FLAG });
  checkOptions('envelope', api.envelope ?? {}, { result: FUNCTION, error: FUNCTION });
  checkOptions('info', api.info ?? {}, { title: TEXT, version: TEXT, description: TEXT });
  checkOptions('limits', api.limits ?? {}, { messageBytes: POSITIVE, depth: POSITIVE, bytesInFlight: POSITIVE });
  corsOf(api.cors, api, []);
  const taken = new Set<string>();
  return api.routes.flatMap((entry, index) => at(`routes[${index}]`, () => {
    const routes = isRecord(entry) && 'resource' in entry ? expandResource(entry as Resource) : [entry as Route];
    return routes.map((given) => {
      const route = prepare(given, api);
      const place = `${route.method} ${route.path.replace(/\/:[^/]+/g, '/:')}`;
      if (taken.has(place)) throw new TypeError(`${route.method} ${route.path} is routed already`);
      taken.add(place);
      return route;
    });
  }));
}

/** The route of the OpenAPI document, unless it is turned off or one of `routes` has its path. @internal */
export function documentRoute(api: RestOptions, routes: PreparedRoute[]): PreparedRoute | undefined {
  const { openapi: path = '/openapi.json' } = api;
  if (path === false) return undefined;
  const route = prepare({ method: 'GET', path, service: 'rpc', signal: 'discover' }, api);
  return routes.some((other) => other.method === 'GET' && other.path === route.path) ? undefined : route;
}

/** One path from parts that may or may not have slashes at their ends. */
function joinPath(...parts: (string | undefined)[]): string {
  const segments = parts.flatMap((part) => part?.split('/') ?? []).filter(Boolean);
  const odd = segments.find(isOdd);
  if (odd) throw new TypeError(`"${odd}" cannot stand in a path: a segment is plain text, or :name for a field`);
  return `/${segments.join('/')}`;
}

function isOdd(segment: string): boolean {
  return segment[0] === ':' ? !/^:[\p{L}\d_$]+$/u.test(segment) : /[*?#{}%]/.test(segment);
}

/** Pages may send the headers that a route reads. @internal */
export function corsOf(given: RestOptions['cors'], { trustProxy }: RestOptions, sources: FieldSource[]): Cors {
  const cors = new Cors(given || undefined, trustProxy);
  const read = sources.filter((source) => source.in === 'header').map(({ name }) => name!);
  if (!given || read.length === 0) return cors;
  return new Cors({ ...given, headers: [...given.headers ?? [], ...read] }, trustProxy);
}

function prepare(route: Route, api: RestOptions): PreparedRoute {
  checkOptions('A route', route, ROUTE, ['method', 'path', 'service', 'signal']);
  const { service, signal, status = 200, from, cors = api.cors, timeout = api.timeout } = route;
  const method = route.method.toUpperCase();
  const path = joinPath(api.prefix, route.path);
  const names = pathNames(path);
  if (new Set(names).size < names.length) throw new TypeError(`${path} names a field twice`);
  const sources = from && sourcesOf(from, names);
  const readsBody = sources?.some((source) => source.in === 'body') ?? method !== 'GET';
  if (readsBody && method === 'GET') throw new TypeError('A GET has no body to take a field from');
  return {
    method, path, pathNames: names, service, signal, status, sources, readsBody, timeout,
    cors: corsOf(cors, api, sources ?? []),
  };
}

/** A segment of the path that `from` does not mention is a field all the same, and nothing may take its place. */
function sourcesOf(from: Record<string, string>, names: string[]): FieldSource[] {
  const named = Object.entries(from).map(([field, text]) => parseSource(field, text));
  const missing = named.find((source) => source.in === 'path' && !names.includes(source.name!));
  if (missing) throw new TypeError(`"from" takes "${missing.field}" from :${missing.name}, which the path lacks`);
  const unnamed = names.filter((name) => !named.some((source) => source.in === 'path' && source.name === name));
  const displaced = unnamed.find((name) => Object.hasOwn(from, name));
  if (displaced) throw new TypeError(`"from" takes "${displaced}" from elsewhere, though the path has it`);
  return [...unnamed.map((name): FieldSource => ({ field: name, in: 'path', name })), ...named];
}

function parseSource(field: string, text: string): FieldSource {
  const [, place, name = place === 'body' ? undefined : field] = SOURCE.exec(text) ?? [];
  if (!place || (place === 'header' && !HEADER_NAME.test(name!))) {
    const choices = 'path, query, header or body, alone or as in header.x-tenant';
    throw new TypeError(`"from" takes "${field}" from "${text}"; a source is ${choices}`);
  }
  return { field, in: place as FieldSource['in'], name: place === 'header' ? name!.toLowerCase() : name };
}
