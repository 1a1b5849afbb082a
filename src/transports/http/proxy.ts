import { once } from 'node:events';
import type { IncomingMessage } from 'node:http';
import { isIP, type Socket } from 'node:net';
import type { ConnectionOptions } from 'node:tls';
import { hostOf, parseUrl } from '../../channel/address.js';

/** The forward proxy that the option `proxy` chooses for `target`, if any. */
export function proxyFor(target: URL, option: string | URL | undefined): URL | undefined {
  if (option !== 'env') return option === undefined ? undefined : parseUrl(option, 'http', 'https');
  const named = variable(isSecure(target) ? 'https_proxy' : 'http_proxy');
  if (!named || variable('no_proxy').split(/[\s,]+/).some((entry) => exempts(entry, target))) return undefined;
  return parseUrl(named.includes('://') ? named : `http://${named}`, 'http', 'https');
}

/** A URL's credentials as the header of that name, or no header if it has none. */
export function basicHeader(name: string, { username, password }: URL): Record<string, string> {
  const credentials = decodeURIComponent(`${username}:${password}`);
  return credentials === ':' ? {} : { [name]: `Basic ${Buffer.from(credentials).toString('base64')}` };
}

/** Connects to `target` through a proxy, by CONNECT. TLS runs from end to end, so the proxy reads none of it. */
export async function tunnel(
  proxy: URL,
  target: URL,
  tls: ConnectionOptions | undefined,
  signal: AbortSignal,
): Promise<Socket> {
  const { request } = await (isSecure(proxy) ? import('node:https') : import('node:http'));
  const authority = `${target.hostname}:${portOf(target)}`;
  const headers = { host: authority, ...basicHeader('proxy-authorization', proxy) };
  const asking = request(proxy.origin, {
    method: 'CONNECT', path: authority, headers, agent: false, servername: serverNameOf(proxy),
  });
  let socket: Socket | undefined;
  try {
    const [answer, opened] = await once(asking.end(), 'connect', { signal }) as [IncomingMessage, Socket];
    socket = opened.setNoDelay(true);
    if (answer.statusCode! >= 300) throw new Error(`it answered HTTP ${answer.statusCode} ${answer.statusMessage}`);
    if (!isSecure(target)) return socket;
    const { connect } = await import('node:tls');
    socket = connect({ host: hostOf(target), servername: serverNameOf(target), ...tls, socket });
    await once(socket, 'secureConnect', { signal });
    return socket;
  } catch (cause) {
    asking.on('error', () => {}).destroy();
    socket?.destroy();
    const reason = signal.aborted ? 'it took too long' : (cause as Error).message;
    throw new Error(`no connection through the proxy ${proxy.origin}: ${reason}`, { cause });
  }
}

export function isSecure({ protocol }: URL): boolean {
  return protocol === 'https:' || protocol === 'wss:';
}

/** TLS names a server by its host name, and never by an address. */
export function serverNameOf(url: URL): string {
  return isIP(hostOf(url)) ? '' : url.hostname;
}

function portOf(url: URL): string {
  return url.port || (isSecure(url) ? '443' : '80');
}

function variable(name: string): string {
  return (process.env[name] ?? process.env[name.toUpperCase()] ?? '').trim();
}

/** An entry of `no_proxy` is `*`, or a host that stands for its subdomains too, with a port or without. */
function exempts(entry: string, target: URL): boolean {
  const name = entry.toLowerCase().replace(/^\*?\./, '');
  const forms = [hostOf(target), target.hostname, `${target.hostname}:${portOf(target)}`];
  return name === '*' || (name !== '' && forms.some((form) => form === name || form.endsWith(`.${name}`)));
}
