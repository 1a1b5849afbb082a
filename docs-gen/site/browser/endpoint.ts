import { DEFAULT_ENDPOINT, type Address } from '../snippets/target.js';
import { session } from './memory.js';

const site = document.documentElement.dataset;

/** Its `http` may be relative to the site. */
const shared: Address = JSON.parse(site.address!);

/** A served site may talk only to its own server. */
export const isEndpointFixed = 'fixed' in site;

/** The absolute form of an HTTP address, or nothing if it is not one. */
export function httpUrl(address: string): string | undefined {
  try {
    const url = new URL(address, location.href);
    return /^https?:$/.test(url.protocol) ? url.href.replace(/^([^/]+\/\/[^/]+)\/$/, '$1') : undefined;
  } catch {
    return undefined;
  }
}

/** The reader's choice holds for every service that was on the same server. */
export function chooseEndpoint(url: string, built = shared): void {
  session.set(`endpoint ${built.http}`, url);
}

/** Where calls go: what the reader last chose, or what the site was built with. */
export function currentAddress(built = shared): Address {
  const chosen = !isEndpointFixed && session.get(`endpoint ${built.http}`);
  const http = httpUrl(chosen || built.http) ?? DEFAULT_ENDPOINT;
  // A server that listens on every interface is reached by the name that its HTTP port has.
  const tcp = built.tcp && built.tcp.replace(/(?<=\/\/)(0\.0\.0\.0|\[::\])(?=:)/, () => new URL(http).hostname);
  return { http, tcp, rest: built.rest };
}
