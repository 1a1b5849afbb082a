import { html, type Content, type Html } from '../../site/html.js';
import { callersFirst, layOutMap, portOf, type Stop, type Track } from '../../site/pages/map-layout.js';
import { ARROW, type Locate, measureMap, MOST_TRACKS, PORTS_HEIGHT, trackPath } from '../../site/pages/service-map.js';
import { errorOf, type Hop } from '../hops.js';
import { counted, hueOf } from './words.js';

interface Tally {
  calls: number;
  events: number;
  failed: number;
}

/** From each place, to each other, what passed. */
type Links = Map<string, Map<string, Tally>>;

/** Stands for the callers outside the system. No service can have this name, since it has a dot. */
const OUTSIDE = '.callers';
const GAP = 200;
const ROW_HEIGHT = 100;
const CHARACTER_WIDTH = 6;

function tallyOf(hops: Hop[]): Links {
  const links: Links = new Map();
  for (const hop of hops) {
    const sender = hop.caller ?? (hop.span.side === 'client' && hop.kind === 'call' ? hop.span : undefined);
    const from = hop.parent?.place ?? sender?.process ?? OUTSIDE;
    // A call to an unknown signal may name a service that does not exist, so it is not drawn.
    if (hop.kind === 'emit' || from === hop.place || errorOf(hop)?.type === 'unknown_signal') continue;
    const targets = links.get(from) ?? links.set(from, new Map()).get(from)!;
    const tally = targets.get(hop.place) ?? targets.set(hop.place, { calls: 0, events: 0, failed: 0 }).get(hop.place)!;
    tally[hop.span.event ? 'events' : 'calls']++;
    if (errorOf(hop)) tally.failed++;
  }
  return links;
}

const nameOf = (place: string): string => (place === OUTSIDE ? 'callers' : place);

/** What passed, and then what of it failed. */
function wordsOf({ calls, events, failed }: Tally): [string, string] {
  const passed = [calls && counted(calls, 'call'), events && counted(events, 'event')].filter(Boolean).join(', ');
  return [passed, failed > 0 ? `, ${failed} failed` : ''];
}

function station(stop: Stop, hue: string, locate: Locate): Html {
  const { left, right, y } = locate(stop);
  return html`<g class="${stop.name === OUTSIDE ? 'elsewhere' : hue}">
    <rect x="${left}" y="${y - 20}" width="${right - left}" height="40" rx="10"/>
    <circle cx="${left + 19}" cy="${y}" r="4"/>
    <text x="${left + 33}" y="${y + 5}">${nameOf(stop.name!)}</text></g>`;
}

/** Points on a track where its label may stand, the best first. A track that crosses a column has a row to itself. */
function spotsOn(track: Track, tracks: Track[], locate: Locate): { x: number; y: number }[] {
  const [from, to] = track.stops.map(locate);
  if (track.stops.length > 2) return [{ x: (to.left + to.right) / 2, y: to.y }];
  const start = from.y + portOf(track, 'start', tracks) * PORTS_HEIGHT;
  const end = to.y + portOf(track, 'end', tracks) * PORTS_HEIGHT;
  return [0.5, 0.35, 0.65, 0.25, 0.75].map((t) => {
    // The track's own curve: a cubic with both control points half way across.
    const across = 1.5 * t * (1 - t) + t ** 3;
    return { x: from.right + (to.left - from.right) * across, y: start + (end - start) * t * t * (3 - 2 * t) };
  });
}

/** Each track's counts, set where they cover no other's if there is such a spot. */
function labels(tracks: Track[], tallyOn: (track: Track) => Tally, locate: Locate): Html[] {
  const taken: { x: number; y: number; width: number }[] = [];
  return tracks.map((track) => {
    const [text, failures] = wordsOf(tallyOn(track));
    const width = (text + failures).length * CHARACTER_WIDTH + 12;
    const spots = spotsOn(track, tracks, locate);
    const { x, y } = spots.find((spot) => taken.every((other) => (
      Math.abs(other.y - spot.y) > 20 || Math.abs(other.x - spot.x) > (other.width + width) / 2))) ?? spots[0];
    taken.push({ x, y, width });
    return html`<g class="tally"><rect x="${x - width / 2}" y="${y - 10}" width="${width}" height="20" rx="10"/>
      <text x="${x}" y="${y + 4}">${text}<tspan>${failures}</tspan></text></g>`;
  });
}

/** The service map, drawn from the calls and events that were seen. Where it has no room, it is a list. */
export function trafficMap(hops: Hop[]): Content {
  const links = tallyOf(hops);
  const needs = new Map([...links].map(([from, targets]) => [from, [...targets.keys()].sort()] as const).sort());
  if (needs.size === 0) return false;
  const rows = callersFirst(needs).flatMap((from) => (needs.get(from) ?? []).map((to) => {
    const [text, failures] = wordsOf(links.get(from)!.get(to)!);
    return html`<li><b>${nameOf(from)} → ${to}</b> <span>${text}<em>${failures}</em></span></li>`;
  }));
  return html`
    <header><h2>Traffic</h2><p>Who called whom, in the calls that are listed.</p></header>
    ${rows.length <= MOST_TRACKS && drawing(needs, links, hops)}
    <ul class="links">${rows}</ul>`;
}

function drawing(needs: Map<string, string[]>, links: Links, hops: Hop[]): Html {
  const { columns, tracks } = layOutMap(needs);
  const { width, height, locate } = measureMap(columns, GAP, ROW_HEIGHT);
  const hues = new Map(hops.map((hop) => [hop.place, hueOf(hop)]));
  const tallyOn = ({ stops }: Track): Tally => {
    const [left, right] = [stops[0].name!, stops.at(-1)!.name!];
    const ways = [links.get(left)?.get(right), links.get(right)?.get(left)];
    const sum = (key: keyof Tally): number => (ways[0]?.[key] ?? 0) + (ways[1]?.[key] ?? 0);
    return { calls: sum('calls'), events: sum('events'), failed: sum('failed') };
  };
  return html`
    <div class="map scroller" tabindex="0">
      <svg width="${width}" height="${height}" viewBox="0 0 ${width} ${height}" role="group" aria-label="Service map">
        ${ARROW}${tracks.map((track) => trackPath(track, tracks, locate))}
        ${labels(tracks, tallyOn, locate)}
        ${columns.flat().map((stop) => stop.name && station(stop, hues.get(stop.name) ?? 'plain', locate))}
      </svg>
    </div>`;
}
