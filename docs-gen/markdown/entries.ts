import type { FilterDescription } from '../../src/protocol/description.js';
import { accessFacts } from '../site/reference/access.js';
import type { EventEntry, Link, Outline, TypeEntry } from '../site/reference/outline.js';
import type { Shape } from '../site/reference/shape.js';
import { concurrencyWords, patternRules, TRAIT_WORDS, type SignalEntry } from '../site/reference/signal.js';
import { emitCode } from '../site/snippets/javascript.js';
import { jsonLiteral } from '../site/snippets/literals.js';
import { snippetsOf, type Snippet } from '../site/snippets/snippets.js';
import { blocks, code, fenced, link, rewrite, rewriteOnOneLine, table, text } from './writing.js';

/** A heading under an anchor of ours, since each renderer of Markdown makes its own in its own way. */
export const anchored = (anchor: string, heading: string): string => `<a id="${anchor}"></a>\n\n${heading}`;

export const links = (all: Link[]): string => all.map((one) => link(code(one.text), one.href)).join(', ');

/** A list of terms, without those that have nothing to say. */
export function terms(all: [term: string, markdown: string | false | undefined][]): string {
  return all.filter(([, words]) => words).map(([term, words]) => `- **${text(term)}:** ${words}`).join('\n');
}

/** The other languages say the same at greater length, and Markdown has no tabs to put them behind. */
const SNIPPETS = ['curl', 'JavaScript', 'nc', 'REST'];

const json = (value: unknown): string => fenced(jsonLiteral(value), 'json');

function typeLabel({ type }: Shape, { types }: Outline): string {
  return type.map((piece) => {
    if (typeof piece === 'string') return text(piece);
    return link(text(piece.named), types.get(piece.named)?.href ?? '');
  }).join('');
}

function notes({ deprecated, description, unconverted, facts }: Shape): string {
  return [
    deprecated && '**Deprecated.**',
    rewriteOnOneLine(description),
    unconverted && `This schema could not be documented: ${text(unconverted)}`,
    facts.map(({ text: words, values = [] }) => [text(words), ...values.map(code)].join(' ')).join('; '),
  ].filter(Boolean).join('<br>');
}

/** One row for each member, however deep, named by its path: `lines[].sku`. */
function memberRows(shape: Shape, parent: string, outline: Outline): string[][] {
  const base = parent + (shape.via ?? '');
  return shape.members.flatMap((member) => {
    const { kind, name, required } = member;
    const step = { field: `.${name}`, position: name, option: ` (${name})`, keys: `.<${name}>` }[kind];
    const path = base ? base + step : step.slice(kind === 'position' ? 0 : 1);
    const isRequired = kind === 'field' ? (required ? 'yes' : 'no') : '';
    const row = [code(path), typeLabel(member, outline), isRequired, notes(member)];
    return [row, ...memberRows(member, path, outline)];
  });
}

function shapeBlocks(shape: Shape, outline: Outline): string {
  const rows = memberRows(shape, '', outline);
  const label = typeLabel(shape, outline);
  return blocks(
    (label !== 'object' || rows.length === 0) && `Type: ${label}`,
    notes(shape),
    table(['Field', 'Type', 'Required', 'Description'], rows),
  );
}

/** Whom a guard or a filter lets through, what it reads, and how it refuses. */
export function accessWords(filter: FilterDescription): string {
  const sentences = accessFacts(filter).map((sentence) => sentence
    .map(({ text: words, values }) => (values ? `${words} ${values.map(code).join(', ')}` : words)).join(' '));
  return [rewriteOnOneLine(filter.description), ...sentences.map((words) => `${words}.`)].filter(Boolean).join(' ');
}

function access(filters: FilterDescription[] = []): [string, string][] {
  return filters.map((filter) => ['Access', `${code(filter.name)} ${accessWords(filter)}`.trim()]);
}

function errorBlocks({ errors }: SignalEntry, outline: Outline): string | false {
  return errors.length > 0 && blocks(
    '### Errors',
    table(['Type', 'Code', 'When'], errors.map(({ data, code: number, message }) =>
      [data?.['x-type'] ? code(data['x-type']) : '', code(String(number)), rewriteOnOneLine(message)])),
    ...errors.map(({ data, code: number, details }) =>
      details && blocks(`Details of ${code(data?.['x-type'] ?? String(number))}:`, shapeBlocks(details, outline))),
  );
}

function snippetBlocks({ code: source, language, note }: Snippet): string {
  return blocks(note && text(note), fenced(source, language));
}

function exampleBlocks({ source, examples, target, address }: SignalEntry, outline: Outline): string[] {
  const snippets = snippetsOf(target, examples[0].data, address ?? outline.address)
    .filter(({ title }) => SNIPPETS.includes(title));
  return examples.map(({ name, description, data, result: answer }, index) => blocks(
    source.examples?.length ? `### Example: ${text(name)}` : '### Example',
    rewrite(description, { under: 3 }),
    ...(index > 0 ? [json(data)] : snippets.map(snippetBlocks)),
    answer !== undefined && blocks(target.stream ? 'Items:' : 'Result:', json(answer)),
  ));
}

export function signalBlocks(entry: SignalEntry, outline: Outline): string {
  const { source, input, result, target } = entry;
  return blocks(
    anchored(entry.anchor, `## ${text(source.name)}`),
    entry.deprecated && `> **Deprecated.** ${rewriteOnOneLine(source['x-deprecated'])}`.trim(),
    rewrite(entry.description),
    terms([
      ...access(source['x-policy']),
      ['REST', source['x-routes']?.map(({ method, path }) => code(`${method} ${path}`)).join(', ')],
      ['Pattern', patternRules(source).map(code).join(', ')],
      ['Streams', source['x-stream'] && 'items arrive one by one.'],
      ['Resuming', source['x-cursor'] && TRAIT_WORDS.cursor],
      ['Once', source['x-once'] && TRAIT_WORDS.once],
      ['Idempotent', source['x-idempotent'] && 'safe to send again.'],
      ['Concurrency', source['x-concurrency'] && text(concurrencyWords(source['x-concurrency']))],
    ]),
    blocks('### Input', shapeBlocks(input, outline)),
    source.result &&
      blocks(target.stream ? '### Each item' : '### Result', result ? shapeBlocks(result, outline) : 'Not described.'),
    errorBlocks(entry, outline),
    ...exampleBlocks(entry, outline),
  );
}

export function eventBlocks(event: EventEntry, outline: Outline): string {
  return blocks(
    anchored(event.anchor, `## Event: ${text(event.name)}`),
    rewrite(event.description),
    terms([...access(event['x-policy']), ['Once', event['x-once'] && TRAIT_WORDS.onceEvent]]),
    shapeBlocks(event.shape, outline),
    fenced(emitCode(event.name, event.example), 'js'),
  );
}

export function vocabularyTable(outline: Outline): string {
  return table(['Field', 'Type', 'Description', 'Signals'], outline.vocabulary.map(({ name, shape, usedBy }) =>
    [code(name), typeLabel(shape, outline), notes(shape), links(usedBy)]));
}

export function typeBlocks({ name, anchor, shape, example, usedBy }: TypeEntry, outline: Outline): string {
  return blocks(
    anchored(anchor, `## ${text(name)}`),
    rewrite(shape.description),
    shapeBlocks({ ...shape, description: undefined }, outline),
    json(example),
    usedBy.length > 0 && `Used by ${links(usedBy)}.`,
  );
}
