import { parseUrl, redact } from '../../channel/address.js';
import { checkOptions, positive } from '../../runtime/options.js';
import { isPlainName } from './names.js';
import type { BrokerOptions } from './options.js';

const DEFAULTS = {
  namespace: 'signalyard',
  connectTimeout: 10_000,
  idleTimeout: 2000,
  maxBytes: Infinity,
  prefetch: 100,
  attempts: 5,
  backoff: 1000,
  eventField: '',
};
const LONGEST_NAMESPACE = 16;
/** The most that AMQP can ask for, and the longest that SQS hides a message. */
const LARGEST: Record<string, number> = { prefetch: 65_535, heartbeat: 65_535, lease: 12 * 3_600_000 };

/** What tells one kind of broker's URLs and options from another's. */
export interface Dialect<Own> {
  /** The default port of each URL scheme, if it has ports. */
  schemes: Record<string, number | undefined>;
  /** Its own options, and the common ones for which it has another default. */
  defaults: Own;
}

/** A broker's URL and options, checked and with defaults. */
export type Settings<Own = object> = typeof DEFAULTS & Own & {
  /** The nodes of one cluster, with their credentials. Never show these. */
  urls: URL[];
  /** Leads to the same queues, without credentials. Channels with one address publish to the same subscribers. */
  address: string;
  connection: object;
};

/** Throws a `TypeError`, which shows no credentials, for a mistake in either. Options win over the URL's query. */
export function settingsOf<Own extends object>(
  owner: string,
  { schemes, defaults: own }: Dialect<Own>,
  target: string | URL,
  options: BrokerOptions,
): Settings<Own> {
  const defaults: Record<string, unknown> = { ...DEFAULTS, ...own };
  const urls = String(target).split(/\s*,\s*(?=[a-z]+:\/\/)/i).map((text) => brokerUrl(text, schemes));
  const query = Object.fromEntries(urls.flatMap((url) => [...url.searchParams]));
  checkOptions(`The URL of ${owner}`, query, Object.keys(defaults));
  checkOptions(owner, options, [...Object.keys(defaults), 'connection']);

  const chosen = Object.fromEntries(Object.entries(defaults).map(([name, usual]) => {
    const given = options[name as keyof BrokerOptions] ?? fromText(query[name], usual);
    return [name, given === undefined ? usual : checked(name, given, usual)];
  }));
  const { namespace, endpoint } = chosen as typeof DEFAULTS & { endpoint?: string };
  if (!isPlainName(namespace, LONGEST_NAMESPACE)) {
    throw new TypeError(`namespace takes up to ${LONGEST_NAMESPACE} letters, digits, _ or -, not "${namespace}"`);
  }
  const address = urls.map((url) => addressOf(url, namespace, endpoint)).join(',');
  return { ...chosen, urls, address, connection: options.connection ?? {} } as Settings<Own>;
}

function addressOf({ protocol, host, pathname }: URL, namespace: string, endpoint: string | undefined): string {
  const query = [
    ...endpoint ? [`endpoint=${redact(endpoint)}`] : [],
    ...namespace === DEFAULTS.namespace ? [] : [`namespace=${namespace}`],
  ].join('&');
  return `${protocol}//${host}${pathname === '/' ? '' : pathname}${query && `?${query}`}`;
}

/** A URL's user name and password as they were meant. */
export function credentialsOf({ username, password }: URL): [user: string, password: string] {
  return [decodeURIComponent(username), decodeURIComponent(password)];
}

function brokerUrl(text: string, schemes: Dialect<object>['schemes']): URL {
  const url = parseUrl(text, ...Object.keys(schemes));
  // A bare `/`, `?` or `#` in a password ends the host early, and would put the password into the address.
  if (`${url.pathname}${url.search}${url.hash}`.includes('@') || !isDecodable(url)) {
    throw new TypeError(`Percent-encode the user name and password of "${redact(text)}", and any other @ in it`);
  }
  if (!url.hostname) throw new TypeError(`"${redact(text)}" names no host`);
  url.port ||= String(schemes[url.protocol.slice(0, -1)] ?? '');
  return url;
}

function isDecodable(url: URL): boolean {
  try {
    return Boolean(credentialsOf(url));
  } catch {
    return false;
  }
}

function fromText(text: string | undefined, usual: unknown): unknown {
  if (typeof usual === 'number') return Number(text) || text;
  return typeof usual === 'boolean' && (text === 'true' || text === 'false') ? text === 'true' : text;
}

function checked(name: string, given: unknown, usual: unknown): unknown {
  if (Number(given) > LARGEST[name]) throw new TypeError(`${name} is at most ${LARGEST[name]}, not ${given}`);
  if (typeof usual === 'number') return Math.ceil(positive(name, given));
  if (typeof given === typeof usual) return given;
  throw new TypeError(`${name} must be ${typeof usual === 'string' ? 'text' : 'true or false'}, not ${String(given)}`);
}
