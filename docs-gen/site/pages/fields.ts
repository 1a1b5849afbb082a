import { html, type Content, type Html } from '../html.js';
import type { Link, Outline } from '../reference/outline.js';
import type { Member, Shape } from '../reference/shape.js';
import { slugger } from '../reference/slugs.js';
import { prose } from './prose.js';

/** Members this many levels down start folded. */
const OPEN_LEVELS = 1;

/** A longer literal starts folded. Zod's pattern for a date would fill five lines. */
const LONGEST_LITERAL = 60;

/** Of a longer list of values or names, only the first few show until it is unfolded. */
const LONGEST_LIST = 12;
const SHOWN_OF_A_LIST = 6;

const NOUNS = { field: 'field', keys: 'field', position: 'item', option: 'option' };

/** `3 signals`. */
export function counted(count: number, noun: string): string {
  return `${count.toLocaleString('en')} ${noun}${count === 1 ? '' : 's'}`;
}

function foldedIfLong(items: Html[]): Content {
  if (items.length <= LONGEST_LIST) return items;
  const rest = items.slice(SHOWN_OF_A_LIST);
  return html`${items.slice(0, SHOWN_OF_A_LIST)}
    <details class="rest"><summary>${rest.length.toLocaleString('en')} more</summary>${rest}</details>`;
}

/** Links to named things, in a row. */
export function nameLinks(links: Link[]): Content {
  return foldedIfLong(links.map(({ text, href }) => html`<a class="name" href="${href}">${text}</a> `));
}

/** A type's name, its named parts linked to their entries. */
export function typeLabel({ type }: Shape, { types }: Outline): Html {
  const pieces = type.map((piece) =>
    typeof piece === 'string' ? piece : html`<a href="${types.get(piece.named)?.href}">${piece.named}</a>`);
  return html`<span class="type">${pieces}</span>`;
}

/** Each member with its id on the page: its path under its owner's id. */
export function identified({ members }: Shape, ownerId: string): [member: Member, id: string][] {
  const slugOf = slugger();
  return members.map((member) => [member, `${ownerId}/${slugOf(member.name)}`]);
}

function literal(value: string): Html {
  const characters = [...value];
  if (characters.length <= LONGEST_LITERAL) return html` <code>${value}</code>`;
  const start = characters.slice(0, LONGEST_LITERAL / 2).join('');
  return html` <details><summary><code>${start}…</code></summary><code>${value}</code></details>`;
}

function notes({ description, facts, unconverted }: Shape): Content {
  return [
    prose(description),
    unconverted && html`<p class="callout">This schema could not be documented: ${unconverted}</p>`,
    facts.length > 0 && html`<ul class="facts">${facts.map(({ text, values = [] }) =>
      html`<li>${text}${foldedIfLong(values.map(literal))}</li>`)}</ul>`,
  ];
}

function memberRow(member: Member, id: string, outline: Outline, level: number): Html {
  const { kind, name, required, deprecated, members } = member;
  return html`
    <li id="${id}">
      <div class="member">
        <a class="member-name member-${kind}" href="#${id}" tabindex="-1">${name}</a>
        ${typeLabel(member, outline)}
        ${kind === 'field' && (required ? html`<span class="required">required</span>` : html`<span>optional</span>`)}
        ${deprecated && html`<span class="badge warning">Deprecated</span>`}
      </div>
      ${notes(member)}
      ${members.length > 0 && html`
        <details class="nested" ${level < OPEN_LEVELS && 'open'}>
          <summary>${counted(members.length, NOUNS[members[0].kind])}${member.via && ' in each'}</summary>
          ${memberList(member, id, outline, level + 1)}
        </details>`}
    </li>`;
}

function memberList(shape: Shape, id: string, outline: Outline, level: number): Content {
  const rows = identified(shape, id).map(([member, memberId]) => memberRow(member, memberId, outline, level));
  return rows.length > 0 && html`<ul class="members">${rows}</ul>`;
}

/** All that there is to say of a shape, apart from its type's name. */
export function shapeBody(shape: Shape, id: string, outline: Outline): Content {
  return [notes(shape), memberList(shape, id, outline, 0)];
}

/** A titled shape: an input, a result or an event's data. */
export function shapePart(title: string, shape: Shape, id: string, outline: Outline): Html {
  return html`
    <div class="part">
      <div class="part-title"><h3 id="${id}">${title}</h3> ${typeLabel(shape, outline)}</div>
      ${shapeBody(shape, id, outline)}
    </div>`;
}
