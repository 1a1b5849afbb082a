import { createHash } from 'node:crypto';
import { hasRoutes } from '../../src/description/routes.js';
import { checkSiteOptions, type SiteOptions } from '../../src/description/site-options.js';
import type { ApiDescription } from '../../src/protocol/description.js';
import { llmsIndex } from '../markdown/llms.js';
import { markdownFiles } from '../markdown/render.js';
import { siteAssets } from './assets.js';
import { branded } from './brand.js';
import { openApiOf } from './openapi-file.js';
import { changesPage } from './pages/changes-page.js';
import { guidePage } from './pages/guide-page.js';
import { layout, type LivePage, type Page } from './pages/layout.js';
import { overviewPage } from './pages/overview-page.js';
import { partPage, servicePage } from './pages/service-page.js';
import { typesPage } from './pages/types-page.js';
import { outlineOf, type Outline } from './reference/outline.js';
import { readSettings } from './reference/settings.js';
import { searchScript } from './search-index.js';

/** Stands for a served site's own address in its Markdown, until a request tells what that is. */
export const UNKNOWN_SERVER = 'http://this-server.invalid';

export const versionOf = (content: string): string => createHash('sha256').update(content).digest('hex').slice(0, 16);

const json = (value: unknown): string => `${JSON.stringify(value, null, 2)}\n`;

/** Renders an API description as a static site: a map from each file's relative path to its content. */
export function renderSite(description: ApiDescription, options: SiteOptions = {}): Map<string, string> {
  checkSiteOptions('renderSite', options);
  return new Map([...siteFiles(description, options, { isServed: false })].map(([name, write]) => [name, write()]));
}

function pagesOf(outline: Outline): Page[] {
  return [
    overviewPage(outline),
    ...outline.guides.map((guide) => guidePage(guide, outline)),
    ...[...outline.services.values()].flatMap((service) =>
      [servicePage(service, outline), ...service.parts.map((part) => partPage(part, service, outline))]),
    ...(outline.types.size > 0 ? [typesPage(outline)] : []),
    ...(outline.changes ? [changesPage(outline.changes)] : []),
  ];
}

/** Each file of the site, as a function that writes it. */
export function siteFiles(
  description: ApiDescription,
  options: SiteOptions,
  { isServed, live }: { isServed: boolean; live?: LivePage },
): Map<string, () => string> {
  const settings = readSettings(options);
  const outline = outlineOf(description, settings, '.html');
  const { api, address } = outline;
  const assets = new Map([...branded(new Map(siteAssets()), settings), ['search.js', searchScript(outline)]]);
  const versions = new Map([...assets].map(([name, content]) => [name, isServed ? `?v=${versionOf(content)}` : '']));
  const frame = {
    endpoint: isServed ? '../' : settings.endpoint ?? address.http,
    isFixed: isServed,
    live,
    asset: (name: string) => name + versions.get(name),
  };

  // `orders.html.md` is where llms.txt has readers look, and unlike `orders.md` it is no file of the user's.
  const endpoint = settings.endpoint ?? (isServed ? UNKNOWN_SERVER : undefined);
  const inMarkdown = outlineOf(description, { ...settings, endpoint }, '.html.md');
  const markdown = markdownFiles(inMarkdown);

  const files = new Map<string, () => string>(markdown);
  for (const page of pagesOf(outline).concat(live ?? [])) files.set(page.file, () => layout(page, outline, frame));
  for (const [name, content] of [...assets, ...live?.assets ?? []]) files.set(name, () => content);
  files.set('llms.txt', () => llmsIndex(inMarkdown));
  files.set('llms-full.txt', () => [...markdown.values()].map((write) => write()).join('\n'));
  files.set('openrpc.json', () => json(description));
  if (hasRoutes(api)) files.set('openapi.json', () => json(openApiOf(api, isServed ? '..' : frame.endpoint, options)));
  return files;
}
