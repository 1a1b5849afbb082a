import { html, type Html } from '../../site/html.js';
import { errorOf, extentOf, type Hop } from '../hops.js';
import type { Trace } from '../spans.js';
import { counted, timeOfDay, timeTaken } from './words.js';

/** A trace with its rows worked out. */
export interface Shown extends Trace {
  hops: Hop[];
}

/** What went wrong in a trace. An event's handler may fail although the call that emitted it has its result. */
export function failureOf({ hops }: Shown): string | undefined {
  return hops.map(errorOf).find(Boolean)?.type;
}

export function processesIn({ spans }: Trace): number {
  return new Set(spans.map(({ pid }) => pid)).size;
}

function item(trace: Shown, isChosen: boolean): Html {
  const [{ name, span }] = trace.hops;
  const { start, end, isRunning } = extentOf(trace);
  const failure = failureOf(trace);
  const state = failure ? 'failed' : isRunning ? 'running' : 'answered';
  // A long route is cut short, and its signal tells it from the others.
  const size = `${span.route ? `${span.method} · ` : ''}${counted(trace.hops.length + trace.omitted, 'hop')}`;
  return html`
    <li><button class="${state}" data-trace="${trace.id}" aria-current="${String(isChosen)}">
      <strong title="${name}">${name}</strong><span>${timeTaken(isRunning ? undefined : end - start)}</span>
      <small>${failure ? html`<em>${failure}</em>` : size}</small>
      <small>${timeOfDay(span.time)}</small>
    </button></li>`;
}

export function recentCalls(traces: Shown[], chosen: Shown | undefined): Html {
  return html`<ol>${traces.map((trace) => item(trace, trace === chosen))}</ol>`;
}
