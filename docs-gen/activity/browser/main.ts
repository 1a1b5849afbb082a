import { fill, find, findAll, onClick } from '../../site/browser/dom.js';
import { html, type Content } from '../../site/html.js';
import { errorOf, hopsOf } from '../hops.js';
import type { Update } from '../spans.js';
import { readFeed } from './feed.js';
import { failureOf, recentCalls, type Shown } from './recent-calls.js';
import { traceView } from './trace-view.js';
import { trafficMap } from './traffic.js';
import { reserveHues } from './words.js';

const root = find('.activity');
const signals: string[] = JSON.parse(root.dataset.signals!);
const sieve = find<HTMLInputElement>('.sieve');
const isPressed = (selector: string): boolean => find(selector).ariaPressed === 'true';

const traces = new Map<string, Shown>();
/** What the page shows, which under Pause is not the latest. */
let listed: Shown[] = [];
let isLive = false;
/** Until the reader chooses a trace, the page follows the newest. A chosen one stays after it has left the history. */
let chosenTrace: Shown | undefined;
let chosenHop: string | undefined;
const written = new Map<string, string>();
/** A click is lost if its element is replaced between the press and the release, so news waits. */
let isPointerDown = false;

/** Leaves a part alone unless it has changed, and keeps the reader's place in it. */
function write(selector: string, content: Content): void {
  const part = find(selector);
  const markup = html`${content}`;
  if (written.get(selector) === markup.markup) return;
  written.set(selector, markup.markup);
  const { trace, hop } = part.querySelector<HTMLElement>(':focus')?.dataset ?? {};
  const scrollers = () => findAll('.waterfall ol, .map', part);
  const places = scrollers().map(({ scrollLeft: left, scrollTop: top }) => ({ left, top }));
  fill(part, markup);
  scrollers().forEach((scroller, at) => scroller.scrollTo(places[at]));
  part.querySelector<HTMLElement>(`[data-trace="${trace}"], [data-hop="${hop}"]`)?.focus({ preventScroll: true });
}

function isWanted(trace: Shown): boolean {
  const words = [trace.id, ...trace.hops.flatMap((hop) => [hop.name, errorOf(hop)?.type])].join(' ').toLowerCase();
  return words.includes(sieve.value.trim().toLowerCase()) && (!isPressed('.only-failed') || !!failureOf(trace));
}

function show(): void {
  const isPaused = isPressed('.pause');
  if (!isPaused) listed = [...traces.values()].sort((a, b) => b.serial - a.serial);
  const wanted = listed.filter(isWanted);
  chosenTrace &&= listed.find(({ id }) => id === chosenTrace!.id) ?? chosenTrace;
  const trace = chosenTrace ?? wanted.at(0);
  // An error is passed up from where it arose, which is the hop worth seeing.
  const hop = trace?.hops.find(({ span }) => span.key === chosenHop) ?? trace?.hops.findLast(errorOf) ?? trace?.hops[0];

  const state = isLive ? (isPaused ? 'Paused' : 'Live') : 'Not connected';
  find('.pulse').dataset.state = state;
  write('.pulse', state);
  write('.recent-calls', wanted.length > 0 && recentCalls(wanted, trace));
  write('.trace', trace && hop ? traceView(trace, hop, signals) : emptiness());
  write('.traffic', trafficMap(wanted.flatMap(({ hops }) => hops)));
}

function emptiness(): Content {
  if (listed.length > 0) return html`<div class="nothing"><h2>No call matches</h2></div>`;
  return html`<div class="nothing"><h2>No calls yet</h2>
    <p>Make one, from <a href="index.html">a signal's console</a> or anywhere else, and it appears here.</p></div>`;
}

function take({ traces: changed, oldest }: Update): void {
  for (const trace of changed) traces.set(trace.id, { ...trace, hops: hopsOf(trace) });
  for (const { id, serial, hops } of traces.values()) if (serial < oldest || hops.length === 0) traces.delete(id);
  if (!isPointerDown) show();
}

root.addEventListener('pointerdown', ({ button }) => (isPointerDown = button === 0));
for (const release of ['pointerup', 'pointercancel']) {
  addEventListener(release, () => setTimeout(() => {
    isPointerDown = false;
    show();
  }));
}
onClick('[data-trace]', ({ dataset }) => {
  const trace = listed.find(({ id }) => id === dataset.trace);
  // Choosing it a second time goes back to following the newest.
  chosenTrace = trace === chosenTrace ? undefined : trace;
  chosenHop = undefined;
  show();
});
onClick('[data-hop]', ({ dataset }) => {
  chosenHop = dataset.hop;
  chosenTrace ??= listed.find(({ spans }) => spans.some(({ key }) => key === chosenHop));
  show();
});
onClick('.only-failed, .pause', (button) => {
  button.ariaPressed = String(button.ariaPressed !== 'true');
  if (button.matches('.only-failed')) chosenTrace = undefined;
  show();
});
sieve.addEventListener('input', () => {
  chosenTrace = undefined;
  show();
});
reserveHues(signals.map((method) => method.split('.')[0]));
readFeed(root.dataset.feed!, take, (state) => {
  isLive = state;
  show();
});
