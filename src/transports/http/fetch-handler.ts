import type { IncomingMessage, ServerResponse } from 'node:http';
import { ServiceError } from '../../protocol/errors.js';
import { checkValue, type Kind } from '../../runtime/options.js';
import { FetchConnection, FetchRequest } from './fetch-request.js';
import { FetchResponse } from './fetch-response.js';
import { refuse } from './responses.js';

/**
 * For Hono, Next.js, Bun, Deno and any other host of `Request` and `Response`. `from` is the caller's address, or the
 * second argument that Bun, Deno or Hono gives a handler, which tells it.
 */
export type FetchHandler = (request: Request, from?: unknown) => Promise<Response>;

/** Where a fetch handler is mounted. */
export interface MountOptions {
  /** The path that it is served under, such as `/api/rpc`, unless the host takes that off. */
  prefix?: string;
}

/** What Bun's server, Deno's information and the environment of Hono on Node have. */
interface HostArgument {
  requestIP?(request: Request): { address: string } | null;
  timeout?(request: Request, seconds: number): void;
  remoteAddr?: { hostname?: string };
  incoming?: Partial<IncomingMessage>;
}

type Listener = (request: IncomingMessage, response: ServerResponse) => void;

const PREFIX: Kind = [
  'a path that starts with /',
  (value) => typeof value === 'string' && /^(\/[^/?#\\]+)*\/?$/.test(value),
];
const OUTSIDE = new ServiceError('There is nothing at this path', { type: 'not_found' });
/** Bun drops a request that has been quiet for ten seconds, which is before our first heartbeat. */
const BUN_IDLE_SECONDS = 60;

/** Serves a listener of Node's kind at the paths under `prefix`. `outside` answers the others. @internal */
export function fetchHandlerOf(listener: Listener, prefix = '', outside: Listener = refuseOutside): FetchHandler {
  const base = baseOf(prefix);
  return (original, from) => new Promise((respond) => {
    const url = new URL(original.url);
    const isInside = `${url.pathname}/`.startsWith(`${base}/`);
    const socket = connectionOf(original, url, from);
    const request = new FetchRequest(original, (url.pathname.slice(base.length) || '/') + url.search, base, socket);
    const response = new FetchResponse(request, respond);

    const { signal } = original;
    const hangUp = () => socket.destroy();
    socket.once('close', () => response.destroy());
    response.once('close', () => {
      signal.removeEventListener('abort', hangUp);
      request.destroy();
      if (!response.writableFinished) hangUp();
    });
    if (signal.aborted) return hangUp();
    signal.addEventListener('abort', hangUp);
    (isInside ? listener : outside)(request as never, response as never);
  });
}

/** A prefix as a URL spells it, with no slash at its end. */
function baseOf(prefix: string): string {
  return new URL(`http://host${checkValue('prefix', prefix, PREFIX)}`).pathname.replace(/\/+$/, '');
}

function refuseOutside(_request: IncomingMessage, response: ServerResponse): void {
  refuse(response, 404, OUTSIDE);
}

function connectionOf(request: Request, url: URL, from: unknown): FetchConnection {
  const host = (typeof from === 'object' && from ? from : {}) as HostArgument;
  if (host.requestIP) host.timeout?.(request, BUN_IDLE_SECONDS);
  const address = typeof from === 'string' ? from
    : host.requestIP?.(request)?.address ?? host.remoteAddr?.hostname ?? host.incoming?.socket?.remoteAddress;
  // The guard against DNS rebinding asks whether a request came to loopback. No host tells that, so it is assumed if
  // the request came from loopback or its URL names loopback, as under Next.js. A page on HTTPS needs no such guard,
  // since its certificate proves its name.
  const isOwnName = /^(localhost|127(\.\d+){3}|\[::1\])$/.test(url.hostname);
  const isProved = request.headers.get('origin')?.startsWith('https:');
  const local = isProved ? undefined : address ?? (isOwnName ? '127.0.0.1' : undefined);
  return new FetchConnection(url.protocol === 'https:', address, local);
}
