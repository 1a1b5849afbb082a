import { TCP_URL } from '../../../src/description/site-options.js';
import type { ApiDescription } from '../../../src/protocol/description.js';
import { DEFAULT_ENDPOINT, type Address } from '../snippets/target.js';
import type { Settings } from './settings.js';

/** Where the API is reached. For an endpoint that is relative to the site, another address stands in. */
export function addressOf({ servers = [] }: ApiDescription, { endpoint = '', tcp, rest }: Settings): Address {
  if (!/^https?:$/.test(URL.parse(endpoint, 'http://site/')?.protocol ?? '')) {
    throw new TypeError(`The endpoint must be an http:// or https:// URL, or a path; got ${JSON.stringify(endpoint)}`);
  }
  const urls = [endpoint, ...servers.map((server) => server.url)].filter((url) => URL.canParse(url));
  return {
    http: urls.find((url) => /^https?:/i.test(url)) ?? DEFAULT_ENDPOINT,
    tcp: tcp ?? urls.find((url) => TCP_URL.test(url)),
    rest,
  };
}

/** Where a service is reached, if it has a server of its own. Nothing says that such a server has the other port. */
export function ownAddress(service: string, shared: Address, { endpoints = {} }: Settings): Address | undefined {
  if (!Object.hasOwn(endpoints, service)) return undefined;
  const url = endpoints[service];
  return TCP_URL.test(url) ? { ...shared, tcp: url } : { ...shared, http: url, tcp: false };
}
