import type { FilterDescription } from '../../../src/protocol/description.js';
import { html, separated, type Content, type Html } from '../html.js';
import { accessFacts } from '../reference/access.js';
import type { EventEntry, Outline } from '../reference/outline.js';
import { concurrencyWords, patternRules, TRAIT_WORDS, type SignalEntry } from '../reference/signal.js';
import { slugger } from '../reference/slugs.js';
import { emitCode } from '../snippets/javascript.js';
import { shapeBody, shapePart, typeLabel } from './fields.js';
import { callPanels, codePanel } from './panels.js';
import { prose } from './prose.js';

const NOT_DESCRIBED = { type: ['Not described'], facts: [], members: [] };

const code = (text: string): Html => html`<code>${text}</code>`;

/** What sets a signal apart, at a glance. */
export function badges({ source, target, deprecated }: SignalEntry): Content {
  return separated([
    ...(source['x-policy'] ?? []).map(({ name }) => html`<span class="badge locked">${name}</span>`),
    source['x-stream'] && html`<span class="badge streaming">Streams</span>`,
    source['x-cursor'] && html`<span class="badge streaming">Resumable</span>`,
    target.upload && html`<span class="badge streaming">Upload</span>`,
    target.download && html`<span class="badge streaming">Download</span>`,
    source['x-once'] && html`<span class="badge">Once</span>`,
    source['x-idempotent'] && html`<span class="badge">Idempotent</span>`,
    deprecated && html`<span class="badge warning">Deprecated</span>`,
  ].filter(Boolean), ' ');
}

/** A list of terms, without those that have nothing to say. */
export function traits(terms: Record<string, Content>): Content {
  const rows = Object.entries(terms).filter(([, content]) => (Array.isArray(content) ? content.length > 0 : content));
  return rows.length > 0 &&
    html`<dl class="traits">${rows.map(([term, content]) => html`<dt>${term}</dt><dd>${content}</dd>`)}</dl>`;
}

/** What a guard or a filter reads, and how it refuses. */
export function accessWords(filter: FilterDescription): Content {
  return separated(accessFacts(filter).map((sentence) => html`<span>${separated(sentence.map(({ text, values }) =>
    [text, values && [' ', separated(values.map(code), ', ')]]), ' ')}.</span>`), ' ');
}

function access(filters: FilterDescription[] = []): Content {
  return filters.map((filter) =>
    html`<div class="filter">${code(filter.name)} ${prose(filter.description)} ${accessWords(filter)}</div>`);
}

function signalTraits({ source }: SignalEntry): Content {
  const concurrency = source['x-concurrency'];
  const rules = patternRules(source);
  return traits({
    Access: access(source['x-policy']),
    REST: source['x-routes']?.map(({ method, path }) => html`<div class="route"><b>${method}</b> ${path}</div>`),
    Pattern: rules.length > 0 && html`
      ${separated(rules.map(code), ' ')}<div><code>services.invoke</code> routes matching messages here.</div>`,
    Streaming: source['x-stream'] && 'Items arrive one by one. A plain JSON-RPC caller gets them all as one array.',
    Resuming: source['x-cursor'] && prose(TRAIT_WORDS.cursor),
    Once: source['x-once'] && prose(TRAIT_WORDS.once),
    Retries: source['x-idempotent'] && 'Safe to send again: a repeated call has the effect of one.',
    Concurrency: concurrency && concurrencyWords(concurrency),
  });
}

/** Each declared error with its name and its id on the page. */
export function identifiedErrors({ errors, anchor }: SignalEntry): [SignalEntry['errors'][number], string, string][] {
  const slugOf = slugger();
  return errors.map((error) => {
    const name = error.data?.['x-type'] ?? String(error.code);
    return [error, name, `${anchor}/errors/${slugOf(name)}`];
  });
}

function errorsPart(entry: SignalEntry, outline: Outline): Content {
  const rows = identifiedErrors(entry).map(([{ code: number, message, details }, name, id]) => html`
    <li id="${id}">
      <div class="member">
        <a class="member-name member-error" href="#${id}" tabindex="-1">${name}</a>
        ${name !== String(number) && html`<span class="type">${number}</span>`}
      </div>
      ${message !== name && prose(message)}
      ${details && html`
        <details class="nested">
          <summary>Details</summary>
          <div class="further">${typeLabel(details, outline)}${shapeBody(details, id, outline)}</div>
        </details>`}
    </li>`);
  return rows.length > 0 && html`
    <div class="part">
      <div class="part-title"><h3 id="${entry.anchor}/errors">Errors</h3></div>
      <ul class="members">${rows}</ul>
    </div>`;
}

/** A deep-linked entry: its reference on the left, and examples beside it. */
export function entrySection(anchor: string, parts: Record<'title' | 'badges' | 'body' | 'beside', Content>): Html {
  return html`
    <section class="entry" id="${anchor}">
      <header><h2><a href="#${anchor}">${parts.title}</a></h2> ${parts.badges}</header>
      <div class="reference">${parts.body}</div>
      ${parts.beside}
    </section>`;
}

export function signalSection(entry: SignalEntry, outline: Outline): Html {
  const { source, anchor, target, result } = entry;
  const resultTitle = target.stream ? 'Each item' : 'Result';
  return entrySection(anchor, {
    title: html`${target.service && html`<span>${target.service}.</span><wbr>`}${entry.name}`,
    badges: badges(entry),
    body: [
      source['x-deprecated'] && html`<div class="callout">${prose(source['x-deprecated'])}</div>`,
      prose(entry.description, { under: 2 }),
      signalTraits(entry),
      shapePart('Input', entry.input, `${anchor}/input`, outline),
      source.result && shapePart(resultTitle, result ?? NOT_DESCRIBED, `${anchor}/result`, outline),
      errorsPart(entry, outline),
    ],
    beside: callPanels(entry, outline),
  });
}

export function eventSection(event: EventEntry, outline: Outline): Html {
  const { name, anchor, description, shape } = event;
  return entrySection(anchor, {
    title: name,
    badges: html`<span class="badge streaming">Event</span>`,
    body: [
      prose(description, { under: 2 }),
      traits({ Access: access(event['x-policy']), Once: event['x-once'] && prose(TRAIT_WORDS.onceEvent) }),
      shapePart('Data', shape, `${anchor}/data`, outline),
    ],
    beside: html`<div class="beside">${codePanel('JavaScript', emitCode(name, event.example), 'js')}</div>`,
  });
}
