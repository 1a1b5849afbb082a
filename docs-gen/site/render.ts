import { normalize } from '../../src/description/normalize.js';
import type { ApiDescription } from '../../src/protocol/description.js';
import { checkOptions } from '../../src/runtime/options.js';
import { siteAssets } from './assets.js';
import { guidePage } from './pages/guide-page.js';
import { layout } from './pages/layout.js';
import { overviewPage } from './pages/overview-page.js';
import { servicePage } from './pages/service-page.js';
import { typesPage } from './pages/types-page.js';
import { outlineOf } from './reference/outline.js';
import { searchScript } from './search-index.js';

/** What a site holds besides the description. */
export interface SiteOptions {
  /** The user's own pages. `name` is the file's name, which is what other guides link to. */
  guides?: { name: string; markdown: string }[];
  /** Where snippets and the console send calls. Default: the first HTTP server described, or `localhost:7001`. */
  endpoint?: string;
}

/** Renders an API description as a static site: a map from each file's relative path to its content. */
export function renderSite(description: ApiDescription, options: SiteOptions = {}): Map<string, string> {
  checkOptions('renderSite', options, ['guides', 'endpoint']);
  return siteFiles(description, options);
}

/** As `renderSite`. The reader cannot change a `fixed` endpoint. */
export function siteFiles(
  description: ApiDescription,
  { guides, endpoint, fixed }: SiteOptions & { fixed?: boolean },
): Map<string, string> {
  const outline = outlineOf(normalize(description), { guides, endpoint, extension: '.html' });
  const pages = [
    overviewPage(outline),
    ...outline.guides.map((guide) => guidePage(guide, outline)),
    ...[...outline.services.values()].map((service) => servicePage(service, outline)),
    ...(outline.types.size > 0 ? [typesPage(outline)] : []),
  ];
  const url = endpoint ?? outline.address.http;
  return new Map([
    ...pages.map((page) => [page.file, layout(page, outline, { url, fixed })] as const),
    ['search.js', searchScript(outline)],
    ['openrpc.json', `${JSON.stringify(description, null, 2)}\n`],
    ...siteAssets(),
  ]);
}
