import { once } from 'node:events';
import { lstat, unlink } from 'node:fs/promises';
import { type AddressInfo, connect, type Server, type Socket } from 'node:net';
import type { TlsOptions, TLSSocket } from 'node:tls';
import { bracketed, checkPort } from '../../channel/address.js';
import type { Peer } from '../../channel/server-channel.js';

/** Servers that are listening on one port. */
export interface Bound {
  servers: Server[];
  port: number;
  /** `host:port`, for a URL. */
  authority: string;
}

const NO_IPV6 = ['EADDRNOTAVAIL', 'EAFNOSUPPORT'];

/** With no `host`, listens on both loopback addresses, because `localhost` may mean either. */
export async function bind(create: () => Server, port: number | string = 0, host?: string, tries = 5): Promise<Bound> {
  const isLoopback = host === undefined || host === 'localhost';
  const first = await listen(create(), { port: checkPort(port), host: isLoopback ? '127.0.0.1' : host });
  const chosen = (first.address() as AddressInfo).port;
  const bound = { servers: [first], port: chosen, authority: `${bracketed(host ?? 'localhost')}:${chosen}` };
  try {
    if (isLoopback) bound.servers.push(await listen(create(), { port: chosen, host: '::1' }));
  } catch (error) {
    if (NO_IPV6.includes((error as NodeJS.ErrnoException).code!)) return bound;
    first.close();
    if (Number(port) === 0 && tries > 1) return bind(create, port, host, tries - 1);
    throw error;
  }
  return bound;
}

/** Listens on a Unix socket, in place of one that a killed process left behind. */
export async function bindPath(create: () => Server, path: string): Promise<Server> {
  if ((await lstat(path).catch(() => undefined))?.isSocket()) {
    const probe = connect(path);
    const isStale = await once(probe, 'connect').then(() => false, ({ code }) => code === 'ECONNREFUSED');
    probe.destroy();
    if (isStale) await unlink(path);
  }
  return listen(create(), { path });
}

async function listen(server: Server, where: { port?: number; host?: string; path?: string }): Promise<Server> {
  try {
    await once(server.listen({ ...where, backlog: 4096 }), 'listening');
    return server;
  } catch (cause) {
    const { code } = cause as NodeJS.ErrnoException;
    if (code !== 'EADDRINUSE') throw cause;
    const place = where.path ?? `Port ${where.port} on ${where.host}`;
    throw Object.assign(new Error(`${place} is in use (EADDRINUSE)`, { cause }), { code });
  }
}

/** Node would listen without a certificate, and then fail every handshake. */
export function checkTls(tls: TlsOptions | undefined): void {
  if (!tls || (tls.key && tls.cert) || tls.pfx || tls.SNICallback || tls.pskCallback) return;
  throw new TypeError('tls needs key and cert, or pfx');
}

/** What a socket knows of its peer. A certificate counts only if it was verified. */
export function traitsOf(socket: Socket): Pick<Peer, 'address' | 'certificate'> {
  const certificate = (socket as TLSSocket).authorized ? (socket as TLSSocket).getPeerCertificate() : undefined;
  return { address: socket.remoteAddress, certificate: certificate?.subject && (certificate as never) };
}
