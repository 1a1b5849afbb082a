import { html, type Content, type Html } from '../html.js';
import { relink } from '../reference/guides.js';
import { summaryOf } from '../reference/markdown-tokens.js';
import type { Link, Outline, ServicePage } from '../reference/outline.js';
import { STANDARD_ERRORS } from '../reference/standard-errors.js';
import { counted, nameLinks, shapeBody, typeLabel } from './fields.js';
import { linkedHeading, type Page } from './layout.js';
import { prose } from './prose.js';
import { serviceMap } from './service-map.js';
import { accessWords, traits } from './signal-section.js';

/** A card names this many signals, and counts the rest. */
const SIGNALS_ON_A_CARD = 6;

export function table(heads: string[], rows: Content[][]): Content {
  return rows.length > 0 && html`
    <table class="grid">
      <thead><tr>${heads.map((head) => html`<th>${head}</th>`)}</tr></thead>
      <tbody>${rows.map((cells) => html`<tr>${cells.map((cell) => html`<td>${cell}</td>`)}</tr>`)}</tbody>
    </table>`;
}

function card({ title, file, description, signals }: ServicePage): Html {
  const links = signals.slice(0, SIGNALS_ON_A_CARD)
    .map(({ name, href }) => ({ text: name, href }));
  if (signals.length > links.length) links.push({ text: `+${signals.length - links.length} more`, href: file });
  return html`
    <li>
      <h3><a href="${file}">${title}</a> <span>${counted(signals.length, 'signal')}</span></h3>
      <p dir="auto">${summaryOf(description)}</p>
      <div>${nameLinks(links)}</div>
    </li>`;
}

function access({ filters, services }: Outline): Content {
  if (filters.length === 0) return false;
  const open: Link[] = [...services.values()].flatMap(({ signals }) => signals
    .filter(({ source }) => !source['x-policy']?.length)
    .map(({ source, href }) => ({ text: source.name, href })));
  const rows = filters.map((filter): Content[] => [
    html`<span class="badge locked">${filter.name}</span>${prose(filter.description)}<p>${accessWords(filter)}</p>`,
    nameLinks(filter.covers),
  ]);
  const noun = filters.some(({ kind }) => kind === 'guard') ? 'guard' : 'filter';
  return [
    prose(`A call must pass every ${noun} that covers its signal.`),
    table(['Check', 'Covers'], open.length > 0 ? [...rows, [`No ${noun}`, nameLinks(open)]] : rows),
  ];
}

function vocabulary(outline: Outline): Content {
  const rows = outline.vocabulary.map(({ name, shape, usedBy }): Content[] => [
    html`<div class="member"><span class="member-name">${name}</span> ${typeLabel(shape, outline)}</div>
      ${shapeBody(shape, '', outline)}`,
    nameLinks(usedBy),
  ]);
  return rows.length > 0 && [
    prose('Field names that signals share, and what they mean.'),
    table(['Field', 'Signals'], rows),
  ];
}

function events({ services }: Outline): Content {
  const subscribers = new Map<string, Link[]>();
  for (const { title, file, events: subscriptions } of services.values()) {
    for (const { name, anchor } of subscriptions) {
      subscribers.set(name, [...(subscribers.get(name) ?? []), { text: title, href: `${file}#${anchor}` }]);
    }
  }
  const rows = [...subscribers].map(([name, links]) => [html`<code>${name}</code>`, nameLinks(links)]);
  return table(['Event', 'Heard by'], rows);
}

function errors({ api }: Outline): Content {
  return Boolean(api['x-services']?.length) && [
    prose('An error is `{ code, message, data: { type, origin, details } }`, where `origin` is the signal in which ' +
      'it arose. Besides the errors that a signal declares, a call can end in one of these.'),
    table(['Type', 'Code', 'Meaning'], STANDARD_ERRORS.map(([type, code, meaning]) =>
      [html`<code id="errors/${type}">${type}</code>`, html`<span class="type">${code}</span>`, prose(meaning)])),
  ];
}

export function overviewPage(outline: Outline): Page {
  const { api: { info }, address, bearer, services, guides } = outline;
  const apart = [...services.values()].filter((service) => service.address && service.address.http !== address.http);
  const sections = Object.entries({
    Services: services.size > 0 && html`<ul class="cards">${[...services.values()].map(card)}</ul>`,
    'Service map': serviceMap(services),
    'Who may call what': access(outline),
    Vocabulary: vocabulary(outline),
    Events: events(outline),
    Errors: errors(outline),
  }).filter(([, body]) => body)
    .map(([title, body]) => ({ title, body, anchor: title.toLowerCase().replaceAll(' ', '-') }));
  return {
    file: 'index.html',
    title: 'Overview',
    contents: sections.map(({ title, anchor }) => ({ text: title, href: `#${anchor}` })),
    body: () => html`
      <div class="intro">
        <h1>${info.title}</h1>
        ${prose(info.description, { under: 1, relink: (href) => relink(href, guides) })}
        ${traits({
          Endpoint: (apart.length === 0 || apart.length < services.size) &&
            html`<code class="endpoint">${address.http}</code> JSON-RPC 2.0, by POST`,
          Servers: apart.map(({ title, address: own }) => html`<div><code>${own!.http}</code> ${title}</div>`),
          TCP: address.tcp && html`<code>${address.tcp}</code> one JSON text per line`,
          Access: bearer && 'Every call needs a bearer token.',
        })}
      </div>
      ${sections.map(({ title, anchor, body }) =>
        html`<section class="topic">${linkedHeading(anchor, title)}${body}</section>`)}`,
  };
}
