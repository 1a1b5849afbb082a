import type { ClientChannel } from './channel/client-channel.js';
import type { ChannelOptions } from './channel/link.js';
import { LinkChannel } from './channel/link-channel.js';
import { createBasicClient } from './client/basic-client.js';
import { ClientCore } from './client/client-core.js';
import type { BasicClient, ServicesOptions } from './client/types.js';
import type { AnyServices } from './protocol/contract.js';
import { factory } from './runtime/factory.js';
import { checkOptions } from './runtime/options.js';
import { fetchChannel, type FetchOptions } from './transports/http/fetch-channel.js';
import { dialFromBrowser } from './transports/websocket/browser-link.js';

export type { Job } from './client/jobs.js';
export { isErrorOf } from './client/declared-errors.js';
export type { RetryOptions } from './client/retries.js';
export type { AnyContract, AnyServices, CallOptions, ErrorOf, Handle, HandleSignal } from './protocol/contract.js';
export type { Items } from './protocol/call-options.js';
export type { Meta } from './protocol/messages.js';
export type { FileSource, ReceivedFile } from './schema/types/file.js';
export { ServiceError } from './protocol/errors.js';
export type { CallInfo, Middleware } from './runtime/middleware.js';
export type { ClientChannel, FetchOptions as HTTPClientOptions, ServicesOptions };

/** A client for any number of services. `Known` maps their names to `typeof setup` or to generated declarations. */
export type Services<Known = AnyServices> = BasicClient<Known>;

/** Makes a client. */
export const Services = factory((options: ServicesOptions = {}) => (
  createBasicClient(new ClientCore(options, (url) => (/^wss?:/i.test(url) ? WebSocketClient(url) : HTTPClient(url))))
)) as {
  <Known = AnyServices>(options?: ServicesOptions): Services<Known>;
  new <Known = AnyServices>(options?: ServicesOptions): Services<Known>;
};

type HTTPArguments =
  | [url: string | URL, options?: FetchOptions]
  | [url: string | URL, port: number, options?: FetchOptions];

/** A channel over `fetch`. The URL may be relative to the page. */
export const HTTPClient = factory((...[place, second, third]: HTTPArguments): ClientChannel => {
  const url = urlOf(place);
  const options = (typeof second === 'object' ? second : third) ?? {};
  checkOptions('HTTPClient', options, ['plain', 'batch', 'headers', 'credentials']);
  if (second && second !== options) url.port = String(second);
  return fetchChannel(url, options);
});

/** A channel over WebSocket, to a server's HTTP port. The URL may be relative to the page. */
export const WebSocketClient = factory((place: string | URL, options: ChannelOptions = {}): ClientChannel => {
  checkOptions('WebSocketClient', options, ['plain', 'connectTimeout']);
  const url = urlOf(place);
  url.protocol = url.protocol.replace('http', 'ws');
  const address = url.origin + url.pathname;
  return new LinkChannel({ ...options, address, replaceable: true, dial: (inbox) => dialFromBrowser(url, inbox) });
});

function urlOf(place: string | URL): URL {
  if (/^((http|ws)s?:\/\/[^@/]+(\/|$)|\.*\/)/i.test(String(place))) return new URL(place, globalThis.location?.href);
  throw new TypeError('A URL starts with http(s)://, ws(s):// or /, and has no credentials');
}
