import { redact } from '../../channel/address.js';
import { checkOptions } from '../../runtime/options.js';
import { isPlainName } from './names.js';
import { readNodes, type Schemes } from './nodes.js';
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
  maxAge: Infinity,
};
const LONGEST_NAMESPACE = 16;
/** The most that AMQP can ask for, and the longest that SQS hides a message. */
const LARGEST: Record<string, number> = { prefetch: 65_535, heartbeat: 65_535, lease: 12 * 3_600_000 };
const CHOICES: Record<string, string[]> = { queueType: ['classic', 'quorum'] };

/** What tells one kind of broker's URLs and options from another's. */
export interface Dialect<Own> extends Schemes {
  /** Its own options, and the common ones for which it has another default. */
  defaults: Own;
  /** Throws a `TypeError` for options that do not go together. */
  check?(chosen: Own): void;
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
  dialect: Dialect<Own>,
  target: string | URL,
  options: BrokerOptions,
): Settings<Own> {
  const defaults: Record<string, unknown> = { ...DEFAULTS, ...dialect.defaults };
  const { urls, query } = readNodes(String(target), dialect);
  checkOptions(`The URL of ${owner}`, query, Object.keys(defaults));
  checkOptions(owner, options, [...Object.keys(defaults), 'connection']);

  const chosen = Object.fromEntries(Object.entries(defaults).map(([name, usual]) => {
    const given = options[name as keyof BrokerOptions] ?? fromText(query[name], usual);
    return [name, given === undefined ? usual : checked(name, given, usual)];
  }));
  const { namespace, endpoint, tls } = chosen as typeof DEFAULTS & { endpoint?: string; tls?: boolean };
  if (!isPlainName(namespace, LONGEST_NAMESPACE)) {
    throw new TypeError(`namespace takes up to ${LONGEST_NAMESPACE} letters, digits, _ or -, not "${namespace}"`);
  }
  dialect.check?.(chosen as Own);
  const shown = [
    ...endpoint ? [`endpoint=${redact(endpoint)}`] : [],
    ...namespace === DEFAULTS.namespace ? [] : [`namespace=${namespace}`],
    ...tls ? ['tls=true'] : [],
  ].join('&');
  const address = urls.map((url) => addressOf(url, shown)).sort().join(',');
  return { ...chosen, urls, address, connection: options.connection ?? {} } as Settings<Own>;
}

function addressOf({ protocol, host, pathname }: URL, query: string): string {
  return `${protocol}//${host}${pathname === '/' ? '' : pathname}${query && `?${query}`}`;
}

function fromText(text: string | undefined, usual: unknown): unknown {
  if (typeof usual === 'number') return Number(text) || text;
  return typeof usual === 'boolean' && (text === 'true' || text === 'false') ? text === 'true' : text;
}

function checked(name: string, given: unknown, usual: unknown): unknown {
  if (Number(given) > LARGEST[name]) throw new TypeError(`${name} is at most ${LARGEST[name]}, not ${given}`);
  if (typeof usual === 'number') {
    if (typeof given === 'number' && given > 0) return Math.ceil(given);
    throw new TypeError(`${name} must be a number above 0, not ${String(given)}`);
  }
  if (CHOICES[name]?.includes(given as string) === false) {
    throw new TypeError(`${name} must be ${CHOICES[name].join(' or ')}, not ${String(given)}`);
  }
  if (typeof given === typeof usual) return given;
  throw new TypeError(`${name} must be ${typeof usual === 'string' ? 'text' : 'true or false'}, not ${String(given)}`);
}
