import type { SearchEntry } from './browser/ranking.js';
import { identified } from './pages/fields.js';
import { identifiedErrors } from './pages/signal-section.js';
import type { GuidePage } from './reference/guides.js';
import { readMarkdown, summaryOf, wordsOf } from './reference/markdown-tokens.js';
import type { Outline, ServicePage } from './reference/outline.js';
import type { Shape } from './reference/shape.js';
import type { SignalEntry } from './reference/signal.js';
import { STANDARD_ERRORS } from './reference/standard-errors.js';

const plain = (markdown = ''): string => wordsOf(readMarkdown(markdown));

/** The fields of a named type are found under that type, not again under each of its users. */
function fieldEntries(shape: Shape, href: string, owner: string): SearchEntry[] {
  return identified(shape, href).flatMap(([member, id]): SearchEntry[] => {
    const isNamed = member.type.some((piece) => typeof piece !== 'string');
    const nested = isNamed ? [] : fieldEntries(member, id, owner);
    if (member.kind !== 'field') return nested;
    return [{ kind: 'field', name: member.name, owner, text: summaryOf(member.description), href: id }, ...nested];
  });
}

function signalEntries(entry: SignalEntry): SearchEntry[] {
  const { source: { name, 'x-routes': routes = [] }, href, input, result } = entry;
  const [file] = href.split('#');
  const ownResult = result?.type.every((piece) => typeof piece === 'string');
  return [
    { kind: 'signal', name, text: plain(entry.description), href },
    ...routes.map(({ method, path }): SearchEntry =>
      ({ kind: 'route', name: `${method} ${path}`, owner: name, text: '', href })),
    ...fieldEntries(input, `${href}/input`, name),
    ...(ownResult ? fieldEntries(result!, `${href}/result`, `${name} result`) : []),
    ...identifiedErrors(entry).map(([error, type, id]): SearchEntry => ({
      kind: 'error', name: type, code: error.code, owner: name, text: plain(error.message), href: `${file}#${id}`,
    })),
  ];
}

function serviceEntries({ title, file, description, signals, events }: ServicePage): SearchEntry[] {
  return [
    { kind: 'service', name: title, text: plain(description), href: file },
    ...signals.flatMap(signalEntries),
    ...events.flatMap(({ name, anchor, shape, description: words }): SearchEntry[] => [
      { kind: 'event', name, owner: title, text: plain(words), href: `${file}#${anchor}` },
      ...fieldEntries(shape, `${file}#${anchor}/data`, name),
    ]),
  ];
}

function guideEntries({ title, file, sections }: GuidePage): SearchEntry[] {
  return sections.map(({ heading, tokens }) => ({
    kind: 'guide',
    text: wordsOf(tokens),
    name: title,
    href: file,
    ...(heading && { name: heading.text, owner: title, href: `${file}#${heading.anchor}` }),
  }));
}

/** Everything that can be searched for, as a script: a page opened from a file cannot fetch JSON. */
export function searchScript({ api, services, types, guides }: Outline): string {
  const entries: SearchEntry[] = [
    ...(api['x-services']?.length ? STANDARD_ERRORS : []).map(([name, code, meaning]): SearchEntry =>
      ({ kind: 'error', name, code, text: plain(meaning), href: `index.html#errors/${name}` })),
    ...[...services.values()].flatMap(serviceEntries),
    ...[...types.values()].flatMap(({ name, href, shape }): SearchEntry[] =>
      [{ kind: 'type', name, text: plain(shape.description), href }, ...fieldEntries(shape, href, name)]),
    ...guides.flatMap(guideEntries),
  ];
  return `window.signalyardSearch = ${JSON.stringify(entries)};\n`;
}
