import { isIP } from 'node:net';
import type { ConnectionOptions } from 'node:tls';
import { hostOf, parseUrl } from '../channel/address.js';
import type { ClientChannel } from '../channel/client-channel.js';
import { lazyChannel } from '../channel/lazy-channel.js';
import { factory } from '../runtime/factory.js';
import { checkOptions, positive } from '../runtime/options.js';
import { HTTPClient, type HTTPClientOptions } from '../transports/http/client.js';
import { TCPClient } from '../transports/tcp/client.js';
import { WebSocketClient } from '../transports/websocket/client.js';

/** The options of `DNSClient`. All but `servers` and `refresh` are those of each backend's channel. */
export interface DNSClientOptions extends HTTPClientOptions {
  /** The DNS servers to ask, as `address` or `address:port`. Default: the system's. */
  servers?: readonly string[];
  /** Milliseconds for which the records are trusted. Default: 5,000. */
  refresh?: number;
  /** For TCP: the most connections to each backend. */
  connections?: number;
}

type Open = (url: string, options: HTTPClientOptions) => ClientChannel;

const SCHEMES: Record<string, { open: Open; port?: number; isSecure?: true }> = {
  http: { open: HTTPClient, port: 80 },
  https: { open: HTTPClient, port: 443, isSecure: true },
  ws: { open: WebSocketClient, port: 80 },
  wss: { open: WebSocketClient, port: 443, isSecure: true },
  tcp: { open: TCPClient },
  tls: { open: TCPClient, isSecure: true },
};
const OPTIONS = ['servers', 'refresh', 'plain', 'connectTimeout', 'batch', 'headers', 'tls', 'connections'];

const DNS_SCHEMES = ['dns', 'srv'].flatMap((records) => Object.keys(SCHEMES).map((each) => `${records}+${each}`));

/** Balances over a name's address records (`dns+tcp://name:7002`) or its SRV records (`srv+http://_rpc._tcp.name`). */
export const DNSClient = factory((place: string | URL, options: DNSClientOptions = {}): ClientChannel => {
  checkOptions('DNSClient', options, OPTIONS);
  const { servers, refresh = 5000, ...forBackends } = options;
  const url = parseUrl(place, ...DNS_SCHEMES);
  const [records, scheme] = url.protocol.slice(0, -1).split('+');
  const address = `${url.protocol}//${url.host}${url.pathname}`;
  const name = hostOf(url);
  const port = Number(url.port) || SCHEMES[scheme].port;
  if (name === '' || isIP(name)) throw new TypeError(`${address} needs a host name to look up`);
  if (records === 'dns' && !port) throw new TypeError(`${address} needs a port`);
  if (records === 'srv' && url.port) throw new TypeError(`${address} cannot have a port: SRV records give it`);
  if (servers !== undefined && !(Array.isArray(servers) && servers.length > 0)) {
    throw new TypeError('servers is a list of at least one address, such as ["10.0.0.53:53"]');
  }
  positive('refresh', refresh);
  const open = opener(url, scheme, forBackends);
  // A channel does nothing until it is used, and making one now shows what is wrong with its options.
  open('localhost:1');

  return lazyChannel({ address, plain: options.plain }, async () => {
    const [{ DirectoryChannel }, { NameResolver }] = await Promise.all([
      import('../client/balancing/directory.js'),
      import('../client/balancing/dns.js'),
    ]);
    const resolver = new NameResolver(servers);
    const list = () => (records === 'srv' ? resolver.targets(name) : resolver.addresses(name, port!));
    return new DirectoryChannel({ address, refresh, list, open });
  });
});

/** A backend is dialled by address, but must prove the name that the caller chose, never one that DNS supplied. */
function opener(url: URL, scheme: string, options: HTTPClientOptions): (authority: string) => ClientChannel {
  const { open, isSecure } = SCHEMES[scheme];
  const name = url.hostname.replace(/^(_[^.]*\.)+|\.$/g, '');
  const tls: ConnectionOptions | undefined = isSecure || options.tls ? { servername: name, ...options.tls } : undefined;
  const host = url.port ? `${tls?.servername ?? name}:${url.port}` : tls?.servername ?? name;
  const named = { ...options, tls, ...(open !== TCPClient && { headers: { host, ...options.headers } }) };
  const credentials = url.username || url.password ? `${url.username}:${url.password}@` : '';
  return (authority) => open(`${scheme}://${credentials}${authority}${url.pathname}${url.search}`, named);
}
