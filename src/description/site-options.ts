import type { IncomingMessage } from 'node:http';
import type { ApiDescription } from '../protocol/description.js';
import { isRecord } from '../protocol/messages.js';
import { FLAG, NAME, objectOf, orFalse, TEXT } from '../runtime/option-kinds.js';
import { checkOptions, type Kind } from '../runtime/options.js';

/** What a docs site holds besides the description. A path is relative to the working directory. */
export interface DocsOptions {
  /** Default: the description's title. */
  title?: string;
  /** An SVG, PNG, JPEG, WebP or GIF file, or a `data:` URL of one. */
  logo?: string | URL;
  /** A colour such as `#7c3aed`. Each theme shades it as far as text in it needs to be readable. */
  accent?: string;
  /** A folder of Markdown files, or the pages themselves. `name` is the file's name, which other guides link to. */
  guides?: string | URL | readonly { name: string; markdown: string }[];
  /** An earlier description, or its file, for a page on what has changed since. */
  since?: string | URL | ApiDescription;
  /** Where snippets send calls. Default: the server itself, the first HTTP server described, or `localhost:7001`. */
  endpoint?: string;
  /** Where the `nc` snippet sends calls, as `tcp://host:port`, or false for no such snippet. */
  tcp?: string | false;
  /** Every call needs a bearer token, as under `bearerToken`. A served site finds this out by itself. */
  bearer?: boolean;
  /** @internal */
  [ACTIVITY]?: ActivitySource;
}

/** The option by which `serve --dev` adds the Activity page to a served site. @internal */
export const ACTIVITY = Symbol('activity');

/** @internal */
export interface ActivitySource {
  /** The URL from which the page reads the traces. */
  feed: string;
  /** Why this request may not have the page, if it may not. */
  refusalOf(request: IncomingMessage): string | undefined;
  /** Gets the description that the site is rendered from. */
  onDescription(description: ApiDescription): void;
}

/** The page's files are named so. The name of a service's page never begins with an underscore. @internal */
export const ACTIVITY_FILE = '_activity';

/** The same for a built site, whose services may be anywhere. */
export interface SiteOptions extends DocsOptions {
  /** The `http(s)://` or `tcp://` URL of each service that has a server of its own. */
  endpoints?: Record<string, string>;
  /** The URL that stands before a REST route's path. Default: the service's endpoint. */
  rest?: string;
}

const isPath = (value: unknown): boolean =>
  value instanceof URL ? value.protocol === 'file:' : typeof value === 'string' && value !== '';
const isGuide = (value: unknown): boolean =>
  isRecord(value) && typeof value.name === 'string' && typeof value.markdown === 'string';
const urlLike = (words: string, pattern: RegExp): Kind =>
  [words, (value) => typeof value === 'string' && pattern.test(value) && URL.canParse(value)];

/** @internal */
export const TCP_URL = /^tcp:\/\/.+:\d+\/?$/i;
const HTTP = urlLike('an http:// or https:// URL', /^https?:/i);
const TCP = urlLike('a URL such as tcp://host:7002', TCP_URL);

const SERVED: Record<keyof DocsOptions & string, Kind> = {
  title: NAME,
  logo: [
    'an SVG, PNG, JPEG, WebP or GIF file, or a data: URL of one',
    (value) => isPath(value) && /^data:image\/|^(?!https?:).*\.(svg|png|jpe?g|webp|gif)$/i.test(String(value)),
  ],
  accent: ['a colour such as "#7c3aed"', (value) => typeof value === 'string' && /^#([\da-f]{3}){1,2}$/i.test(value)],
  guides: [
    'a folder, or a list of { name, markdown }',
    (value) => (Array.isArray(value) ? value.every(isGuide) : isPath(value)),
  ],
  since: ['a description or its file', (value) => isPath(value) || (isRecord(value) && 'openrpc' in value)],
  endpoint: HTTP,
  tcp: orFalse(TCP),
  bearer: FLAG,
};

/** @internal */
export function checkSiteOptions(owner: string, options: SiteOptions): void {
  const endpoints = objectOf(['an http://, https:// or tcp:// URL', (url) => HTTP[1](url) || TCP[1](url)]);
  checkOptions(owner, options, { ...SERVED, endpoint: TEXT, endpoints, rest: HTTP });
}

/** A served site is rendered at its first request, which is too late to hear of a wrong path. @internal */
export function checkDocsOptions(options: DocsOptions): void {
  checkOptions('docs', options, SERVED);
  for (const name of ['logo', 'guides', 'since'] as const) {
    const path = options[name] as string | URL;
    if (!isPath(path) || String(path).startsWith('data:')) continue;
    if (!process.getBuiltinModule('node:fs').existsSync(path)) throw new Error(`docs.${name}: there is no ${path}`);
  }
}
