import { html } from '../html.js';
import type { ChangesPage } from '../reference/changes.js';
import { linkedHeading, type Page } from './layout.js';
import { table } from './overview-page.js';

export function changesPage({ file, title, summary, groups }: ChangesPage): Page {
  return {
    file,
    title,
    contents: groups.map((group) => ({ text: group.title, href: `#${group.anchor}` })),
    body: () => html`
      <div class="intro"><h1>${title}</h1><div class="prose"><p>${summary}</p></div></div>
      ${groups.map(({ title: heading, anchor, changes }) => html`
        <section class="topic">
          ${linkedHeading(anchor, heading)}
          ${table(['Where', 'What'], changes.map(({ path, reason, href }) =>
            [href ? html`<a class="name" href="${href}">${path}</a>` : html`<code>${path}</code>`, reason]))}
        </section>`)}`,
  };
}
