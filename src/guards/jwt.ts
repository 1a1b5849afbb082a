import type { JWTVerifyGetKey, JWTVerifyOptions } from 'jose';
import { ServiceError } from '../protocol/errors.js';
import { NAME, NAMES, orFalse, TEXT } from '../runtime/option-kinds.js';
import { checkOptions, type Kind } from '../runtime/options.js';
import { guard } from '../server/access/guard.js';
import type { Guard } from '../server/access/guard-types.js';
import { type Keys, keysOf } from './keys.js';

/** The options of `jwt`. It needs either `secret` or `jwks`. */
export interface JwtOptions {
  /** The secret that signs the tokens, of 32 bytes or more. */
  secret?: string | Uint8Array;
  /** The URL of the issuer's public keys, or the key set itself. */
  jwks?: string | URL | { keys: readonly object[] };
  /** What `iss` must be, or one of. Needed with `jwks`; `false` takes any. */
  issuer?: string | readonly string[] | false;
  /** What `aud` must hold, or one of. Needed with `jwks`; `false` takes any. */
  audience?: string | readonly string[] | false;
  /** Milliseconds by which the issuer's clock may differ. Default: 0. */
  clockTolerance?: number;
  /** The `meta` key that holds the token. Default: a bearer token in `authorization`. */
  meta?: string;
  /** The cookie that holds it instead. */
  cookie?: string;
  /** Its name in the docs and in `explain`. Default: `jwt`. */
  name?: string;
  /** Markdown for the docs: whom it lets through. */
  _doc?: string;
}

/** What a verified token says. Times are in seconds since 1970. */
export interface Claims {
  exp: number;
  sub?: string;
  iss?: string;
  aud?: string | string[];
  [claim: string]: unknown;
}

type Jose = typeof import('jose');

/** As much as Node takes in a request's headers. A longer token is refused before it is decoded. */
const MAX_TOKEN_LENGTH = 16_384;

// `keysOf` checks these, since the message for a wrong option would show the value.
const CONFIDENTIAL: Kind = ['a key', () => true];
const ACCEPTED = orFalse(['a name, a list of names', (value) => NAMES[1]([value].flat()) && String(value) !== '']);
const OPTIONS: Record<keyof JwtOptions, Kind> = {
  secret: CONFIDENTIAL,
  jwks: CONFIDENTIAL,
  issuer: ACCEPTED,
  audience: ACCEPTED,
  clockTolerance: ['milliseconds', (value) => Number.isFinite(value) && Number(value) >= 0],
  meta: NAME,
  cookie: NAME,
  name: NAME,
  _doc: TEXT,
};

/** A guard that lets through calls with a signed JSON Web Token that has an expiry, and gives `context.claims`. */
export function jwt(options: JwtOptions): Guard<{ claims: Claims }> {
  // An issuer's keys sign tokens for all its applications, and often for all its tenants.
  checkOptions('jwt', options, OPTIONS, options?.jwks === undefined ? [] : ['issuer', 'audience']);
  const { issuer, audience, clockTolerance = 0, meta: metaKey, cookie, name = 'jwt' } = options;
  const { _doc = 'Anyone with a valid JSON Web Token.' } = options;
  if (metaKey && cookie) throw new TypeError('jwt takes its token from meta or from a cookie, not both');
  const place = cookie ? `the cookie ${cookie}` : metaKey && `meta.${metaKey}`;
  const keys = keysOf(options.secret, options.jwks);
  const rules: JWTVerifyOptions = {
    algorithms: keys.algorithms,
    requiredClaims: ['exp'],
    issuer: issuer ? [issuer].flat() : undefined,
    audience: audience ? [audience].flat() : undefined,
    clockTolerance: clockTolerance / 1000,
  };
  let verifier: Promise<(token: string) => Promise<Claims>> | undefined;

  return guard(name, async (call) => {
    const token = cookie ? call.cookies.get(cookie) : metaKey ? call.meta[metaKey] : bearerIn(call.meta.authorization);
    if (typeof token !== 'string' || token === '') {
      throw refusal(place ? `A token is required in ${place}` : 'A bearer token is required');
    }
    if (token.length > MAX_TOKEN_LENGTH) throw refusal('The token is too long');
    verifier ??= import('jose').then((jose) => verifierOf(jose, keys, rules));
    return { claims: await (await verifier)(token) };
  }, { _doc, reads: cookie ? { cookie } : metaKey ? { meta: metaKey } : { bearer: true } });
}

function bearerIn(authorization: unknown): string | undefined {
  return typeof authorization === 'string' ? /^bearer +(\S+)$/i.exec(authorization)?.[1] : undefined;
}

function verifierOf(jose: Jose, keys: Keys, rules: JWTVerifyOptions): (token: string) => Promise<Claims> {
  const { JWKSMultipleMatchingKeys, JWSSignatureVerificationFailed } = jose.errors;
  const findKey = keys.open(jose);
  const verify = async (token: string, key: JWTVerifyGetKey) => (
    (await jose.jwtVerify<Claims>(token, key, rules)).payload);

  return (token) => verify(token, findKey).catch(async (error: unknown) => {
    if (!(error instanceof JWKSMultipleMatchingKeys)) throw error;
    // The token names no key, and several would fit, as they do during a rotation.
    for await (const key of error) {
      try {
        return await verify(token, () => key);
      } catch (failure) {
        if (!(failure instanceof JWSSignatureVerificationFailed)) throw failure;
      }
    }
    throw error;
  }).catch((error: unknown) => {
    throw error instanceof ServiceError ? error : refusal(faultIn(jose, error));
  });
}

/** jose's own errors hold parts of the token, so none is passed on, not even as a cause. */
function faultIn({ errors }: Jose, error: unknown): string {
  if (error instanceof errors.JWTExpired) return 'The token has expired';
  if (!(error instanceof errors.JWTClaimValidationFailed)) return 'The token is not valid';
  return `The token's "${error.claim}" is ${error.reason === 'missing' ? 'missing' : 'not accepted'}`;
}

function refusal(message: string): ServiceError {
  return new ServiceError(message, { type: 'unauthorized' });
}
