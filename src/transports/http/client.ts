import type { ConnectionOptions } from 'node:tls';
import { urlOf } from '../../channel/address.js';
import type { ClientChannel } from '../../channel/client-channel.js';
import { CONNECT_TIMEOUT } from '../../channel/connection.js';
import { factory } from '../../runtime/factory.js';
import { checkOptions } from '../../runtime/options.js';
import { HTTPChannel, type HTTPChannelOptions, requestHeaders } from './channel.js';
import { basicHeader, proxyFor } from './proxy.js';
import { undiciPoster } from './undici-poster.js';

/** The options of `HTTPClient`. */
export interface HTTPClientOptions extends HTTPChannelOptions {
  /** `ca` for a private authority, and `key` and `cert` for mutual TLS. */
  tls?: ConnectionOptions;
  /** A forward proxy's URL, or `env` for what `https_proxy`, `http_proxy` and `no_proxy` say. Default: none. */
  proxy?: string | URL;
}

type Arguments =
  | [hostOrUrl: string | URL, port?: number, options?: HTTPClientOptions]
  | [url: string | URL, options: HTTPClientOptions];

/** A channel over HTTP or HTTPS. Credentials in the URL are sent as Basic authorization. */
export const HTTPClient = factory((...[hostOrUrl, second, third]: Arguments): ClientChannel => {
  const [port, options = {}] = typeof second === 'object' ? [undefined, second] : [second, third];
  checkOptions('HTTPClient', options, ['plain', 'connectTimeout', 'batch', 'headers', 'tls', 'proxy']);
  const url = urlOf(hostOrUrl, port, ...(options.tls ? ['https'] : ['http', 'https']));
  const headers = { ...basicHeader('authorization', url), ...requestHeaders(options) };
  const { connectTimeout: timeout = CONNECT_TIMEOUT, tls } = options;
  const poster = undiciPoster(url, headers, { timeout, tls, proxy: proxyFor(url, options.proxy) });
  return new HTTPChannel(url.origin + url.pathname.replace(/^\/$/, ''), options, poster);
});
