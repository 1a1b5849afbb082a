import { hostOf, parseUrl, redact } from '../channel/address.js';
import type { ClientChannel } from '../channel/client-channel.js';
import type { ServerChannel } from '../channel/server-channel.js';
import { RoundRobinClient } from '../client/balancing/round-robin.js';
import { factory } from '../runtime/factory.js';
import { AMQPClient, AMQPServer } from '../transports/amqp/index.js';
import { HTTPClient, type HTTPClientOptions } from '../transports/http/client.js';
import type { HTTPServerOptions } from '../transports/http/server.js';
import { NATSClient, NATSServer } from '../transports/nats/index.js';
import { SQSClient, SQSServer } from '../transports/sqs/index.js';
import { TCPClient } from '../transports/tcp/client.js';
import type { TCPServerOptions } from '../transports/tcp/server.js';
import { WebSocketClient } from '../transports/websocket/client.js';
import { DNSClient } from './dns-client.js';
import { renderSite } from './render-site.js';

const CLIENTS = new Map<string, (url: string) => ClientChannel>([
  ['http', HTTPClient],
  ['https', HTTPClient],
  ['ws', WebSocketClient],
  ['wss', WebSocketClient],
  ['tcp', TCPClient],
  ['tls', TCPClient],
  ['unix', TCPClient],
  // These load their code, and their broker's library, on first use.
  ['nats', NATSClient],
  ['amqp', AMQPClient],
  ['amqps', AMQPClient],
  ['sqs', SQSClient],
]);

const SERVERS = new Map<string, (url: string) => ServerChannel | Promise<ServerChannel>>([
  ['http', (url) => httpServer(placeOf(parseUrl(url, 'http'), 80))],
  ['tcp', (url) => tcpServer(placeOf(parseUrl(url, 'tcp'), 0))],
  ['unix', (url) => tcpServer({ path: decodeURIComponent(url.slice('unix://'.length)) })],
  ['nats', NATSServer],
  ['amqp', AMQPServer],
  ['amqps', AMQPServer],
  ['sqs', SQSServer],
]);

/** The channel that a URL names. Several, separated by commas, are balanced over. @internal */
export function clientFor(urls: string): ClientChannel {
  const channels = splitUrls(urls).map((url) => (
    /^(dns|srv)\+/i.test(url) ? DNSClient(url) : makerOf(CLIENTS, url, 'connect to')(url)));
  return channels.length === 1 ? channels[0] : RoundRobinClient(channels);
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

function makerOf<Maker>(makers: Map<string, Maker>, url: string, verb: string): Maker {
  const maker = makers.get(url.split('://')[0].toLowerCase());
  if (maker) return maker;
  throw new TypeError(`Cannot ${verb} "${redact(url)}": a URL starts with ${[...makers.keys()].join('://, ')}://`);
}

function placeOf(url: URL, defaultPort: number): { host: string; port: number } {
  return { host: hostOf(url), port: url.port ? Number(url.port) : defaultPort };
}
