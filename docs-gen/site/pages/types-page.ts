import { html, type Html } from '../html.js';
import type { Outline, TypeEntry } from '../reference/outline.js';
import { nameLinks, shapeBody, typeLabel } from './fields.js';
import type { Page } from './layout.js';
import { valuePanel } from './panels.js';
import { prose } from './prose.js';
import { entrySection, traits } from './signal-section.js';

function typeSection({ name, anchor, shape, example, usedBy }: TypeEntry, outline: Outline): Html {
  return entrySection(anchor, {
    title: name,
    badges: typeLabel(shape, outline),
    body: [
      prose(shape.description, { under: 2 }),
      shapeBody({ ...shape, description: undefined }, anchor, outline),
      traits({ 'Used by': nameLinks(usedBy) }),
    ],
    beside: html`<div class="beside">${valuePanel('Example', example)}</div>`,
  });
}

export function typesPage(outline: Outline): Page {
  const types = [...outline.types.values()];
  return {
    file: 'types.html',
    title: 'Types',
    contents: types.map(({ name, anchor }) => ({ text: name, href: `#${anchor}` })),
    body: () => html`
      <div class="intro"><h1>Types</h1><div class="prose"><p>The shapes that have a name of their own.</p></div></div>
      ${types.map((type) => typeSection(type, outline))}`,
  };
}
