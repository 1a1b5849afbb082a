import { html, type Content, type Html } from '../html.js';
import type { ServicePage } from '../reference/outline.js';
import { callersFirst, layOutMap, portOf, type Stop, type Track } from './map-layout.js';

const BOX_HEIGHT = 40;
export const PORTS_HEIGHT = 32;
const MARGIN = 4;
const CHARACTER_WIDTH = 8.6;
const ACROSS = { rowHeight: 68, gap: 64 };
const DOWN = { rowHeight: 50, gap: 28, laneWidth: 16, corner: 8 };

/** Past this many tracks a drawing is a tangle, and each service's own page says it better. */
export const MOST_TRACKS = 150;

/** A drawing that would shrink further than this is hard to read. */
const SMALLEST_SCALE = 0.75;
/** The widths of page that the stylesheet can tell apart. */
const PAGE_WIDTHS = [280, 500, 750, 1000];

type Needs = Map<string, string[]>;
interface Place { left: number; right: number; y: number }
export type Locate = (stop: Stop) => Place;

/** Each service with the tracks that leave it, so that they can be lit together. */
interface Drawing {
  width: number;
  height: number;
  stations: { name: string; place: Place; tracks: Content }[];
}

/** Characters of East Asian scripts are about twice as wide as others. */
const boxWidth = (name = ''): number =>
  Math.ceil(name.replace(/[\u2E80-\uFFDF]/g, 'xx').length * CHARACTER_WIDTH) + 48;

const marker = (name: string): Html => html`
  <marker id="site:${name}" viewBox="0 0 8 8" refX="7" refY="4" markerWidth="8" markerHeight="8"
    markerUnits="userSpaceOnUse" orient="auto-start-reverse"><path d="M0 0L8 4L0 8z"/></marker>`;

/** What a drawing must hold for `trackPath` to have arrowheads. */
export const ARROW = marker('across');

export function trackPath(track: Track, tracks: Track[], locate: Locate): Html {
  const { stops, forward, backward } = track;
  const [start, ...rest] = stops.map(locate);
  start.y += Math.round(portOf(track, 'start', tracks) * PORTS_HEIGHT);
  rest.at(-1)!.y += Math.round(portOf(track, 'end', tracks) * PORTS_HEIGHT);
  let path = `M${start.right + (backward ? 3 : 0)} ${start.y}H${start.right + 8}`;
  let from = start;
  for (const to of rest) {
    const middle = (from.right + to.left) / 2;
    path += `C${middle} ${from.y} ${middle} ${to.y} ${to.left - 12} ${to.y}`;
    path += `H${to === rest.at(-1) ? to.left - (forward ? 3 : 0) : to.right + 8}`;
    from = to;
  }
  const arrow = (end: string): Html => html` marker-${end}="url(#site:across)"`;
  return html`<path class="track" d="${path}"${forward && arrow('end')}${backward && arrow('start')}/>`;
}

/** The size of a map that runs across the page, and where each stop is on it. */
export function measureMap(
  columns: Stop[][],
  gap = ACROSS.gap,
  rowHeight = ACROSS.rowHeight,
): { width: number; height: number; locate: Locate } {
  let edge = MARGIN - gap;
  const spans = columns.map((column) => {
    const left = edge + gap;
    edge = left + Math.max(...column.map((stop) => boxWidth(stop.name)));
    return { left, right: edge };
  });
  const reach = ({ name, row }: Stop): number => Math.abs(row) * rowHeight + (name === undefined ? 0 : BOX_HEIGHT / 2);
  const middle = Math.ceil(Math.max(...columns.flat().map(reach))) + MARGIN;
  const locate = ({ column, row }: Stop): Place => ({ ...spans[column], y: Math.round(middle + row * rowHeight) });
  return { width: edge + MARGIN, height: 2 * middle, locate };
}

/** Services in columns, with callers on the left. */
function across(needs: Needs): Drawing {
  const { columns, tracks } = layOutMap(needs);
  const { width, height, locate } = measureMap(columns);
  const stations = columns.flat().filter(({ name }) => name !== undefined).map((stop) => ({
    name: stop.name!,
    place: locate(stop),
    tracks: tracks.filter(({ stops, forward }) => stops.at(forward ? 0 : -1) === stop)
      .map((track) => trackPath(track, tracks, locate)),
  }));
  return { width, height, stations };
}

/** Services one under another, for a narrow page. Each caller has a lane beside them, and a branch for each need. */
function down(needs: Needs): Drawing {
  const { rowHeight, gap, laneWidth, corner } = DOWN;
  const names = callersFirst(needs);
  const right = MARGIN + Math.max(...names.map((name) => boxWidth(name)));
  const yOf = (name: string): number => MARGIN + BOX_HEIGHT / 2 + names.indexOf(name) * rowHeight;
  // The callers that are furthest down get the inner lanes, so that few branches cross a lane.
  const lanes = names.filter((name) => needs.has(name)).reverse();
  const branch = (caller: string, callee: string): Html => {
    const [x, from, to] = [right + gap + lanes.indexOf(caller) * laneWidth, yOf(caller) + 9, yOf(callee) - 9];
    const turn = Math.sign(to - from) * corner;
    const path = `M${right} ${from}H${x - corner}q${corner} 0 ${corner} ${turn}V${to - turn}` +
      `q0 ${turn} ${-corner} ${turn}H${right + 3}`;
    return html`<path class="branch" d="${path}" marker-end="url(#site:down)"/>`;
  };
  return {
    width: right + gap + (lanes.length - 1) * laneWidth + MARGIN,
    height: yOf(names.at(-1)!) + BOX_HEIGHT / 2 + MARGIN,
    stations: names.map((name) => ({
      name,
      place: { left: MARGIN, right, y: yOf(name) },
      tracks: needs.get(name)?.map((callee) => branch(name, callee)),
    })),
  };
}

function station(name: string, { left, right, y }: Place, service: ServicePage | undefined): Html {
  const box = html`
    <rect x="${left}" y="${y - BOX_HEIGHT / 2}" width="${right - left}" height="${BOX_HEIGHT}" rx="10"/>
    <circle cx="${left + 17}" cy="${y}" r="4"/><text x="${left + 30}" y="${y + 5}">${name}</text>`;
  if (!service) return html`<g class="elsewhere"><title>${name} is not part of this API</title>${box}</g>`;
  const { title, file, callees } = service;
  const label = callees.length > 0 ? `${title}, which needs ${callees.join(', ')}` : title;
  return html`<a href="${file}" aria-label="${label}">${box}</a>`;
}

function picture(kind: string, { width, height, stations }: Drawing, services: Map<string, ServicePage>): Html {
  return html`
    <svg class="${kind}" width="${width}" height="${height}" viewBox="0 0 ${width} ${height}" role="group"
      aria-label="Service map">
      ${marker(kind)}
      ${stations.map(({ name, place, tracks }) =>
        html`<g class="station">${tracks}${station(name, place, services.get(name))}</g>`)}
    </svg>`;
}

/** Which service needs which, as inline SVG: across a page that has room, else down it. Nothing, if none needs one. */
export function serviceMap(services: Map<string, ServicePage>): Content {
  const callers = [...services.values()].filter(({ callees }) => callees.length > 0);
  if (callers.length === 0) return false;
  if (callers.flatMap(({ callees }) => callees).length > MOST_TRACKS) {
    return html`<p>There are too many links to draw. Each service's page lists what it needs, and what needs it.</p>`;
  }
  const needs = new Map(callers.map(({ name, callees }) => [name, callees]));
  const wide = across(needs);
  const room = PAGE_WIDTHS.find((width) => width >= wide.width * SMALLEST_SCALE);
  return html`
    <div class="prose"><p>An arrow runs from a service to one that it needs.</p></div>
    <div class="map" ${room && html`data-room="${room}"`}>
      ${room && picture('across', wide, services)}
      ${room !== PAGE_WIDTHS[0] && picture('down', down(needs), services)}
    </div>`;
}
