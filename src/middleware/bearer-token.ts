import { ServiceError } from '../protocol/errors.js';
import type { Middleware } from '../runtime/middleware.js';

/**
 * On a server, lets through only calls that carry one of `tokens`: in an `Authorization` header, as `Bearer <token>` or
 * as a Basic password, or in `meta.authorization`. On a client, sends the first with every call.
 */
export function bearerToken(tokens: string | readonly string[]): Middleware {
  const list = [tokens].flat();
  if (list.length === 0 || !list.every((token) => typeof token === 'string' && token !== '')) {
    throw new TypeError('bearerToken needs a token, or a list of them, and none may be empty');
  }
  const { createHash, timingSafeEqual } = process.getBuiltinModule('node:crypto');
  const digest = (token: string): Buffer => createHash('sha256').update(token).digest();
  // Digests are all of one length, so comparing them takes the same time whatever was sent.
  const digests = list.map(digest);
  return function bearerToken(_data, { side, meta }, next) {
    if (side === 'client') {
      meta.authorization ??= `Bearer ${list[0]}`;
      return next();
    }
    const offered = digest(tokenIn(meta.authorization));
    if (digests.filter((known) => timingSafeEqual(known, offered)).length > 0) return next();
    throw new ServiceError('A valid bearer token is required', { type: 'unauthorized' });
  };
}

function tokenIn(authorization: unknown): string {
  if (typeof authorization !== 'string') return '';
  const [, scheme, value = ''] = /^(bearer|basic) +(.*)/is.exec(authorization) ?? [];
  if (scheme?.toLowerCase() !== 'basic') return value;
  const credentials = Buffer.from(value, 'base64').toString();
  return credentials.slice(credentials.indexOf(':') + 1);
}
