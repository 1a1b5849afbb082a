import { isUtf8 } from 'node:buffer';
import { isRecord } from '../protocol/messages.js';
import type { WholeRequest, WholeResponse } from './memory-server.js';

type Lists = Record<string, string[]>;

/** What is read of an event from API Gateway, in payload format 1.0 or 2.0, or from a function URL (2.0). */
export interface HttpEvent {
  /** An HTTP API names its payload format. A REST API does not. */
  version?: string;
  headers?: Record<string, string> | null;
  body?: string | null;
  isBase64Encoded?: boolean;
  requestContext?: { stage?: string; http?: { method: string; sourceIp?: string }; identity?: { sourceIp?: string } };
  /** Format 2.0. */
  rawPath?: string;
  rawQueryString?: string;
  cookies?: string[];
  /** Format 1.0, whose query is decoded already. */
  httpMethod?: string;
  path?: string;
  multiValueHeaders?: Lists | null;
  queryStringParameters?: Record<string, string> | null;
  multiValueQueryStringParameters?: Lists | null;
}

/** A load balancer's event looks like format 1.0, but encodes its query otherwise and wants another answer. */
export function isHttpEvent(event: unknown): event is HttpEvent {
  if (!isRecord(event)) return false;
  const context = isRecord(event.requestContext) ? event.requestContext : {};
  return isRecord(context.http) || (typeof event.httpMethod === 'string' && !context.elb);
}

export function requestOf(event: HttpEvent): WholeRequest {
  const { stage, http, identity } = event.requestContext ?? {};
  const path = event.rawPath ?? event.path ?? '/';
  // An HTTP API leaves a named stage in the path, in either format, where a REST API takes it out.
  const baseUrl = (http || event.version === '1.0') && stage && `${path}/`.startsWith(`/${stage}/`) ? `/${stage}` : '';
  const query = event.rawQueryString ?? listsOf(event.multiValueQueryStringParameters, event.queryStringParameters)
    .flatMap(([name, values]) => values.map((value) => new URLSearchParams([[name, value]]))).join('&');
  const url = (path.slice(baseUrl.length) || '/').replace(/[?#]/g, encodeURIComponent) + (query && `?${query}`);

  const headers = new Map(listsOf(event.multiValueHeaders, event.headers).map(([name, values]) => (
    [name.toLowerCase(), values.map((value) => Buffer.from(value).toString('latin1'))])));
  if (event.cookies?.length) headers.set('cookie', [Buffer.from(event.cookies.join('; ')).toString('latin1')]);
  const type = headers.get('content-type')?.[0];
  // A body that comes as text has been decoded, whatever its charset was.
  if (type && !event.isBase64Encoded) headers.set('content-type', [type.replace(/;\s*charset=[^;]*/i, '')]);
  return {
    method: http?.method ?? event.httpMethod!,
    url: url.replace(/[^!-~]+/g, (text) => Buffer.from(text).toString('hex').replace(/../g, '%$&')),
    baseUrl,
    headers,
    body: Buffer.from(event.body ?? '', event.isBase64Encoded ? 'base64' : 'utf8'),
    address: (http ?? identity)?.sourceIp,
  };
}

/** What the handler returns for an HTTP event, in the event's format. */
export function resultOf(event: HttpEvent, { status, headers, body }: WholeResponse): object {
  const isBase64Encoded = !isUtf8(body);
  const { 'set-cookie': cookies, ...others } = headers;
  return {
    statusCode: status,
    headers: others,
    ...(cookies && (event.requestContext?.http ? { cookies } : { multiValueHeaders: { 'set-cookie': cookies } })),
    body: body.toString(isBase64Encoded ? 'base64' : 'utf8'),
    isBase64Encoded,
  };
}

function listsOf(lists: Lists | null | undefined, single?: Record<string, string> | null): [string, string[]][] {
  return Object.entries({ ...single, ...lists }).map(([name, value]) => [name, [value ?? []].flat().map(String)]);
}
