import type { ConsoleSetup } from '../reference/inputs.js';
import { session } from './memory.js';

/** A call as it is remembered or shared. It has no token, cookie, header, `meta` or file. */
export interface SavedCall {
  data: unknown;
  /** As `GET /path`. None for JSON-RPC. */
  route?: string;
}

export interface RecentCall extends SavedCall {
  time: number;
  outcome: string;
}

const MOST_RECENT = 10;

/** Few schemas mark their secrets, so a field's name counts too. */
const SECRET = /pass(word|phrase)|secret(?!ar)|api[_-]?key|^(access|auth|refresh|session)?[_-]?token$/i;

function withoutSecrets({ data, route }: SavedCall, { secrets = [] }: ConsoleSetup): SavedCall {
  const text = JSON.stringify(data, function (name, value) {
    return SECRET.test(name) || (this === data && secrets.includes(name)) ? undefined : value;
  });
  return { data: text && JSON.parse(text), route };
}

/** The signal's latest calls, the last first. They are kept until the tab closes. */
export function recentCalls({ target }: ConsoleSetup): RecentCall[] {
  return JSON.parse(session.get(`recent ${target.method}`) ?? '[]');
}

export function rememberCall(setup: ConsoleSetup, call: SavedCall, outcome: string): void {
  const latest = { ...withoutSecrets(call, setup), time: Date.now(), outcome };
  session.set(`recent ${setup.target.method}`, JSON.stringify([latest, ...recentCalls(setup)].slice(0, MOST_RECENT)));
}

/** All of the call is in the fragment, which a browser sends to no server. */
export function linkTo(setup: ConsoleSetup, call: SavedCall): string {
  const { data, route } = withoutSecrets(call, setup);
  const fields = { call: setup.target.method, data: JSON.stringify(data), ...(route && { route }) };
  return new URL(`index.html#${new URLSearchParams(fields)}`, location.href).href;
}

/** The call that the page's address holds. Its data is JSON text, which anyone may have written. */
export function linkedCall(): { method: string; data?: string; route?: string } | undefined {
  const fields = Object.fromEntries(new URLSearchParams(location.hash.slice(1)));
  return fields.call ? { method: fields.call, data: fields.data, route: fields.route } : undefined;
}
