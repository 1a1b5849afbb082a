import { extname } from 'node:path';
import { promisify } from 'node:util';
import { gzip } from 'node:zlib';
import type { DocsOptions } from '../../src/description/site-options.js';
import type { ApiDescription } from '../../src/protocol/description.js';
import type { LivePage } from './pages/layout.js';
import { siteFiles, UNKNOWN_SERVER, versionOf } from './render.js';
import { DEFAULT_ENDPOINT } from './snippets/target.js';

interface ServedFile {
  body: string;
  headers: Record<string, string>;
  version: string;
  gzipped(): Promise<Buffer>;
}

const CONTENT_TYPES: Record<string, string> = {
  '.html': 'text/html',
  '.css': 'text/css',
  '.js': 'text/javascript',
  '.json': 'application/json',
  '.md': 'text/markdown',
  '.svg': 'image/svg+xml',
  '.txt': 'text/plain',
};

const CONTENT_SECURITY_POLICY = [
  "default-src 'none'",
  "script-src 'self'",
  "style-src 'self'",
  "img-src 'self' data:",
  "base-uri 'none'",
  "form-action 'none'",
  "frame-ancestors 'none'",
  "connect-src 'self'",
].join('; ');

/** `origin` is one more that the file's script may connect to. */
function servedFile(name: string, body: string, origin?: string): ServedFile {
  let gzipped: Promise<Buffer> | undefined;
  return {
    body,
    version: versionOf(body),
    gzipped: () => (gzipped ??= promisify(gzip)(body)),
    headers: {
      'content-type': `${CONTENT_TYPES[extname(name)]}; charset=utf-8`,
      'content-security-policy': origin ? `${CONTENT_SECURITY_POLICY} ${origin}` : CONTENT_SECURITY_POLICY,
      'x-content-type-options': 'nosniff',
      'referrer-policy': 'same-origin',
    },
  };
}

/**
 * The site for a server to serve one level under its endpoint. Each file is rendered when it is first asked for.
 * A path is relative to the site, and already decoded. The empty one is the overview.
 */
export function serveSite(
  description: ApiDescription,
  options: DocsOptions,
  live?: LivePage,
): (path: string, serverUrl: string | undefined) => ServedFile | undefined {
  const writers = siteFiles(description, options, { isServed: true, live });
  const files = new Map<string, ServedFile>();
  return (path, serverUrl = DEFAULT_ENDPOINT) => {
    const name = path || 'index.html';
    if (!writers.has(name)) return undefined;
    const origin = name === live?.file ? live.origin : undefined;
    if (!files.has(name)) files.set(name, servedFile(name, writers.get(name)!(), origin));
    const file = files.get(name)!;
    // Markdown has no script to work out the server's address.
    return /\.(md|txt)$/.test(name) ? servedFile(name, file.body.replaceAll(UNKNOWN_SERVER, serverUrl)) : file;
  };
}
