import { checkSiteOptions, type SiteOptions } from '../../src/description/site-options.js';
import type { ApiDescription } from '../../src/protocol/description.js';
import type { ChangesPage } from '../site/reference/changes.js';
import { relink, type GuidePage } from '../site/reference/guides.js';
import { summaryOf } from '../site/reference/markdown-tokens.js';
import { NO_VERSION, outlineOf, type Outline, type Part, type ServicePage } from '../site/reference/outline.js';
import { readSettings } from '../site/reference/settings.js';
import { STANDARD_ERRORS } from '../site/reference/standard-errors.js';
import {
  accessWords, anchored, eventBlocks, links, signalBlocks, terms, typeBlocks, vocabularyTable,
} from './entries.js';
import { blocks, code, link, rewrite, table, text } from './writing.js';

function serviceLinks(names: string[], { services }: Outline): string {
  return names.map((name) => (services.has(name) ? link(text(name), services.get(name)!.file) : text(name))).join(', ');
}

function overview(outline: Outline): string {
  const { api, services, guides, types, filters, changes, extension } = outline;
  const section = (title: string, body: string | false): string | false => body && blocks(`## ${title}`, body);
  return blocks(
    `# ${text(api.info.title)}`,
    api.info.version !== NO_VERSION && `Version ${text(api.info.version)}`,
    rewrite(api.info.description, { under: 1, relink: (href) => relink(href, guides) }),
    outline.bearer && 'Every call needs a bearer token.',
    section('Guides', guides.map(({ title, file }) => `- ${link(text(title), file)}`).join('\n')),
    section('Services', table(['Service', 'What it does', 'Needs'], [...services.values()].map((service) => [
      link(text(service.title), service.file),
      text(summaryOf(service.description)),
      serviceLinks(service.callees, outline),
    ]))),
    types.size > 0 && `Named types are in ${link('Types', `types${extension}`)}.`,
    changes && `${link(changes.title, changes.file)}: ${text(changes.summary)}`,
    section('Who may call what', table(['Check', 'What it asks', 'Covers'], filters.map((filter) =>
      [code(filter.name), accessWords(filter), links(filter.covers)]))),
    section('Vocabulary', vocabularyTable(outline)),
    section('Errors', Boolean(api['x-services']?.length) && table(['Type', 'Code', 'Meaning'],
      STANDARD_ERRORS.map(([type, number, meaning]) => [code(type), code(String(number)), meaning]))),
  );
}

function signalsOf({ signals }: Part, outline: Outline): string {
  return blocks(
    table(['Signal', 'What it does'], signals.map(({ name, anchor, summary }) =>
      [link(code(name), `#${anchor}`), text(summary)])),
    ...signals.map((entry) => signalBlocks(entry, outline)),
  );
}

function partIndex({ title, file, signals }: Part): string {
  const rows = signals.map(({ name, href, summary }) => [link(code(name), href), text(summary)]);
  return blocks(`## ${link(text(title), file)}`, table(['Signal', 'What it does'], rows));
}

function servicePage(service: ServicePage, outline: Outline): string {
  const { title, version, description, needs = {}, address, parts, events } = service;
  return blocks(
    `# ${text(title)}`,
    rewrite(description, { under: 1 }),
    terms([
      ['Version', version && text(version)],
      ['Endpoint', address && code(address.tcp || address.http)],
      ['Needs', serviceLinks(service.callees, outline)],
      ...Object.entries(needs).filter(([kind]) => kind !== 'services')
        .map(([kind, names]): [string, string] => [`Needs ${kind}`, names.map(code).join(', ')]),
      ['Needed by', serviceLinks(service.callers, outline)],
    ]),
    ...(parts.length > 0 ? parts.map(partIndex) : [signalsOf(service, outline)]),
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

function changesPage({ title, summary, groups }: ChangesPage): string {
  return blocks(`# ${title}`, text(summary), ...groups.map((group) => blocks(
    `## ${group.title}`,
    table(['Where', 'What'], group.changes.map(({ path, reason, href }) =>
      [href ? link(code(path), href) : code(path), text(reason)])),
  )));
}

/** Each page, as a function that writes it. */
export function markdownFiles(outline: Outline): Map<string, () => string> {
  const { guides, services, types, changes, extension } = outline;
  const files = new Map<string, () => string>();
  const add = (file: string, write: () => string): unknown => files.set(file, () => `${write()}\n`);
  add(`index${extension}`, () => overview(outline));
  for (const guide of guides) add(guide.file, () => guidePage(guide, outline));
  for (const service of services.values()) {
    add(service.file, () => servicePage(service, outline));
    for (const part of service.parts) {
      add(part.file, () => blocks(`# ${text(`${service.title}: ${part.title}`)}`, signalsOf(part, outline)));
    }
  }
  if (types.size > 0) {
    add(`types${extension}`, () => blocks('# Types', ...[...types.values()].map((type) => typeBlocks(type, outline))));
  }
  if (changes) add(changes.file, () => changesPage(changes));
  return files;
}

/** Renders an API description as Markdown: a map from each file's relative path to its content. */
export function renderMarkdown(description: ApiDescription, options: SiteOptions = {}): Map<string, string> {
  checkSiteOptions('renderMarkdown', options);
  const files = markdownFiles(outlineOf(description, readSettings(options), '.md'));
  return new Map([...files].map(([name, write]) => [name, write()]));
}
