import type { JSONWebKeySet, JWTVerifyGetKey } from 'jose';
import { isRecord } from '../protocol/messages.js';
import { remoteKeys } from './remote-keys.js';

/** What verifies tokens. The kind of key decides the algorithms, so that a token cannot choose them. @internal */
export interface Keys {
  algorithms: string[];
  open(jose: typeof import('jose')): JWTVerifyGetKey;
}

const SECRET_ALGORITHMS = ['HS256', 'HS384', 'HS512'];
const PUBLIC_ALGORITHMS = [
  'RS256', 'RS384', 'RS512', 'PS256', 'PS384', 'PS512', 'ES256', 'ES384', 'ES512', 'EdDSA', 'Ed25519',
];
/** Whoever holds one token can try secrets against it offline. RFC 7518 asks for this many bytes. */
const MIN_SECRET_BYTES = 32;

/** Checks the `secret` and `jwks` options. Its errors never show either. @internal */
export function keysOf(secret: unknown, jwks: unknown): Keys {
  if ((secret === undefined) === (jwks === undefined)) throw new TypeError('jwt needs either "secret" or "jwks"');
  if (secret !== undefined) {
    const bytes = bytesOf(secret);
    return { algorithms: SECRET_ALGORITHMS, open: () => () => bytes };
  }
  if (typeof jwks === 'string' || jwks instanceof URL) {
    const url = urlOf(String(jwks));
    return { algorithms: PUBLIC_ALGORITHMS, open: (jose) => remoteKeys(jose, url) };
  }
  if (!isPublicKeySet(jwks)) throw new TypeError('jwt takes a URL, or { keys } with public keys only, as "jwks"');
  return { algorithms: PUBLIC_ALGORITHMS, open: (jose) => jose.createLocalJWKSet(jwks) };
}

function bytesOf(secret: unknown): Buffer {
  const bytes = typeof secret === 'string' || secret instanceof Uint8Array ? Buffer.from(secret) : undefined;
  if (!bytes || bytes.length < MIN_SECRET_BYTES) {
    throw new TypeError(`jwt takes text or bytes as "secret", of at least ${MIN_SECRET_BYTES} bytes`);
  }
  // Anyone could sign tokens with a public key that is taken for a secret.
  if (bytes.includes('-----BEGIN ')) throw new TypeError('jwt takes no PEM key as "secret": use "jwks"');
  return bytes;
}

function urlOf(text: string): URL {
  const url = URL.canParse(text) ? new URL(text) : undefined;
  if (url && /^https?:$/.test(url.protocol) && !url.username && !url.password) return url;
  throw new TypeError('jwt takes an https: or http: URL without a user or password as "jwks"');
}

function isPublicKeySet(set: unknown): set is JSONWebKeySet {
  if (!isRecord(set) || !Array.isArray(set.keys) || set.keys.length === 0) return false;
  return set.keys.every((key) => isRecord(key) && typeof key.kty === 'string' && !('d' in key || 'k' in key));
}
