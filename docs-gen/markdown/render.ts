import { normalize } from '../../src/description/normalize.js';
import type { ApiDescription } from '../../src/protocol/description.js';
import { checkOptions } from '../../src/runtime/options.js';
import { relink, type GuidePage } from '../site/reference/guides.js';
import { summaryOf } from '../site/reference/markdown-tokens.js';
import { NO_VERSION, outlineOf, type Outline, type ServicePage } from '../site/reference/outline.js';
import { STANDARD_ERRORS } from '../site/reference/standard-errors.js';
import type { SiteOptions } from '../site/render.js';
import {
  accessWords, anchored, eventBlocks, links, signalBlocks, terms, typeBlocks, vocabularyTable,
} from './entries.js';
import { blocks, code, link, rewrite, table, text } from './writing.js';

function serviceLinks(names: string[], { services }: Outline): string {
  return names.map((name) => (services.has(name) ? link(text(name), services.get(name)!.file) : text(name))).join(', ');
}

function overview(outline: Outline): string {
  const { api, services, guides, types, filters } = outline;
  const section = (title: string, body: string | false): string | false => body && blocks(`## ${title}`, body);
  return blocks(
    `# ${text(api.info.title)}`,
    api.info.version !== NO_VERSION && `Version ${text(api.info.version)}`,
    rewrite(api.info.description, { under: 1, relink: (href) => relink(href, guides) }),
    section('Guides', guides.map(({ title, file }) => `- ${link(text(title), file)}`).join('\n')),
    section('Services', table(['Service', 'What it does', 'Needs'], [...services.values()].map((service) => [
      link(text(service.title), service.file),
      text(summaryOf(service.description)),
      serviceLinks(service.callees, outline),
    ]))),
    types.size > 0 && `Named types are in ${link('Types', 'types.md')}.`,
    section('Who may call what', table(['Check', 'What it asks', 'Covers'], filters.map((filter) =>
      [code(filter.name), accessWords(filter), links(filter.guards)]))),
    section('Vocabulary', vocabularyTable(outline)),
    section('Errors', Boolean(api['x-services']?.length) && table(['Type', 'Code', 'Meaning'],
      STANDARD_ERRORS.map(([type, number, meaning]) => [code(type), code(String(number)), meaning]))),
  );
}

function servicePage(service: ServicePage, outline: Outline): string {
  const { title, version, description, needs = {}, signals, events } = service;
  return blocks(
    `# ${text(title)}`,
    rewrite(description, { under: 1 }),
    terms([
      ['Version', version && text(version)],
      ['Needs', serviceLinks(service.callees, outline)],
      ...Object.entries(needs).filter(([kind]) => kind !== 'services')
        .map(([kind, names]): [string, string] => [`Needs ${kind}`, names.map(code).join(', ')]),
      ['Needed by', serviceLinks(service.callers, outline)],
    ]),
    table(['Signal', 'What it does'], signals.map(({ name, anchor, summary }) =>
      [link(code(name), `#${anchor}`), text(summary)])),
    ...signals.map((entry) => signalBlocks(entry, outline)),
    ...events.map((event) => eventBlocks(event, outline)),
  );
}

function guidePage(guide: GuidePage, { guides }: Outline): string {
  const options = { under: 1, relink: (href: string) => relink(href, guides, guide) };
  return blocks(`# ${text(guide.title)}`, ...guide.sections.flatMap(({ heading, tokens }) => [
    heading && anchored(heading.anchor, `${'#'.repeat(heading.depth)} ${text(heading.text)}`),
    rewrite(tokens, options),
  ]));
}

/** Renders an API description as Markdown: a map from each file's relative path to its content. */
export function renderMarkdown(description: ApiDescription, options: SiteOptions = {}): Map<string, string> {
  checkOptions('renderMarkdown', options, ['guides', 'endpoint']);
  const outline = outlineOf(normalize(description), { ...options, extension: '.md' });
  const types = [...outline.types.values()].map((type) => typeBlocks(type, outline));
  const pages = [
    ['index.md', overview(outline)],
    ...outline.guides.map((guide) => [guide.file, guidePage(guide, outline)]),
    ...[...outline.services.values()].map((service) => [service.file, servicePage(service, outline)]),
    ...(types.length > 0 ? [['types.md', blocks('# Types', ...types)]] : []),
  ];
  return new Map(pages.map(([file, markdown]) => [file, `${markdown}\n`]));
}
