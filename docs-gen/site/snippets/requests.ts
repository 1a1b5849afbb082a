import { usualSource } from '../../../src/description/routes.js';
import type { FieldSource, RouteDescription } from '../../../src/protocol/description.js';
import { Template, type Code } from './literals.js';
import type { Address, Target } from './target.js';

export type HeaderValue = string | Template | Code;

/** What a call carries besides its data. */
export interface Extras {
  headers: Record<string, HeaderValue>;
  /** The handler's `meta`. */
  values: Record<string, unknown>;
}

/** An HTTP request, for a snippet to write out or the console to send. */
export interface HttpRequest {
  method: string;
  url: string;
  headers: Record<string, HeaderValue>;
  /** The body, as JSON. */
  json?: unknown;
  /** With a file, the fields of the form that precede it. One that is not text is sent as JSON. */
  form?: [name: string, value: unknown][];
  /** With a file, its name in the form. Without `form`, the file is the whole body. */
  fileField?: string;
}

/** The protocol's own would bring its errors into the site's script. */
const isRecord = (value: unknown): value is Record<string, unknown> =>
  typeof value === 'object' && value !== null && !Array.isArray(value);

/** The prefix keeps a key such as `user` or `path` from meaning a variable that every shell has set. */
function variableFor(prefix: string, name: string): string {
  return `${prefix}_${name.replace(/([a-z])([A-Z])/g, '$1_$2').replace(/\W/g, '_').toUpperCase()}`;
}

/** What the guards read, taken from the environment. `key` is the language's way to name a write. */
export function extrasOf({ bearer, cookies = [], metaKeys = [], once }: Target, key?: HeaderValue): Extras {
  const jar = cookies.flatMap((name, index) => [`${index ? '; ' : ''}${name}=`, variableFor('COOKIE', name)]);
  return {
    headers: {
      ...(bearer && { Authorization: new Template(['Bearer ', 'TOKEN']) }),
      ...(jar.length > 0 && { Cookie: new Template(jar) }),
      ...(once && key && { 'Idempotency-Key': key }),
    },
    values: Object.fromEntries(metaKeys.map((name) => [name, new Template(['', variableFor('META', name)])])),
  };
}

/** The same as `meta` alone, for a channel that has no headers. */
export function valuesOf(target: Target): Record<string, Template> {
  const { headers: { Authorization: authorization }, values } = extrasOf(target);
  return { ...(authorization && { authorization }), ...values } as Record<string, Template>;
}

export function paramsOf({ whole, positions }: Target, data: unknown): unknown {
  if (whole) return [data];
  if (!positions || !isRecord(data)) return data;
  const given = new Map(Object.entries(data));
  const count = positions.findLastIndex((name) => given.has(name)) + 1;
  return positions.slice(0, count).map((name) => given.get(name) ?? null);
}

/** The JSON-RPC request that carries `data`. */
export function messageOf(target: Target, data: unknown, values: object, asked?: object): object {
  const message = { jsonrpc: '2.0', id: 1, method: target.method, params: paramsOf(target, data) };
  const meta = { ...(target.stream && { stream: true }), ...asked, ...(Object.keys(values).length > 0 && { values }) };
  return Object.keys(meta).length > 0 && !target.plain ? { ...message, meta } : message;
}

/** A call by JSON-RPC. `asked` joins the request's `meta` member. */
export function rpcRequest(target: Target, data: unknown, url: string, extras: Extras, asked?: object): HttpRequest {
  const { upload, stream } = target;
  const message = messageOf(target, data, extras.values, asked);
  return {
    method: 'POST',
    url,
    headers: {
      ...(!upload && { 'Content-Type': 'application/json' }),
      ...((stream || asked) && { Accept: 'application/x-ndjson' }),
      ...extras.headers,
    },
    ...(upload ? { form: [['request', message]], fileField: upload.field } : { json: message }),
  };
}

const textOf = (value: unknown): string => (typeof value === 'string' ? value : JSON.stringify(value));
/** A list is sent item by item, so an empty one is not sent at all. */
const textsOf = (value: unknown): string[] => [value].flat().map(textOf);

/** The first `:name` of a route's path that the data gives no value for. */
export function unfilledSegment({ path, sources }: RouteDescription, data: unknown): string | undefined {
  return path.split('/').filter((segment) => segment.startsWith(':')).find((segment) => {
    const source = sources?.find((each) => each.in === 'path' && `:${each.name}` === segment);
    return !isRecord(data) || !Object.hasOwn(data, source?.field ?? segment.slice(1));
  });
}

/** A call by one of the signal's REST routes. A `:name` that the data does not fill stays in the path. */
export function restRequest(
  { upload, whole }: Target,
  route: RouteDescription,
  data: unknown,
  address: Address,
  extras: Extras,
): HttpRequest {
  const fields = new Map(isRecord(data) ? Object.entries(data) : []);
  const names = [...fields.keys(), ...(upload ? [upload.field] : [])];
  const sources = route.sources ?? names.map((field) => usualSource(route, field));
  const placed = (place: FieldSource['in']): [string, unknown][] => sources
    .filter((source) => source.in === place && source.name !== undefined && fields.has(source.field))
    .map(({ name, field }) => [name!, fields.get(field)]);
  const pairs = (place: FieldSource['in']): [string, string][] =>
    placed(place).flatMap(([name, value]) => textsOf(value).map((text): [string, string] => [name, text]));
  const joined = (place: FieldSource['in']): [string, string][] =>
    placed(place).map(([name, value]) => [name, textsOf(value).join()]);

  const segments = new Map(joined('path').map(([name, text]) => [`:${name}`, encodeURIComponent(text)]));
  const path = route.path.split('/').map((segment) => segments.get(segment) ?? segment).join('/');
  const query = String(new URLSearchParams(pairs('query')));
  const url = (address.rest ?? address.http).replace(/\/$/, '') + path + (query && `?${query}`);
  const own = joined('header').filter(([name]) => !(name === 'authorization' && extras.headers.Authorization));
  const request = { method: route.method, url, headers: { ...Object.fromEntries(own), ...extras.headers } };

  const wholeBody = sources.find((source) => source.in === 'body' && source.name === undefined);
  if (upload) {
    const { name = upload.field } = sources.find(({ field }) => field === upload.field) ?? {};
    return { ...request, fileField: name, ...(wholeBody?.field !== upload.field && { form: pairs('body') }) };
  }
  const members = placed('body');
  const record = members.length > 0 ? Object.fromEntries(members) : undefined;
  const json = wholeBody ? fields.get(wholeBody.field) : whole && !isRecord(data) ? data : record;
  if (json === undefined || route.method === 'GET') return request;
  return { ...request, headers: { 'Content-Type': 'application/json', ...request.headers }, json };
}
