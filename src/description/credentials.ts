import type { Credential } from '../protocol/description.js';

/** What a guard reads, in words. Empty if it does not say. */
export function credentialInWords({ bearer, cookie, meta }: Credential = {}): string {
  return [bearer && 'a bearer token', cookie && `the cookie ${cookie}`, meta && `the meta key ${meta}`]
    .filter(Boolean).join(' or ');
}
