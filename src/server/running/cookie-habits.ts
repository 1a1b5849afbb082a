import type { Invocation } from './invocation.js';

/** Milliseconds for which a batch's answers wait for a signal of which nothing is known yet. */
const FIRST_WAIT = 1000;
/** The same for one that has set a cookie. After that, proxies need to hear something. */
const LONGEST_WAIT = 10_000;
const MOST_METHODS = 10_000;

/**
 * Whether a handler's own text sets a cookie, or hands `cookies` to other code. A sign-in may well fail, or be slow,
 * before it first sets one. A wrong guess costs only a wait. @internal
 */
export function seemsToSetCookies(handler: unknown): boolean {
  const text = Function.prototype.toString.call(handler);
  if (!/\bcookies\b/.test(text)) return false;
  return /\bcookies\s*\??\.(set|delete)\(/.test(text) || !/\bcookies\s*\??\.get\(/.test(text);
}

/**
 * Learns which signals set cookies. A response's headers leave with its first answer or push, so in a request that has
 * such a signal those wait for it. @internal
 */
export class CookieHabits {
  readonly #setsCookies = new Map<string, boolean>();

  set(method: string, setsCookies: boolean): void {
    if (this.#setsCookies.size < MOST_METHODS) this.#setsCookies.set(method, setsCookies);
  }

  holdHeadersFor(invocation: Invocation): void {
    const { peer, session, method, isBatched, source, asked, id } = invocation;
    if (peer.answers !== 'separate' || id === undefined || asked.stream) return;
    const setsCookies = this.#setsCookies.get(method);
    // Our Node client has no cookie jar, and is the one client that names a process and no user agent.
    const isNodeClient = source.pid !== undefined && peer.headers?.['user-agent'] === undefined;
    if (isNodeClient) return;
    // Calls start as they are read, so the first answers could leave before a later call has had its say.
    if (isBatched) session.releaseHeaders ??= peer.holdHeaders?.(FIRST_WAIT);
    if (setsCookies === false || (!setsCookies && !isBatched)) return;
    invocation.releaseHeaders = peer.holdHeaders?.(setsCookies ? LONGEST_WAIT : FIRST_WAIT);
  }

  /** Its handler is known to set cookies, whether or not it has done so yet. */
  expectCookie(invocation: Invocation): void {
    if (this.#setsCookies.get(invocation.method)) return;
    const { releaseHeaders } = invocation;
    this.set(invocation.method, true);
    this.holdHeadersFor(invocation);
    releaseHeaders?.();
  }

  answered({ method }: Invocation): void {
    if (!this.#setsCookies.has(method)) this.set(method, false);
  }
}
