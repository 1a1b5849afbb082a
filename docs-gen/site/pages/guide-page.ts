import { html } from '../html.js';
import { relink, type GuidePage } from '../reference/guides.js';
import type { Outline } from '../reference/outline.js';
import { linkedHeading, type Page } from './layout.js';
import { prose } from './prose.js';

export function guidePage(guide: GuidePage, { guides }: Outline): Page {
  const { file, title, sections } = guide;
  const options = { under: 1, relink: (href: string) => relink(href, guides, guide) };
  return {
    file,
    title,
    contents: sections.flatMap(({ heading }) =>
      heading?.depth === 2 ? [{ text: heading.text, href: `#${heading.anchor}` }] : []),
    body: () => html`
      <article class="guide">
        <h1>${title}</h1>
        ${sections.map(({ heading, tokens }) => [
          heading && linkedHeading(heading.anchor, heading.text, heading.depth),
          prose(tokens, options),
        ])}
      </article>`,
  };
}
