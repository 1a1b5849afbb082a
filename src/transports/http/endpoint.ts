import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Socket } from 'node:net';
import type { TLSSocket } from 'node:tls';
import type { Host, Peer } from '../../channel/server-channel.js';
import type { DocsOptions } from '../../description/site-options.js';
import { ServiceError } from '../../protocol/errors.js';
import { traitsOf } from '../sockets/bind.js';
import { refuseUpgrade, WebSocketUpgrades } from '../websocket/server.js';
import { Cors, type CorsOptions, foreignPage } from './cors.js';
import { FetchRequest } from './fetch-request.js';
import { addressOf, forwarded } from './forwarded.js';
import { refuse, sendJson, sendText } from './responses.js';
import { type RenderSite, ServedDocs } from './served-docs.js';
import { ServedPost } from './served-post.js';
import { flushGroup } from './write-group.js';

/** What the HTTP endpoint does besides taking calls. */
export interface EndpointOptions {
  /** Serve the API docs at `/docs`, as they are or with these settings. */
  docs?: boolean | DocsOptions;
  /** Off by default: no page on another origin can call. */
  cors?: CorsOptions;
  /** Refuse requests that did not come by HTTPS. `GET /health` is exempt. */
  requireHTTPS?: boolean;
  /** One proxy of yours is in front: believe what it adds to `X-Forwarded-Proto` and `X-Forwarded-For`. */
  trustProxy?: boolean;
  /** Only your own processes can reach it: believe a gateway, such as REST, on the address that a call came from. */
  trustGateway?: boolean;
  /** Offer only these, as in `['catalog.*', 'orders.place']`. A connected service's calls are forwarded. */
  expose?: readonly string[];
  /** Compress large answers for clients that ask. Default: true, except in `fetchHandler`, whose host may do so. */
  compress?: boolean;
  /** Offer signals to agents at `/mcp`: `await mcp({ tools })`, from `signalyard/mcp`. */
  mcp?: McpEndpoint;
}

/** What `mcp` makes: a value for a listener's option of that name. */
export interface McpEndpoint {
  /** Tells it from other objects, such as a promise that was not awaited. It has no value. */
  readonly '~mcp'?: never;
  /** @internal Called by each listener that is given it. */
  attach(host: Host, options: EndpointOptions): ServeMcp;
}

type ServeMcp = (request: IncomingMessage, response: ServerResponse, traits: Partial<Peer>) => void;

export const ENDPOINT_OPTIONS = [
  'docs', 'cors', 'requireHTTPS', 'trustProxy', 'trustGateway', 'compress', 'expose', 'mcp',
];

/** Routes an HTTP request: JSON-RPC, the health check, the docs, or a WebSocket. @internal */
export class Endpoint {
  readonly #host: Host;
  readonly #options: EndpointOptions;
  readonly #annotate: Peer['annotate'];
  readonly #cors: Cors;
  /** What it exposes, if not everything. */
  readonly offers: ((method: string) => boolean) | undefined;
  readonly #docs: ServedDocs | undefined;
  readonly #mcp: ServeMcp | undefined;
  readonly #webSockets: WebSocketUpgrades;

  constructor(host: Host, options: EndpointOptions, renderSite: RenderSite, annotate?: Peer['annotate']) {
    this.#host = host;
    this.#annotate = annotate;
    this.#options = options;
    this.offers = options.expose === undefined ? undefined : host.expose(options.expose);
    this.#cors = new Cors(options.cors, options.trustProxy);
    this.#docs = options.docs ? new ServedDocs(host, renderSite, options.docs, options.compress) : undefined;
    if (options.mcp && typeof options.mcp.attach !== 'function') {
      throw new TypeError('The option mcp takes `await mcp({ tools })`, from signalyard/mcp');
    }
    this.#mcp = options.mcp ? options.mcp.attach(host, options) : undefined;
    this.#webSockets = new WebSocketUpgrades(host);
  }

  /** What is not its own goes to `next`. Without one, or on a framework's route, a call may be posted to any path. */
  handle(request: IncomingMessage & { route?: unknown }, response: ServerResponse, next?: () => void): void {
    const { method, url = '/' } = request;
    const path = url.includes('?') ? url.slice(0, url.indexOf('?')) : url;
    const reads = method === 'GET' || method === 'HEAD';
    if (reads && path === '/health') return this.#health(response);
    if (this.#isInsecure(request)) return refuse(response, 403, insecure());
    if (reads && this.#docs && /^\/(docs(\/|$)|$)/.test(path) && (path !== '/' || !next)) {
      return this.#serveDocs(this.#docs, path, request, response);
    }
    if (this.#mcp && (path === '/mcp' || path === '/mcp/')) return this.#mcp(request, response, this.#traits(request));
    if (next && (reads || (path !== '/' && !request.route))) return next();

    if (!this.#cors.allows(request)) return refuse(response, 403, foreignPage(request));
    if (this.#cors.answer(request, response, 'POST')) return;
    if (method === 'POST') {
      new ServedPost(this.#host, request, response, this.#traits(request), this.#options.compress).read(request);
    } else if (path === '/') {
      const error = new ServiceError('Send JSON-RPC with POST', { type: 'invalid_request' });
      refuse(response.setHeader('allow', 'POST'), 405, error);
    } else {
      refuse(response, 404, new ServiceError('There is nothing at this path', { type: 'not_found' }));
    }
  }

  upgrade(request: IncomingMessage, socket: Socket, head: Buffer): void {
    socket.on('error', () => socket.destroy());
    if (this.#isInsecure(request)) return refuseUpgrade(socket, insecure());
    if (!this.#cors.allows(request)) return refuseUpgrade(socket, foreignPage(request));
    this.#webSockets.accept(request, socket, head, { ...this.#traits(request), headers: request.headers });
  }

  close(): Promise<void> {
    // A process may exit as soon as its server has closed.
    flushGroup();
    return this.#webSockets.close();
  }

  #health(response: ServerResponse): void {
    const { status } = this.#host;
    response.setHeader('cache-control', 'no-store');
    sendJson(response, status === 'serving' ? 200 : 503, JSON.stringify({ status }));
  }

  #serveDocs(docs: ServedDocs, path: string, request: IncomingMessage, response: ServerResponse): void {
    if (!path.startsWith('/docs/')) return void response.writeHead(302, { location: docsHomeFor(request) }).end();
    const traits = { ...this.#traits(request), headers: request.headers };
    docs.serve(path.slice('/docs/'.length), traits, request, response).catch((error) => {
      this.#host.report(error);
      sendText(response, 500, 'The docs could not be rendered');
    });
  }

  #isInsecure(request: IncomingMessage): boolean {
    if (!this.#options.requireHTTPS) return false;
    const scheme = this.#options.trustProxy && forwarded(request, 'x-forwarded-proto')?.toLowerCase();
    return scheme ? scheme !== 'https' && scheme !== 'wss' : !(request.socket as TLSSocket).encrypted;
  }

  #traits(request: IncomingMessage): Partial<Peer> {
    const { trustProxy, trustGateway: isGateway } = this.#options;
    const { certificate } = traitsOf(request.socket);
    return { certificate, address: addressOf(request, trustProxy), isGateway, annotate: this.#annotate };
  }
}

/** Relative where the prefix is not known. Next.js would redirect `docs/` back to `docs`, so the file is named. */
function docsHomeFor(request: unknown): string {
  if (!(request instanceof FetchRequest)) return 'docs/';
  return request.baseUrl ? `${request.baseUrl}/docs/index.html` : 'docs/index.html';
}

function insecure(): ServiceError {
  return new ServiceError('This server takes HTTPS only (requireHTTPS)', { type: 'forbidden' });
}
