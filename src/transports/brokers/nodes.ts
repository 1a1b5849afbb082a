import { parseUrl, redact } from '../../channel/address.js';

/** What tells one kind of broker's URLs from another's. */
export interface Schemes {
  /** The default port of each URL scheme, if it has ports. */
  schemes: Record<string, number | undefined>;
  /** The scheme that stands for TLS, if there is one. */
  secure?: string;
}

/** By host and port, the turn at which a node last failed. All the channels of a process learn from each other. */
const failures = new Map<string, number>();
let turn = 0;

/**
 * Reads a list of nodes as one broker: the query, the path, TLS and the credentials hold for all, wherever they stand.
 * Throws a `TypeError`, which shows no credentials.
 */
export function readNodes(list: string, { schemes, secure }: Schemes): { urls: URL[]; query: Record<string, string> } {
  const urls = list.split(/\s*,\s*(?=[a-z]+:\/\/)/i).map((text) => nodeUrl(text, Object.keys(schemes)));
  const agreed = (what: string, values: (string | null | undefined)[]): string => {
    const given = [...new Set(values.filter(Boolean))];
    if (given.length > 1) throw new TypeError(`The nodes in a list are one broker, but they differ in ${what}`);
    return given[0] ?? '';
  };
  const names = new Set(urls.flatMap((url) => [...url.searchParams.keys()]));
  const query = Object.fromEntries([...names].map((name) => (
    [name, agreed(`"${name}"`, urls.map((url) => url.searchParams.getAll(name).at(-1)))])));
  const path = agreed('their path', urls.map(({ pathname }) => pathname.slice(1)));
  const isSecure = urls.some(({ protocol }) => protocol === `${secure}:`);
  const { username, password } = urls.find(hasCredentials) ?? urls[0];
  for (const url of urls) {
    if (isSecure) url.protocol = secure!;
    if (!hasCredentials(url)) Object.assign(url, { username, password });
    url.pathname = path;
    url.port ||= String(schemes[url.protocol.slice(0, -1)] ?? '');
  }
  return { urls, query };
}

/** A URL's user name and password as they were meant. */
export function credentialsOf({ username, password }: URL): [user: string, password: string] {
  return [decodeURIComponent(username), decodeURIComponent(password)];
}

/** Tries the nodes in the order of their list, except that those which have failed come last, the latest at the end. */
export async function onAnyNode<Made>(
  urls: URL[],
  abandoned: AbortSignal | undefined,
  connect: (url: URL) => Promise<Made>,
): Promise<Made> {
  const causes: unknown[] = [];
  for (const url of urls.toSorted((a, b) => (failures.get(a.host) ?? 0) - (failures.get(b.host) ?? 0))) {
    try {
      return await connect(url);
    } catch (cause) {
      if (abandoned?.aborted) throw cause;
      noteFailure(url);
      causes.push(cause);
    }
  }
  // One node may be down while another refuses the password, so each has its say.
  const distinct = [...new Map(causes.map((cause) => [String(cause), cause])).values()];
  throw distinct.length === 1 ? distinct[0] : new AggregateError(distinct);
}

/** This node could not be reached, or its connection was lost. */
export function noteFailure({ host }: URL): void {
  failures.set(host, ++turn);
}

function nodeUrl(text: string, schemes: string[]): URL {
  const url = parseUrl(text, ...schemes);
  // A bare `/`, `?` or `#` in a password ends the host early, and would put the password into the address.
  if (`${url.pathname}${url.search}${url.hash}`.includes('@') || !isDecodable(url)) {
    throw new TypeError(`Percent-encode the user name and password of "${redact(text)}", and any other @ in it`);
  }
  if (!url.hostname) throw new TypeError(`"${redact(text)}" names no host`);
  if (url.hostname.includes(',')) throw new TypeError(`Start each node of "${redact(text)}" with ${url.protocol}//`);
  return url;
}

function hasCredentials({ username, password }: URL): boolean {
  return Boolean(username || password);
}

function isDecodable(url: URL): boolean {
  try {
    return Boolean(credentialsOf(url));
  } catch {
    return false;
  }
}
