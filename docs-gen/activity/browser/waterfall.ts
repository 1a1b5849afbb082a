import { html, type Content, type Html } from '../../site/html.js';
import { errorOf, extentOf, type Hop } from '../hops.js';
import type { Span } from '../spans.js';
import type { Shown } from './recent-calls.js';
import { counted, hueOf, timeTaken } from './words.js';

const DEEPEST_INDENT = 8;
const TAGS: Partial<Record<Hop['kind'], string>> = { emit: 'emit', event: 'event' };

/** Round times, no more than five, at which to draw lines. */
function ticksOf(length: number): number[] {
  const unit = 10 ** Math.floor(Math.log10(length / 5));
  const step = [1, 2, 5, 10].map((times) => times * unit).find((each) => length / each <= 5)!;
  return Array.from({ length: Math.ceil((length * 0.9) / step) }, (_, index) => index * step);
}

const tickLabel = (time: number): string =>
  (time >= 1000 ? `${Number((time / 1000).toPrecision(3))} s` : `${Number(time.toPrecision(3))}${time ? ' ms' : ''}`);

/** The bars are SVG, because the page's policy allows no style attribute. */
export function waterfall(trace: Shown, chosen: Hop): Html {
  const { start, end } = extentOf(trace);
  const length = Math.max(end - start, 0.1);
  const share = (time: number): string => `${((time / length) * 100).toFixed(2)}%`;
  const ticks = ticksOf(length);
  const lines = ticks.map((time) => html`<line x1="${share(time)}" x2="${share(time)}" y2="100%"/>`);
  const bar = (span: Span, kind: string): Content => {
    const width = Math.max(span.duration ?? start + length - span.start, length / 150);
    const left = Math.min(span.start - start, length - width);
    return html`<rect class="${kind}" x="${share(left)}" width="${share(width)}" y="11" height="12" rx="3"/>`;
  };

  const row = (hop: Hop): Html => {
    const { span, caller, kind } = hop;
    const error = errorOf(hop);
    const retries = (caller ?? span).retries;
    const isElsewhere = kind === 'call' && span.side === 'client';
    const classes = [hueOf(hop), `depth-${Math.min(hop.depth, DEEPEST_INDENT)}`, error && 'failed'].filter(Boolean);
    return html`
      <li><button class="hop ${classes.join(' ')}" data-hop="${span.key}" aria-current="${String(hop === chosen)}">
        <span class="what"><strong title="${hop.name}">${hop.name}</strong>
          ${TAGS[kind] && html`<small>${TAGS[kind]}</small>`}
          ${retries && html`<small>${counted(retries, 'retry', 'retries')}</small>`}
          ${error && html`<small class="failed">${error.type}</small>`}</span>
        <span class="where">${isElsewhere ? html`from ${span.process}` : span.process}</span>
        <svg aria-hidden="true">${lines}${caller && bar(caller, 'waiting')}
          ${bar(span, isElsewhere || span.duration === undefined ? 'waiting' : 'working')}</svg>
        <span class="taken">${timeTaken((span.event ? span : caller ?? span).duration)}</span>
      </button></li>`;
  };

  return html`
    <div class="waterfall">
      <div class="scale" aria-hidden="true"><span>Hop</span><span>Process</span>
        <svg>${ticks.map((time) => html`<text x="${share(time)}" y="18.5">${tickLabel(time)}</text>`)}</svg></div>
      <ol>${trace.hops.map(row)}</ol>
      ${trace.omitted > 0 && html`<p>Too long to keep whole: ${counted(trace.omitted, 'span')} left out.</p>`}
    </div>`;
}
