import { html, type Html } from '../../site/html.js';
import { errorOf, type Hop } from '../hops.js';

const HUES = 6;
const hues = new Map<string, number>();

export function timeTaken(milliseconds: number | undefined): string {
  if (milliseconds === undefined) return 'running';
  if (milliseconds >= 1000) return `${(milliseconds / 1000).toFixed(milliseconds < 10_000 ? 2 : 0)} s`;
  return `${milliseconds.toFixed(milliseconds < 100 ? 1 : 0)} ms`;
}

export function timeOfDay(time: number): string {
  return new Date(time).toTimeString().slice(0, 8);
}

export function counted(count: number, one: string, many = `${one}s`): string {
  return `${count} ${count === 1 ? one : many}`;
}

/** Gives colours to the services that have none. In the description's order, they are the same at each visit. */
export function reserveHues(services: string[]): void {
  for (const service of services) if (!hues.has(service)) hues.set(service, hues.size % HUES);
}

/** The class that colours a hop. A service keeps its colour, and what only hands calls on has none. */
export function hueOf({ kind, place, parent }: Hop): string {
  if (kind === 'emit' && parent) return hueOf(parent);
  if (kind !== 'call' && kind !== 'event') return 'plain';
  reserveHues([place]);
  return `hue-${hues.get(place)}`;
}

export function outcomeOf(hop: Hop): Html {
  const error = errorOf(hop);
  if (error) return html`<span class="badge failed">${error.type}</span>`;
  return hop.span.duration === undefined
    ? html`<span class="badge streaming">running</span>`
    : html`<span class="badge">ok</span>`;
}
