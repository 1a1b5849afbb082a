import { createServer, type Server, type Socket } from 'node:net';
import { createServer as createSecureServer, type TlsOptions } from 'node:tls';
import { pathToFileURL } from 'node:url';
import type { Host, Listener, ServerChannel } from '../../channel/server-channel.js';
import { checkOptions } from '../../runtime/options.js';
import { bind, bindPath, checkTls, traitsOf } from '../sockets/bind.js';
import { ServedLines } from '../sockets/line-server.js';

/** Where and how to listen for TCP. */
export interface TCPServerOptions {
  /** Default: 0, which picks a free one. */
  port?: number;
  /** Default: loopback. */
  host?: string;
  /** A Unix socket, in place of `port` and `host`. */
  path?: string;
  /** At least `key` and `cert`. For mutual TLS, add `ca` and `requestCert: true`. */
  tls?: TlsOptions;
  /** Only your own processes can reach it: believe a gateway, such as REST, on the address that a call came from. */
  trustGateway?: boolean;
  /** Offer only these, as in `['catalog.*', 'orders.place']`. A connected service's calls are forwarded. */
  expose?: readonly string[];
}

export const TCP_OPTIONS = ['port', 'host', 'path', 'tls', 'trustGateway', 'expose'];
const SOCKET_OPTIONS = { allowHalfOpen: true, noDelay: true, keepAlive: true, keepAliveInitialDelay: 30_000 };

export function tcpServer(options: TCPServerOptions): ServerChannel {
  checkOptions('listenTCP', options, TCP_OPTIONS);
  checkTls(options.tls);
  return { listen: (host) => listen(host, options) };
}

async function listen(host: Host, options: TCPServerOptions): Promise<Listener> {
  const { port, host: hostName, path, tls, trustGateway: isGateway } = options;
  if (options.expose !== undefined) host.expose(options.expose);
  const connections = new Set<ServedLines>();
  const handshakes = new Set<Socket>();
  const serve = (socket: Socket): void => {
    // A TLS socket may be half open only now: before, a failed handshake would leave it hanging.
    socket.allowHalfOpen = true;
    const connection = new ServedLines(host, socket, socket, { ...traitsOf(socket), isGateway });
    connections.add(connection);
    socket.on('close', () => connections.delete(connection));
  };
  const create = (): Server => (tls
    ? createSecureServer({ ...SOCKET_OPTIONS, allowHalfOpen: false, ...tls }, serve)
      .on('connection', (socket: Socket) => handshakes.add(socket.on('close', () => handshakes.delete(socket))))
    : createServer(SOCKET_OPTIONS, serve));

  const bound = path === undefined ? await bind(create, port, hostName) : undefined;
  const servers = bound?.servers ?? [await bindPath(create, path!)];
  for (const server of servers) server.on('error', (error) => host.report(error));
  return {
    url: bound ? `${tls ? 'tls' : 'tcp'}://${bound.authority}` : `unix://${pathToFileURL(path!).pathname}`,
    port: bound?.port,
    drain: () => servers.forEach((server) => server.close()),
    async close() {
      await Promise.all([...connections].map((connection) => connection.close()));
      for (const socket of handshakes) socket.destroy();
    },
  };
}
