import { connect, isIP, type Socket } from 'node:net';
import type { ConnectionOptions } from 'node:tls';
import { hostOf, urlOf } from '../../channel/address.js';
import type { ClientChannel } from '../../channel/client-channel.js';
import type { ChannelOptions, Inbox, Link } from '../../channel/link.js';
import { factory } from '../../runtime/factory.js';
import { checkOptions, positive } from '../../runtime/options.js';
import { hangUp } from '../sockets/hang-up.js';
import { lineLink } from '../sockets/line-link.js';
import { PooledChannel } from './pool.js';

/** The options of `TCPClient`. */
export interface TCPClientOptions extends ChannelOptions {
  /** A Unix socket, in place of a host and port. */
  path?: string;
  /** `true`, or `ca` for a private authority and `key` and `cert` for mutual TLS. */
  tls?: ConnectionOptions | boolean;
  /** The most connections to open. Each carries many calls at once. Default: 4. */
  connections?: number;
}

type Arguments =
  | [host: string, port: number, options?: TCPClientOptions]
  | [url: string | URL, options?: TCPClientOptions]
  | [options: TCPClientOptions & { path: string }];

/** A channel over TCP, TLS or a Unix socket. URLs start with `tcp://`, `tls://` or `unix://`. */
export const TCPClient = factory((...args: Arguments): ClientChannel => {
  const options = (args.find((arg) => typeof arg === 'object' && !(arg instanceof URL)) ?? {}) as TCPClientOptions;
  checkOptions('TCPClient', options, ['plain', 'connectTimeout', 'path', 'tls', 'connections']);
  const port = typeof args[1] === 'object' ? undefined : args[1];
  const url = options.path === undefined ? urlOf(args[0] as string, port, 'tcp', 'tls', 'unix') : undefined;
  const path = url?.protocol === 'unix:' ? decodeURIComponent(url.host + url.pathname) : options.path;
  if (path === undefined && !url?.port) throw new TypeError(`TCPClient needs a port for ${url?.host}`);
  const tls = options.tls || url?.protocol === 'tls:';
  const place = path === undefined ? { host: hostOf(url!), port: Number(url!.port) } : { path };

  const open = (): Socket => {
    const where = { ...place, autoSelectFamily: true };
    if (!tls) return connect(where as never);
    const servername = place.host && !isIP(place.host) ? place.host : undefined;
    return process.getBuiltinModule('node:tls').connect({ ...where, servername, ...(tls !== true && tls) });
  };
  return new PooledChannel({
    address: path === undefined ? `${tls ? 'tls' : 'tcp'}://${url!.host}` : `unix://${path}`,
    plain: options.plain,
    replaceable: true,
    connectTimeout: options.connectTimeout,
    dial: (inbox) => dial(open(), tls ? 'secureConnect' : 'connect', inbox),
  }, positive('connections', options.connections ?? 4));
});

function dial(socket: Socket, connected: string, inbox: Inbox): Promise<Link> {
  // The timer of the calls' deadlines holds the process open for as long as it has to be.
  socket.setNoDelay(true).setKeepAlive(true, 30_000).unref();
  const link = lineLink(socket, socket, inbox, () => hangUp(socket, socket, false));
  return new Promise((resolve, reject) => {
    const giveUp = () => socket.destroy(new Error('the dial was given up'));
    inbox.abandoned.addEventListener('abort', giveUp);
    socket.once('error', reject).once(connected, () => {
      inbox.abandoned.removeEventListener('abort', giveUp);
      resolve(link);
    });
  });
}
