import cluster from 'node:cluster';
import { createServer, type IncomingMessage, type Server, type ServerResponse } from 'node:http';
import { createServer as createSecureServer } from 'node:https';
import type { Socket } from 'node:net';
import { finished } from 'node:stream/promises';
import { setTimeout as sleep } from 'node:timers/promises';
import type { TlsOptions } from 'node:tls';
import type { Host, Listener, ServerChannel } from '../../channel/server-channel.js';
import type { ApiDescription } from '../../protocol/description.js';
import { shuttingDown } from '../../protocol/errors.js';
import { refusal } from '../../protocol/messages.js';
import { checkOptions } from '../../runtime/options.js';
import { waitAtMost } from '../../runtime/tick.js';
import { bind, checkTls } from '../sockets/bind.js';
import { DRAINING, hangUp } from '../sockets/hang-up.js';
import { Endpoint, ENDPOINT_OPTIONS, type EndpointOptions } from './endpoint.js';
import { limitTo } from './exposed.js';
import type { RenderSite } from './served-docs.js';

/** Where and how to listen for HTTP. WebSocket shares the port. */
export interface HTTPServerOptions extends EndpointOptions {
  /** Default: 0, which picks a free one. */
  port?: number;
  /** Default: loopback. */
  host?: string;
  /** At least `key` and `cert`. For mutual TLS, add `ca` and `requestCert: true`. */
  tls?: TlsOptions;
  /** Takes the requests for other paths, such as a REST API. `annotate` may add to the description. */
  fallback?: {
    (request: IncomingMessage, response: ServerResponse): unknown;
    annotate?(description: ApiDescription): ApiDescription;
  };
}

/** Longer than the 60 s after which common load balancers drop an idle connection, so that they close first. */
const KEEP_ALIVE = 65_000;
const QUIET = 50;
const QUIET_ROUNDS = 20;
const LAST_RESPONSES = 5000;

/** @internal */
export function httpServer(options: HTTPServerOptions, renderSite: RenderSite): ServerChannel {
  checkOptions('listenHTTP', options, ['port', 'host', 'tls', 'fallback', ...ENDPOINT_OPTIONS]);
  checkTls(options.tls);
  const annotate = options.fallback?.annotate?.bind(options.fallback);
  return { listen: (host) => listen(host, options, new Endpoint(host, options, renderSite, annotate)) };
}

async function listen(host: Host, options: HTTPServerOptions, endpoint: Endpoint): Promise<Listener> {
  const { tls, fallback } = options;
  /** Each connection, with its latest response. */
  const connections = new Map<Socket, ServerResponse | undefined>();
  const handshakes = new Set<Socket>();
  const track = (socket: Socket) => handshakes.add(socket.on('close', () => handshakes.delete(socket)));
  let arrivals = 0;

  const fallBack = async (request: IncomingMessage, response: ServerResponse): Promise<void> => {
    if (endpoint.offers) limitTo(request, endpoint.offers);
    try {
      await fallback!(request, response);
    } catch (error) {
      host.report(error);
      if (response.headersSent) response.destroy();
      else response.writeHead(500).end();
    }
  };
  const create = (): Server => {
    const server = tls ? createSecureServer(tls) : createServer();
    server.keepAliveTimeout = KEEP_ALIVE;
    if (tls) server.on('connection', track);
    server.on(tls ? 'secureConnection' : 'connection', (socket: Socket) => {
      arrivals++;
      socket.setKeepAlive(true, 30_000);
      connections.set(socket.on('close', () => connections.delete(socket)), undefined);
    });
    server.on('request', (request, response) => {
      // After the farewell, its sender has been told that it did not run.
      if (request.socket.writableEnded) return void request.resume();
      arrivals++;
      connections.set(request.socket, response);
      endpoint.handle(request, response, fallback && (() => void fallBack(request, response)));
    });
    return server.on('upgrade', (request, socket: Socket, head) => {
      connections.delete(socket);
      endpoint.upgrade(request, socket, head);
    });
  };

  const { servers, port, authority } = await bind(create, options.port, options.host);
  for (const server of servers) server.on('error', (error) => host.report(error));
  return {
    url: `${tls ? 'https' : 'http'}://${authority}`,
    port,
    drain() {
      for (const response of connections.values()) response?.emit(DRAINING);
      // The port stays open while draining, for health checks and cancellations, unless other instances share it.
      if (cluster.isWorker) for (const server of servers) closePort(server as Server);
    },
    async close() {
      // A connection that is not yet accepted when the port closes is reset, and its calls may seem to have run.
      for (let seen = 0, round = 0; seen !== arrivals && round < QUIET_ROUNDS; round++) {
        seen = arrivals;
        await sleep(QUIET);
      }
      const farewells = [...connections].map(([socket, response]) => farewell(socket, response));
      for (const server of servers) closePort(server as Server);
      await Promise.all([...farewells, endpoint.close()]);
      for (const socket of handshakes) socket.destroy();
    },
  };
}

/** A request may be on its way over an idle connection. If so, this is its answer: it did not run. */
async function farewell(socket: Socket, response: ServerResponse | undefined): Promise<void> {
  response?.emit(DRAINING);
  if (response && !response.writableFinished) await waitAtMost(LAST_RESPONSES, finished(response).catch(() => {}));
  const body = refusal(shuttingDown(), null, true);
  const head = `HTTP/1.1 503 Service Unavailable\r\nconnection: close\r\ncontent-type: application/json`;
  if (response && !response.writableFinished) socket.destroy();
  else if (socket.writable) socket.end(`${head}\r\ncontent-length: ${body.length}\r\n\r\n${body}`);
  await hangUp(socket, socket, true);
}

/** Node would also destroy the idle connections, before their farewell is out. */
function closePort(server: Server): void {
  server.closeIdleConnections = () => {};
  server.close();
}
