import type { JWTVerifyGetKey } from 'jose';
import { type ServiceError, unavailable } from '../protocol/errors.js';

const FETCH_TIMEOUT = 3000;
/** Keys are fetched again at this age, so that a key which was withdrawn stops working. */
const MAX_AGE = 600_000;
/** Neither made-up key ids nor an outage cause more than one fetch in this time. */
const PAUSE = 1000;

/**
 * Finds a token's key at a key server. While that is down, the keys that it last gave keep working, and a token that
 * needs another is `unavailable`, since nobody can tell whether it is good. @internal
 */
export function remoteKeys(jose: typeof import('jose'), url: URL): JWTVerifyGetKey {
  // Left to itself, jose would stop using the keys that it has when a refresh fails.
  const keys = jose.createRemoteJWKSet(url, {
    timeoutDuration: FETCH_TIMEOUT, cacheMaxAge: Infinity, cooldownDuration: Infinity,
  });
  let fetching: Promise<void> | undefined;
  let fetchedAt: number | undefined;
  let pausedAt = -Infinity;
  let failure: { cause: unknown } | undefined;

  /** Never rejects. */
  function refresh(isForUnknownKey = false): Promise<void> | undefined {
    if (fetching || isWithin(PAUSE, pausedAt)) return fetching;
    return (fetching = keys.reload().then(() => {
      fetchedAt = Date.now();
      failure = undefined;
    }, (error: Error) => {
      // The cause of a failed `fetch` says what went wrong. That of a parse error would quote the answer.
      failure = { cause: error instanceof TypeError ? error.cause ?? error : error };
    }).finally(() => {
      if (failure || isForUnknownKey) pausedAt = Date.now();
      fetching = undefined;
    }));
  }
  const outage = (): ServiceError => unavailable(`The key server ${url.host}`, failure?.cause);

  return async (header, token) => {
    if (fetchedAt === undefined || !isWithin(MAX_AGE, fetchedAt)) {
      const refreshed = refresh();
      // Once the server is known to be down, calls that have a key do not wait for it.
      if (fetchedAt === undefined || !failure) await refreshed;
      if (fetchedAt === undefined) throw outage();
    }
    try {
      return await keys(header, token);
    } catch (error) {
      if (!(error instanceof jose.errors.JWKSNoMatchingKey)) throw error;
      await refresh(true);
      if (failure) throw outage();
      return keys(header, token);
    }
  };
}

/** A time in the future means that the clock was set back, and counts as long ago. */
function isWithin(duration: number, since: number): boolean {
  const elapsed = Date.now() - since;
  return elapsed >= 0 && elapsed < duration;
}
