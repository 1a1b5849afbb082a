import { hasRoutes } from '../../../src/description/routes.js';
import { html, type Content, type Html } from '../html.js';
import { NO_VERSION, type Link, type Outline } from '../reference/outline.js';

export interface Page {
  file: string;
  title: string;
  /** Links within the page, shown under it in the navigation. */
  contents: (Link & { struck?: boolean })[];
  body(): Content;
}

/** A page that shows a running server. It has no Markdown, and a script and a stylesheet of its own. */
export interface LivePage extends Page {
  head: Html;
  assets: [name: string, content: string][];
  /** The origin that its script reads from. */
  origin: string;
}

/** What all the pages of a site share. */
export interface Frame {
  /** Where the console posts. It may be relative to the site. */
  endpoint: string;
  /** That endpoint is all that the page's policy allows. */
  isFixed: boolean;
  /** The link to a script, a stylesheet or the icon. */
  asset(name: string): string;
  live?: LivePage;
}

interface MenuItem {
  file: string;
  title: string;
  parts?: MenuItem[];
}

/** A heading that links to itself. */
export function linkedHeading(anchor: string, words: Content, level = 2): Html {
  return html`<h${level} id="${anchor}" dir="auto"><a href="#${anchor}">${words}</a></h${level}>`;
}

function navigation({ api, guides, services, types, changes }: Outline, page: Page, live?: Page): Html {
  const contents = page.contents.map(({ text, href, struck }) =>
    html`<li><a href="${href}">${struck ? html`<s>${text}</s>` : text}</a></li>`);
  const item = ({ file, title, parts = [] }: MenuItem): Html => {
    const isHere = file === page.file;
    const isOpen = isHere || parts.some((part) => part.file === page.file);
    const under = [...(isOpen ? parts.map(item) : []), ...(isHere ? contents : [])];
    return html`<li><a href="${file}"${isHere && html` aria-current="page"`}>${title}</a>${
      under.length > 0 && html`<ul>${under}</ul>`}</li>`;
  };
  const group = (title: string, pages: MenuItem[]): Content =>
    pages.length > 0 && html`<p>${title}</p><ul>${pages.map(item)}</ul>`;
  return html`
    <nav id="site:menu" class="menu" aria-label="Pages" popover>
      <ul>${item({ file: 'index.html', title: 'Overview' })}${live && item(live)}</ul>
      ${group('Guides', guides)}
      ${group('Services', [...services.values()])}
      ${group('Reference', [
        ...(types.size > 0 ? [{ file: 'types.html', title: 'Types' }] : []),
        ...(changes ? [changes] : []),
        { file: 'openrpc.json', title: 'OpenRPC document' },
        ...(hasRoutes(api) ? [{ file: 'openapi.json', title: 'OpenAPI document' }] : []),
        { file: 'llms.txt', title: 'llms.txt' },
      ])}
    </nav>`;
}

const SEARCH_DIALOG = html`
  <dialog class="search" aria-label="Search">
    <input type="text" role="combobox" aria-label="Search" aria-controls="site:results" aria-expanded="false"
      placeholder="Search signals, fields, errors, types" autocomplete="off" autocapitalize="off" spellcheck="false">
    <div id="site:results" role="listbox" aria-label="Results"></div>
    <footer><span role="status"></span><span class="keys"><kbd>↑</kbd><kbd>↓</kbd> move <kbd>Enter</kbd> open
      <kbd>Esc</kbd> close</span></footer>
  </dialog>`;

const PAGE_TOOLS = html`
  <div class="tools scripted">
    <button class="expand">Expand all</button><button class="copy-page">Copy as Markdown</button>
  </div>`;

/** Only a script can work out where an endpoint that is relative to the site lies. */
function addressNotice({ endpoint: url }: Frame, { address }: Outline): Content {
  return url !== address.http && html`
    <noscript><p class="callout">
      Without JavaScript, <code>${address.http}</code> stands in for <a href="${url}">this server's address</a>.
    </p></noscript>`;
}

/** A whole document. Its links are all relative, so that it works from a file and under any prefix. */
export function layout(page: Page, outline: Outline, frame: Frame): string {
  const { endpoint, isFixed, asset, live } = frame;
  const isLive = page === live;
  const { title, version } = outline.api.info;
  return html`<!doctype html>
    <html lang="en" data-address="${JSON.stringify({ ...outline.address, http: endpoint })}" ${isFixed && 'data-fixed'}>
    <head>
      <meta charset="utf-8">
      <meta name="viewport" content="width=device-width, initial-scale=1">
      <title>${page.title} · ${title}</title>
      <link rel="icon" href="${asset('icon.svg')}">
      ${!isLive && html`<link rel="alternate" type="text/markdown" href="${page.file}.md">`}
      <link rel="stylesheet" href="${asset('site.css')}">
      <script src="${asset('site.js')}"></script>
      <script src="${asset('search.js')}" defer></script>${isLive && live.head}
    </head>
    <body>
      <header class="bar">
        <a class="skip" href="#site:main">Skip to content</a>
        <button class="icon open-menu" popovertarget="site:menu" aria-label="Menu"></button>
        <a class="brand" href="index.html">
          <img src="${asset('icon.svg')}" alt=""><strong>${title}</strong>
          ${version !== NO_VERSION && html`<span class="version">${version}</span>`}
        </a>
        <button class="open-search scripted" aria-label="Search"><span>Search</span><kbd>/</kbd></button>
        <button class="icon switch-theme scripted" aria-label="Switch between light and dark"></button>
      </header>
      ${navigation(outline, page, live)}
      <main id="site:main">${addressNotice(frame, outline)}${PAGE_TOOLS}${page.body()}</main>
      ${SEARCH_DIALOG}
    </body>
    </html>
`.markup;
}
