/** A URL without its user name and password, for errors and logs. It need not be a valid one. */
export function redact(url: string): string {
  return url.replace(/(^|\/\/)(?:(?!:\/\/).)*@/gs, '$1');
}

/** Parses a channel's URL. The error shows no credentials. */
export function parseUrl(url: string | URL, ...protocols: string[]): URL {
  const text = String(url).trim();
  const parsed = URL.canParse(text) ? new URL(text) : undefined;
  if (parsed && protocols.includes(parsed.protocol.slice(0, -1))) return parsed;
  throw new TypeError(`"${redact(text)}" is not a URL that starts with ${protocols.join(':// or ')}://`);
}

/** A URL from the arguments `(hostOrUrl, port?)`. A bare host gets the first of `protocols`. */
export function urlOf(hostOrUrl: string | URL, port: number | string | undefined, ...protocols: string[]): URL {
  const text = String(hostOrUrl);
  const url = parseUrl(text.includes('://') ? text : `${protocols[0]}://${bracketed(text)}`, ...protocols);
  if (port !== undefined) url.port = String(checkPort(port));
  return url;
}

export function checkPort(port: number | string): number {
  if (/^\d{1,5}$/.test(String(port)) && Number(port) <= 65535) return Number(port);
  const shown = typeof port === 'number' ? port : JSON.stringify(port);
  throw new TypeError(`${shown} is not a port: use a whole number up to 65535`);
}

/** An IPv6 address as it stands in a URL. */
export function bracketed(host: string): string {
  return /^[\da-f.]*:[\da-f.]*:[\da-f:.]*$/i.test(host) ? `[${host}]` : host;
}

/** A URL's host as a socket takes it. */
export function hostOf(url: URL): string {
  return url.hostname.replace(/^\[|\]$/g, '');
}
