import type * as Cookie from 'cookie';
import type { Head } from '../../protocol/messages.js';
import { FLAG, NAME } from '../../runtime/option-kinds.js';
import { checkOptions, type Kind } from '../../runtime/options.js';
import type { Invocation } from './invocation.js';
import loadCookie from './load-cookie.cjs';

let loaded: typeof Cookie | undefined;
const cookie = () => (loaded ??= loadCookie() as typeof Cookie);

/** A cookie's attributes. */
export interface CookieOptions {
  /** Seconds. Without it or `expires`, the cookie ends with the browser's session. */
  maxAge?: number;
  expires?: Date;
  /** Default: `/`. */
  path?: string;
  domain?: string;
  /** Default: true, so that scripts cannot read it. */
  httpOnly?: boolean;
  /** Sent over HTTPS only. Default: only where browsers insist on it. */
  secure?: boolean;
  /** Default: `lax`. */
  sameSite?: 'strict' | 'lax' | 'none';
}

/** The cookies of the HTTP request that a call came by. */
export interface Cookies {
  get(name: string): string | undefined;
  /** Where the channel cannot set it, the server's `onError` is told. */
  set(name: string, value: string, options?: CookieOptions): void;
  /** It needs the `path` and `domain` with which the cookie was set. */
  delete(name: string, options?: CookieOptions): void;
}

/** Browsers drop a larger cookie without a word. */
const MOST_BYTES = 4096;
const OPTIONS: Record<keyof CookieOptions, Kind> = {
  maxAge: ['a whole number of seconds', Number.isInteger],
  expires: ['a Date', (value) => value instanceof Date],
  path: NAME,
  domain: NAME,
  httpOnly: FLAG,
  secure: FLAG,
  sameSite: ['strict, lax or none', (value) => ['strict', 'lax', 'none'].includes(value as string)],
};

/** Its methods work when destructured. @internal */
export function cookiesOf(invocation: Invocation): Cookies {
  const set: Cookies['set'] = (name, value, options = {}) => {
    checkOptions('A cookie', options, OPTIONS);
    if (typeof value !== 'string') throw new TypeError(`The value of the cookie "${name}" must be text`);
    const { path = '/', httpOnly = true, sameSite = 'lax' } = options;
    const { secure = sameSite === 'none' || /^__(Secure|Host)-/.test(name) } = options;
    const text = cookie().serialize(name, value, { ...options, path, httpOnly, sameSite, secure });
    if (text.split(';')[0].length > MOST_BYTES) throw new TypeError(`The cookie "${name}" is over ${MOST_BYTES} bytes`);
    invocation.heads?.push({ headers: { 'set-cookie': text } });
    sendCookie(invocation, text);
  };
  return {
    get(name) {
      const value = cookie().parse(cookieHeaderOf(invocation) ?? '')[name];
      invocation.credentialWatch?.read.set(`cookies.${name}`, value);
      return value;
    },
    set,
    delete: (name, options) => set(name, '', { ...options, maxAge: 0, expires: new Date(0) }),
  };
}

/** @internal */
export function cookieHeaderOf(invocation: Invocation): string | undefined {
  return isForwarded(invocation) ? invocation.asked.cookie : invocation.peer.headers?.cookie as string | undefined;
}

/** The call may set a cookie. A gateway has the response to hold back, and is told by an empty head. @internal */
export function expectCookie(invocation: Invocation): void {
  invocation.session.dispatcher.cookieHabits.expectCookie(invocation);
  if (isForwarded(invocation)) invocation.push.head({});
}

/**
 * Sends a head that a backend gave, or that a `once` call has kept. One that is a cookie and nothing else came from
 * `call.cookies`. @internal
 */
export function relayHead(head: Head, invocation: Invocation): void {
  const cookie = head.headers?.['set-cookie'];
  const isCookie = typeof cookie === 'string' && Object.keys(head).length + Object.keys(head.headers!).length === 2;
  if (isCookie) sendCookie(invocation, cookie);
  else if (Object.keys(head).length === 0) expectCookie(invocation);
  else invocation.push.head(head);
}

/** Sends a `Set-Cookie` value to the caller, or to the gateway that the call came through. */
function sendCookie(invocation: Invocation, text: string): void {
  invocation.session.dispatcher.cookieHabits.set(invocation.method, true);
  const { peer, push, answered } = invocation;
  if (isForwarded(invocation) && push.isWanted('rpc.head')) return push.head({ headers: { 'set-cookie': text } });
  if (!answered && !isForwarded(invocation) && peer.setCookie?.(text)) return;
  const reason = answered || peer.setCookie ? 'the response had begun' : 'its call did not come by an HTTP request';
  invocation.report(new Error(`The cookie "${text.split('=')[0]}" could not be set, because ${reason}`));
}

/** A page that posed as a gateway would get to read an `HttpOnly` cookie. Browsers always name the page's origin. */
function isForwarded({ asked, peer }: Invocation): boolean {
  return typeof asked.cookie === 'string' && peer.headers?.origin === undefined;
}
