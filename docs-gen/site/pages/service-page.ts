import { html, separated, type Content, type Html } from '../html.js';
import { summaryOf } from '../reference/markdown-tokens.js';
import type { Outline, Part, ServicePage } from '../reference/outline.js';
import type { SignalEntry } from '../reference/signal.js';
import { counted, nameLinks } from './fields.js';
import type { Page } from './layout.js';
import { prose } from './prose.js';
import { badges, eventSection, signalSection, traits } from './signal-section.js';

function serviceLinks(names: string[], { services }: Outline): Content {
  const link = (name: string): Content =>
    services.has(name) ? nameLinks([{ text: name, href: services.get(name)!.file }]) : html`<code>${name}</code>`;
  return separated(names.map(link), ' ');
}

function needs(service: ServicePage, outline: Outline): Content {
  const others = Object.entries(service.needs ?? {})
    .filter(([kind]) => kind !== 'services')
    .map(([kind, names]) => [`Needs ${kind}`, separated(names.map((name) => html`<code>${name}</code>`), ' ')]);
  return traits({
    Endpoint: service.address && html`<code>${service.address.tcp || service.address.http}</code>`,
    Needs: serviceLinks(service.callees, outline),
    ...Object.fromEntries(others),
    'Needed by': serviceLinks(service.callers, outline),
  });
}

function indexRow(href: string, name: string, summary: string, marks: Content, id?: string): Html {
  return html`
    <li ${id && html`id="${id}"`}>
      <a href="${href}"><code>${name}</code> <span dir="auto">${summary}</span> <span>${marks}</span></a>
    </li>`;
}

function index(rows: Html[]): Content {
  return rows.length > 1 && html`<ul class="index">${rows}</ul>`;
}

const signalRow = (entry: SignalEntry): Html => indexRow(`#${entry.anchor}`, entry.name, entry.summary, badges(entry));

function contentsOf(signals: SignalEntry[]): Page['contents'] {
  return signals.map(({ name, anchor, deprecated }) => ({ text: name, href: `#${anchor}`, struck: deprecated }));
}

/** Each row has its signal's anchor, so that a link made before the service was split still leads to it. */
function partIndex({ title, file, signals }: Part): Html {
  const rows = signals.map((entry) => indexRow(entry.href, entry.name, entry.summary, badges(entry), entry.anchor));
  return html`
    <section class="topic">
      <h2><a href="${file}">${title}</a> <span class="version">${counted(signals.length, 'signal')}</span></h2>
      <ul class="index">${rows}</ul>
    </section>`;
}

export function servicePage(service: ServicePage, outline: Outline): Page {
  const { file, title, version, description, parts, events } = service;
  const signals = parts.length > 0 ? [] : service.signals;
  const eventBadge = html`<span class="badge streaming">Event</span>`;
  return {
    file,
    title,
    contents: contentsOf(signals)
      .concat(events.map(({ name, anchor }) => ({ text: `on ${name}`, href: `#${anchor}` }))),
    body: () => html`
      <div class="intro">
        <h1>${title} ${version && html`<span class="version">${version}</span>`}</h1>
        ${prose(description, { under: 1 })}
        ${needs(service, outline)}
      </div>
      ${parts.map(partIndex)}
      ${index([
        ...signals.map(signalRow),
        ...events.map((event) => indexRow(`#${event.anchor}`, event.name, summaryOf(event.description), eventBadge)),
      ])}
      ${signals.map((entry) => signalSection(entry, outline))}
      ${events.map((event) => eventSection(event, outline))}`,
  };
}

/** Some of the signals of a service that has too many for one page. */
export function partPage({ title, file, signals }: Part, service: ServicePage, outline: Outline): Page {
  return {
    file,
    title: `${service.title}: ${title}`,
    contents: contentsOf(signals),
    body: () => html`
      <div class="intro"><h1><a class="above" href="${service.file}">${service.title}</a> / ${title}</h1></div>
      ${index(signals.map(signalRow))}
      ${signals.map((entry) => signalSection(entry, outline))}`,
  };
}
