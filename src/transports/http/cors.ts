import type { IncomingMessage, ServerResponse } from 'node:http';
import { isIP } from 'node:net';
import { hostOf } from '../../channel/address.js';
import { ServiceError } from '../../protocol/errors.js';
import { FLAG } from '../../runtime/option-kinds.js';
import { checkOptions, checkValue, type Kind } from '../../runtime/options.js';

/** Which web pages on other origins may call. */
export interface CorsOptions {
  /** Such as `https://app.example.com`. */
  origins?: readonly string[];
  /** Request headers that pages may send, besides `Content-Type`, `Authorization` and those of trace context. */
  headers?: readonly string[];
  /** Response headers that pages may read. */
  exposeHeaders?: readonly string[];
  /** Let pages send cookies. */
  credentials?: boolean;
  /** Seconds for which a browser may remember a preflight. Default: 600. */
  maxAge?: number;
  /** Every page that a user of your network opens can then call you. It cannot be combined with `credentials`. */
  dangerouslyAllowAnyOrigin?: boolean;
}

const ALWAYS_ALLOWED = [
  'content-type', 'authorization', 'traceparent', 'tracestate', 'idempotency-key', 'last-event-id',
];

/** @internal */
export const HEADER_NAME = /^[\w!#$%&'*+.^`|~-]+$/;

const HEADER_NAMES: Kind = [
  'a list of header names',
  (value) => Array.isArray(value) && value.every((name) => HEADER_NAME.test(name)),
];

/** The options may come from a file, where `"false"` in quotes would otherwise count as true. */
const OPTIONS: Record<keyof CorsOptions, Kind> = {
  origins: ['a list of origins', (value) => [value].flat().every((origin) => typeof origin === 'string')],
  headers: HEADER_NAMES,
  exposeHeaders: HEADER_NAMES,
  credentials: FLAG,
  maxAge: ['a whole number of seconds', (value) => Number.isInteger(value) && (value as number) >= 0],
  dangerouslyAllowAnyOrigin: FLAG,
};

/** Decides which pages may call, and tells browsers so. With no options, only those of its own origin may. @internal */
export class Cors {
  readonly #origins: Set<string>;
  readonly #options: CorsOptions;
  readonly #trustsProxy: boolean;

  constructor(options: CorsOptions = {}, trustsProxy = false) {
    checkOptions('cors', options, Object.keys(OPTIONS));
    for (const [name, value] of Object.entries(options)) {
      if (value !== undefined) checkValue(`cors.${name}`, value, OPTIONS[name as keyof CorsOptions]);
    }
    if (options.dangerouslyAllowAnyOrigin && options.credentials) {
      throw new TypeError('cors cannot allow credentials from any origin: list the origins');
    }
    this.#origins = new Set([options.origins ?? []].flat().map(checkOrigin));
    this.#options = options;
    this.#trustsProxy = trustsProxy;
  }

  /** Browsers name the page's origin on every request that can have an effect. Other clients name none. */
  allows(request: IncomingMessage): boolean {
    const { origin } = request.headers;
    return origin === undefined || this.#lists(origin) || this.#isOwnPage(request, origin);
  }

  /** Sets the response's CORS headers. If the request is a preflight, answers it and returns true. */
  answer(request: IncomingMessage, response: ServerResponse, methods: string): boolean {
    if (this.#origins.size === 0 && !this.#options.dangerouslyAllowAnyOrigin) return false;
    const { origin, 'access-control-request-method': preflight } = request.headers;
    const { headers = [], exposeHeaders = [], credentials, maxAge = 600 } = this.#options;
    response.appendHeader('vary', 'Origin');
    if (origin === undefined || !this.#lists(origin)) return false;
    response.setHeader('access-control-allow-origin', origin);
    if (credentials) response.setHeader('access-control-allow-credentials', 'true');
    if (exposeHeaders.length > 0) response.setHeader('access-control-expose-headers', exposeHeaders.join(', '));
    if (request.method !== 'OPTIONS' || !preflight) return false;
    response.writeHead(204, {
      'access-control-allow-methods': methods,
      'access-control-allow-headers': [...ALWAYS_ALLOWED, ...headers].join(', '),
      'access-control-max-age': String(maxAge),
    }).end();
    return true;
  }

  #lists(origin: string): boolean {
    return this.#options.dangerouslyAllowAnyOrigin === true || this.#origins.has(origin);
  }

  #isOwnPage({ headers, socket }: IncomingMessage, origin: string): boolean {
    const page = URL.canParse(origin) ? new URL(origin) : undefined;
    const site = headers['sec-fetch-site'];
    if (!page || (site ? site !== 'same-origin' : page.host !== headers.host)) return false;
    // Anyone can point a name of theirs at 127.0.0.1, and their page then seems to be ours (DNS rebinding).
    const isLoopback = /^(127\.|::1$|::ffff:127\.)/.test(socket.localAddress ?? '');
    return !isLoopback || this.#trustsProxy || /(^|\.)localhost$/.test(page.hostname) || isIP(hostOf(page)) !== 0;
  }
}

/** @internal */
export function foreignPage({ headers }: IncomingMessage): ServiceError {
  return new ServiceError(`Pages on ${headers.origin} may not call this server (cors.origins)`, { type: 'forbidden' });
}

function checkOrigin(origin: string): string {
  const url = URL.canParse(origin) && !origin.includes('*') ? new URL(origin) : undefined;
  if (url?.host && url.pathname.length <= 1) return `${url.protocol}//${url.host}`;
  const advice = origin === '*' ? 'set dangerouslyAllowAnyOrigin if you mean it' : 'write it as https://example.com';
  throw new TypeError(`cors.origins has ${JSON.stringify(origin)}, which is not one origin: ${advice}`);
}
