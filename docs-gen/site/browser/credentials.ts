import { html, type Html } from '../html.js';
import type { Extras } from '../snippets/requests.js';
import type { Target } from '../snippets/target.js';
import { findAll } from './dom.js';
import { session } from './memory.js';

function secretRow(label: string, key: string, id: string, placeholder = 'not sent'): Html {
  return html`
    <div class="row">
      <label for="${id}">${label}</label>
      <input id="${id}" class="secret" data-key="${key}" placeholder="${placeholder}" autocomplete="off"
        spellcheck="false">
    </div>`;
}

export const tokenRow = (id: string): Html => secretRow('Bearer token', 'token', `${id}:token`);

/** A box for each thing that the signal's guards read. */
export function credentialRows({ bearer, cookies = [], metaKeys = [] }: Target, id: string): Html {
  return html`
    ${bearer && tokenRow(id)}
    ${cookies.map((name, index) =>
      secretRow(`Cookie ${name}`, `cookie ${name}`, `${id}:cookie:${index}`, "the browser's own"))}
    ${metaKeys.map((name, index) => secretRow(`Meta ${name}`, `meta ${name}`, `${id}:meta:${index}`))}`;
}

/** A credential is typed once, and shows in every console until the tab closes. */
export function recallCredentials(): void {
  for (const box of findAll<HTMLInputElement>('.secret:not(:focus)')) box.value = session.get(box.dataset.key!) ?? '';
}

export function rememberCredential(box: HTMLInputElement): void {
  session.set(box.dataset.key!, box.value);
  recallCredentials();
}

function typed(kind: string, names: string[]): [name: string, value: string][] {
  return names.map((name): [string, string] => [name, session.get(`${kind} ${name}`)?.trim() ?? ''])
    .filter(([, value]) => value);
}

/** What the reader has typed for this signal. An empty box is not sent. */
export function typedCredentials({ metaKeys = [] }: Target): Extras {
  const token = session.get('token')?.trim().replace(/^Bearer\s+/i, '');
  const values = Object.fromEntries(typed('meta', metaKeys));
  return { headers: token ? { Authorization: `Bearer ${token}` } : {}, values };
}

export function typedCookies({ cookies }: Target): [name: string, value: string][] | undefined {
  return cookies && typed('cookie', cookies);
}

/**
 * A page cannot write the `Cookie` header, so the browser is given the cookies until the answer starts. It refuses
 * to replace one that it has, which may be the reader's own sign-in.
 */
export async function withCookies<Result>(
  cookies: [name: string, value: string][],
  url: string,
  send: () => Promise<Result>,
): Promise<Result> {
  const isHeld = (name: string): boolean => document.cookie.split('; ').some((pair) => pair.startsWith(`${name}=`));
  const lent: string[] = [];
  try {
    for (const [name, value] of cookies) {
      if (new URL(url).hostname !== location.hostname) throw new Error('A page can set no cookie for another host.');
      if (/[^!-~]|;/.test(value)) throw new Error(`The cookie ${name} has a character that a cookie cannot carry.`);
      if (!isHeld(name)) {
        const secure = location.protocol === 'https:' ? '; Secure' : '';
        document.cookie = `${name}=${value}; Path=/; SameSite=Strict; Max-Age=60${secure}`;
        if (isHeld(name)) lent.push(`${name}=; Path=/; Max-Age=0${secure}`);
        if (isHeld(name)) continue;
      }
      throw new Error(`The browser has a cookie ${name} of its own. Empty the box to send that one.`);
    }
    return await send();
  } finally {
    for (const expired of lent) document.cookie = expired;
  }
}
