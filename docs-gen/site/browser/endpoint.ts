import { DEFAULT_ENDPOINT, type Address } from '../snippets/target.js';
import { session } from './memory.js';

const site = document.documentElement.dataset;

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

/** Where calls go: what the reader last chose, or what the site was built with. */
export function currentAddress(): Address {
  const chosen = (!isEndpointFixed && session.get('endpoint')) || site.endpoint!;
  return { http: httpUrl(chosen) ?? DEFAULT_ENDPOINT, tcp: site.tcp || undefined };
}
