import { hostOf, parseUrl, redact } from '../channel/address.js';
import type { ClientChannel } from '../channel/client-channel.js';
import type { ServerChannel } from '../channel/server-channel.js';
import { RoundRobinClient } from '../client/balancing/round-robin.js';
import { factory } from '../runtime/factory.js';
import { AMQP } from '../transports/amqp/broker.js';
import { type Broker, brokerClient, brokerServer } from '../transports/brokers/channels.js';
import { HTTPClient, type HTTPClientOptions } from '../transports/http/client.js';
import type { HTTPServerOptions } from '../transports/http/server.js';
import { NATS } from '../transports/nats/broker.js';
import { SQS } from '../transports/sqs/broker.js';
import { TCPClient } from '../transports/tcp/client.js';
import type { TCPServerOptions } from '../transports/tcp/server.js';
import { WebSocketClient } from '../transports/websocket/client.js';
import { DNSClient } from './dns-client.js';
import { renderSite } from './render-site.js';

/** These load their code, and their broker's library, on first use. */
const BROKERS = new Map<string, Broker<object>>([['nats', NATS], ['amqp', AMQP], ['amqps', AMQP], ['sqs', SQS]]);

const CLIENTS = new Map<string, (url: string) => ClientChannel>([
  ['http', HTTPClient],
  ['https', HTTPClient],
  ['ws', WebSocketClient],
  ['wss', WebSocketClient],
  ['tcp', TCPClient],
  ['tls', TCPClient],
  ['unix', TCPClient],
  ...[...BROKERS].map(([scheme, broker]) => [scheme, (url: string) => brokerClient(broker, url, {})] as const),
]);

const SERVERS = new Map<string, (url: string) => ServerChannel | Promise<ServerChannel>>([
  ['http', (url) => httpServer(placeOf(parseUrl(url, 'http'), 80))],
  ['tcp', (url) => tcpServer(placeOf(parseUrl(url, 'tcp'), 0))],
  ['unix', (url) => tcpServer({ path: decodeURIComponent(url.slice('unix://'.length)) })],
  ...[...BROKERS].map(([scheme, broker]) => [scheme, (url: string) => brokerServer(broker, url, {})] as const),
]);

/** The channel that a URL names. Several are balanced over, unless they are the nodes of a broker. @internal */
export function clientFor(urls: string): ClientChannel {
  const channels = withNodesJoined(splitUrls(urls)).map((url) => (
    /^(dns|srv)\+/i.test(url) ? DNSClient(url) : makerOf(CLIENTS, url, 'connect to')(url)));
  return channels.length === 1 ? channels[0] : RoundRobinClient(channels);
}

/** The kind of broker that a URL leads to, if any. @internal */
export function brokerOf(url: string): Broker<object> | undefined {
  return BROKERS.get(schemeOf(url));
}

/** @internal */
export async function serverFor(url: string): Promise<ServerChannel> {
  return makerOf(SERVERS, url, 'listen on')(url);
}

/** @internal */
export async function httpServer(options: HTTPServerOptions): Promise<ServerChannel> {
  return (await import('../transports/http/server.js')).httpServer(options, renderSite);
}

/** @internal */
export async function tcpServer(options: TCPServerOptions): Promise<ServerChannel> {
  return (await import('../transports/tcp/server.js')).tcpServer(options);
}

/** Balances calls over HTTP servers, given as a list of URLs or as one text with commas. */
export const HTTPRoundRobinClient = factory((
  urls: string | readonly (string | URL)[],
  options: HTTPClientOptions = {},
) => RoundRobinClient((typeof urls === 'string' ? splitUrls(urls) : urls).map((url) => HTTPClient(url, options))));

function splitUrls(urls: string): string[] {
  return urls.trim().split(/\s*,\s*(?=[a-z+]+:\/\/)/i);
}

/** SQS has no nodes: each region is a broker of its own. */
function withNodesJoined(urls: string[]): string[] {
  const places = new Map<unknown, string[]>();
  urls.forEach((url, index) => {
    const broker = brokerOf(url);
    const place = broker && broker !== SQS ? broker : index;
    places.set(place, [...places.get(place) ?? [], url]);
  });
  return [...places.values()].map((nodes) => nodes.join(','));
}

function schemeOf(url: string): string {
  return url.split('://')[0].trim().toLowerCase();
}

function makerOf<Maker>(makers: Map<string, Maker>, url: string, verb: string): Maker {
  const maker = makers.get(schemeOf(url));
  if (maker) return maker;
  throw new TypeError(`Cannot ${verb} "${redact(url)}": a URL starts with ${[...makers.keys()].join('://, ')}://`);
}

function placeOf(url: URL, defaultPort: number): { host: string; port: number } {
  return { host: hostOf(url), port: url.port ? Number(url.port) : defaultPort };
}
