import { html, type Content, type Html } from '../html.js';
import type { ServicePage } from '../reference/outline.js';
import { layOutMap, portOf, type Stop, type Track } from './map-layout.js';

const BOX_HEIGHT = 40;
export const PORTS_HEIGHT = 32;
const ROW_HEIGHT = 60;
const GAP = 88;
const MARGIN = 4;
const CHARACTER_WIDTH = 8.6;

/** Past this many tracks a drawing is a tangle, and each service's own page says it better. */
export const MOST_TRACKS = 150;

/** Characters of East Asian scripts are about twice as wide as others. */
const boxWidth = (name = ''): number =>
  Math.ceil(name.replace(/[\u2E80-\uFFDF]/g, 'xx').length * CHARACTER_WIDTH) + 56;

export const ARROW = html`
  <marker id="site:arrow" viewBox="0 0 8 8" refX="7" refY="4" markerWidth="6" markerHeight="6"
    orient="auto-start-reverse"><path d="M0 0L8 4L0 8z"/></marker>`;

export type Locate = (stop: Stop) => { left: number; right: number; y: number };

export function trackPath(track: Track, tracks: Track[], locate: Locate): Html {
  const { stops, forward, backward } = track;
  const [start, ...rest] = stops.map(locate);
  start.y += Math.round(portOf(track, 'start', tracks) * PORTS_HEIGHT);
  rest.at(-1)!.y += Math.round(portOf(track, 'end', tracks) * PORTS_HEIGHT);
  let path = `M${start.right + (backward ? 3 : 0)} ${start.y}H${start.right + 12}`;
  let from = start;
  for (const to of rest) {
    const middle = (from.right + to.left) / 2;
    path += `C${middle} ${from.y} ${middle} ${to.y} ${to.left - 14} ${to.y}`;
    path += `H${to === rest.at(-1) ? to.left - (forward ? 3 : 0) : to.right + 8}`;
    from = to;
  }
  const arrow = (end: string): Html => html` marker-${end}="url(#site:arrow)"`;
  return html`<path class="track" d="${path}"${forward && arrow('end')}${backward && arrow('start')}/>`;
}

function station(stop: Stop, service: ServicePage | undefined, locate: Locate): Html {
  const { left, right, y } = locate(stop);
  const box = html`
    <rect x="${left}" y="${y - BOX_HEIGHT / 2}" width="${right - left}" height="${BOX_HEIGHT}" rx="10"/>
    <circle cx="${left + 19}" cy="${y}" r="4"/><text x="${left + 33}" y="${y + 5}">${stop.name}</text>`;
  if (!service) return html`<g class="elsewhere"><title>${stop.name} is not part of this API</title>${box}</g>`;
  const { title, file, callees } = service;
  const label = callees.length > 0 ? `${title}, which needs ${callees.join(', ')}` : title;
  return html`<a href="${file}" aria-label="${label}">${box}</a>`;
}

/** The size of a map, and where each stop is on it. */
export function measureMap(columns: Stop[][], gap = GAP): { width: number; height: number; locate: Locate } {
  let edge = MARGIN - gap;
  const spans = columns.map((column) => {
    const left = edge + gap;
    edge = left + Math.max(...column.map((stop) => boxWidth(stop.name)));
    return { left, right: edge };
  });
  const width = edge + MARGIN;
  const height = (Math.max(...columns.map((column) => column.length)) - 1) * ROW_HEIGHT + BOX_HEIGHT + 2 * MARGIN;
  const locate: Locate = ({ column, row }) => ({ ...spans[column], y: height / 2 + row * ROW_HEIGHT });
  return { width, height, locate };
}

/** Which service needs which, as inline SVG. Nothing, if none needs another. */
export function serviceMap(services: Map<string, ServicePage>): Content {
  const callers = [...services.values()].filter(({ callees }) => callees.length > 0);
  if (callers.length === 0) return false;
  if (callers.flatMap(({ callees }) => callees).length > MOST_TRACKS) {
    return html`<p>There are too many links to draw. Each service's page lists what it needs, and what needs it.</p>`;
  }

  const { columns, tracks } = layOutMap(new Map(callers.map(({ name, callees }) => [name, callees])));
  const { width, height, locate } = measureMap(columns);

  return html`
    <div class="prose"><p>An arrow runs from a service to one that it needs.</p></div>
    <div class="map scroller">
      <svg width="${width}" height="${height}" viewBox="0 0 ${width} ${height}" role="group" aria-label="Service map">
        ${ARROW}
        ${tracks.map((track) => trackPath(track, tracks, locate))}
        ${columns.flat().map((stop) => stop.name !== undefined && station(stop, services.get(stop.name), locate))}
      </svg>
    </div>`;
}
