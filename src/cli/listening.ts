import type { Command } from 'commander';
import type { Config } from '../app/define-config.js';
import type { Listening, Service } from '../app/service-types.js';
import { hostOf, parseUrl } from '../channel/address.js';
import type { ServerChannel } from '../channel/server-channel.js';
import type { HTTPServerOptions } from '../transports/http/server.js';
import type { TCPServerOptions } from '../transports/tcp/server.js';
import { names, port, repeated } from './arguments.js';
import { note, oneLine, print } from './output.js';
import { restApi, type Routes, type RoutesFlag } from './routes.js';

/** Where a command that hosts services is told to listen. */
export interface ListenFlags extends RoutesFlag {
  http?: number;
  tcp?: number;
  host?: string;
  listen?: string[];
  cors?: string[];
  expose?: string[];
  docs: boolean;
}

/** Where to listen, by the flags and the config together. */
export interface Places {
  /** Without a port, these are only the options for `http://` URLs among `others`. */
  http: HTTPServerOptions;
  /** Without a port or a path, only `expose` counts, for `tcp://` and `unix://` URLs. */
  tcp: TCPServerOptions;
  others: readonly (string | ServerChannel)[];
  routes: Routes | undefined;
}

/** The place that a command takes when it is told no other. */
type Usual = readonly [kind: 'http' | 'tcp', port: number];

export const USUAL_HTTP: Usual = ['http', 7001];

export function withListenOptions(command: Command, [kind, usualPort]: Usual): Command {
  return command
    .addHelpText('after', `\nWithout --http, --tcp or --listen, it is --${kind} ${usualPort}. Port 0 picks one.`)
    .option('--http <port>', 'listen for HTTP and WebSocket', port)
    .option('--tcp <port>', 'listen for TCP', port)
    .option('--host <host>', 'the address for --http and --tcp (default: loopback)')
    .option('--listen <url>', 'listen on a socket or a broker; may be repeated', repeated)
    .option('--cors <origin>', 'let web pages of this origin call; may be repeated', repeated)
    .option('--expose <patterns>', 'offer only these on every port, as in catalog.*,orders.place', names)
    .option('--no-docs', 'do not serve the API docs at /docs');
}

export function placesOf(flags: ListenFlags, config: Config, [kind, usualPort]: Usual): Places {
  const { routes, ...http } = config.http ?? {};
  const { tcp = {} } = config;
  const places: Places = {
    http: {
      ...http,
      port: flags.http ?? http.port,
      host: flags.host ?? http.host,
      cors: flags.cors ? { ...http.cors, origins: flags.cors } : http.cors,
      expose: flags.expose ?? http.expose,
      docs: flags.docs && (config.docs ?? true),
    },
    tcp: {
      ...tcp,
      port: flags.tcp ?? tcp.port,
      path: flags.tcp === undefined ? tcp.path : undefined,
      host: flags.host ?? tcp.host,
      expose: flags.expose ?? tcp.expose,
    },
    others: flags.listen ?? config.listen ?? [],
    routes: flags.routes ?? routes,
  };
  const isNowhere = (places.http.port ?? places.tcp.port ?? places.tcp.path ?? places.others[0]) === undefined;
  if (isNowhere) places[kind].port = usualPort;
  if (places.routes && !listensForHTTP(places)) {
    throw new Error('--routes needs an HTTP port: add --http PORT');
  }
  return places;
}

export function listensForHTTP({ http, others }: Places): boolean {
  return http.port !== undefined || others.some(isHTTP);
}

function isHTTP(place: unknown): place is string {
  return typeof place === 'string' && /^http:/i.test(place);
}

function isSocket(place: unknown): place is string {
  return typeof place === 'string' && /^(tcp|unix):\/\//i.test(place);
}

/** Whether callers connect to this place itself, and not to a broker. */
export function isPort(place: string | ServerChannel): boolean {
  return isHTTP(place) || isSocket(place);
}

/** Listens, says where, and closes the server when the process is told to stop. */
export async function serveUntilStopped(server: Service, heading: string, places: Places): Promise<void> {
  try {
    const channels = await listen(server, await withRest(server, places));
    await Promise.all([stopSignal(), print(banner(heading, channels, places))]);
  } finally {
    await server.close();
  }
}

/** The same places, with the REST API of their routes on the HTTP port. */
export async function withRest(server: Service, places: Places): Promise<Places> {
  const { http, routes } = places;
  return routes ? { ...places, http: { ...http, fallback: await restApi(server, routes, http) } } : places;
}

export async function listen(server: Service, { http, tcp, others }: Places): Promise<Listening[]> {
  const channels: Listening[] = [];
  if (http.port !== undefined) channels.push(await server.listenHTTP(http));
  if ((tcp.port ?? tcp.path) !== undefined) channels.push(await server.listenTCP(tcp));
  for (const place of others) {
    if (isHTTP(place)) channels.push(await server.listenHTTP({ ...http, tls: undefined, ...addressIn(place, 80) }));
    else if (isSocket(place)) channels.push(await server.listenTCP({ expose: tcp.expose, ...addressIn(place, 0) }));
    else channels.push(await server.listen(place));
  }
  return channels;
}

function addressIn(given: string, usualPort: number): TCPServerOptions {
  if (/^unix:/i.test(given)) return { path: decodeURIComponent(given.slice('unix://'.length)) };
  const url = parseUrl(given, isHTTP(given) ? 'http' : 'tcp');
  return { host: hostOf(url), port: Number(url.port || usualPort) };
}

/** A heading, and under it each address on a line of its own. */
export function banner(heading: string, channels: Listening[], { http }: Places, more: string[][] = []): string {
  const rows = channels.map(({ url }) => [url.split(':')[0].toUpperCase(), url]);
  const web = rows.find(([kind]) => kind.startsWith('HTTP'));
  if (web && http.docs) rows.push(['Docs', `${web[1]}/docs/`]);
  if (web && http.mcp) rows.push(['MCP', `${web[1]}/mcp`]);
  rows.push(...more);
  const width = Math.max(5, ...more.map(([kind]) => kind.length));
  return [oneLine(heading), ...rows.map(([kind, url]) => `  ${kind.padEnd(width)} ${url}`), ''].join('\n');
}

/** Resolves at the first SIGINT or SIGTERM. A second SIGINT ends the process at once, after `abandon`. */
export function stopSignal(abandon?: () => void): Promise<void> {
  return new Promise((resolve) => {
    process.on('SIGTERM', () => resolve());
    process.once('SIGINT', () => {
      resolve();
      process.once('SIGINT', () => {
        note('Stopped without waiting for running calls');
        abandon?.();
        process.exit(130);
      });
    });
  });
}
