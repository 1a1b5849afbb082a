import { readdirSync, readFileSync, statSync } from 'node:fs';
import { extname, join, relative, sep } from 'node:path';
import { fileURLToPath } from 'node:url';
import { readDescription } from '../../../src/description/read.js';
import type { SiteOptions } from '../../../src/description/site-options.js';
import { readTextFile } from '../../../src/files/json.js';
import type { ApiDescription } from '../../../src/protocol/description.js';
import type { Guide } from './guides.js';

/** A site's options, with the files that they name read in. */
export interface Settings extends Omit<SiteOptions, 'guides' | 'logo' | 'since'> {
  guides: readonly Guide[];
  /** As a `data:` URL. */
  logo?: string;
  since?: ApiDescription;
}

const isPath = (value: unknown): value is string | URL => typeof value === 'string' || value instanceof URL;
const pathOf = (place: string | URL): string => (typeof place === 'string' ? place : fileURLToPath(place));

/** The Markdown files in a folder. If the output goes to `out` among them, an earlier run's pages are not guides. */
export function readGuides(folder: string, out?: string): Guide[] {
  if (!statSync(folder, { throwIfNoEntry: false })?.isDirectory()) throw new Error(`There is no folder ${folder}`);
  const names = readdirSync(folder, { recursive: true, encoding: 'utf8' })
    .filter((name) => out === undefined || !name.startsWith(relative(folder, out) + sep))
    .map((name) => name.replaceAll(sep, '/'))
    .filter((name) => /\.(md|markdown)$/i.test(name) && !/(^|\/)(\.|node_modules\/)|\.html\.md$/.test(name));
  if (names.length === 0) throw new Error(`${folder} has no Markdown files`);
  return names.sort().map((name) => ({ name, markdown: readTextFile(join(folder, name)) }));
}

function readLogo(path: string): string {
  if (/^data:/i.test(path)) return path;
  if (!statSync(path, { throwIfNoEntry: false })?.isFile()) throw new Error(`There is no logo at ${path}`);
  const kind = extname(path).slice(1).toLowerCase();
  return `data:image/${{ svg: 'svg+xml', jpg: 'jpeg' }[kind] ?? kind};base64,${readFileSync(path, 'base64')}`;
}

export function readSettings({ guides = [], logo, since, ...others }: SiteOptions): Settings {
  return {
    ...others,
    guides: isPath(guides) ? readGuides(pathOf(guides)) : guides,
    logo: logo && readLogo(pathOf(logo)),
    since: isPath(since) ? readDescription(pathOf(since)) : since,
  };
}
