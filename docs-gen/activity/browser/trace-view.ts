import { highlight } from '../../site/highlight.js';
import { html, separated, type Content, type Html } from '../../site/html.js';
import { errorOf, extentOf, type Hop } from '../hops.js';
import { type Excerpt, HIDDEN } from '../spans.js';
import { processesIn, type Shown } from './recent-calls.js';
import { waterfall } from './waterfall.js';
import { counted, hueOf, outcomeOf, timeOfDay, timeTaken } from './words.js';

const LINE = 46;

/** JSON in which whatever fits on a line stands on one. `label` is what stands before it there. */
function compactJson(value: unknown, indent = '', label = ''): string {
  if (typeof value !== 'object' || value === null) return JSON.stringify(value) ?? 'null';
  const isList = Array.isArray(value);
  const members = Object.entries(value).map(([name, member]) => {
    const own = isList ? '' : `${JSON.stringify(name)}: `;
    return own + compactJson(member, `${indent}  `, own);
  });
  const line = isList ? `[${members.join(', ')}]` : `{ ${members.join(', ')} }`.replace('{  }', '{}');
  if ((indent + label + line).length <= LINE && !line.includes('\n')) return line;
  return `${line[0]}\n${members.map((member) => `${indent}  ${member}`).join(',\n')}\n${indent}${line.at(-1)}`;
}

function pane(title: string, content: Content, note?: Content): Html {
  return html`<figure class="${title === 'Error' ? 'wraps' : ''}"><figcaption>${title}<span>${note}</span></figcaption>
    <pre tabindex="0"><code>${content}</code></pre></figure>`;
}

function valuePane(title: string, excerpt: Excerpt | undefined, absent: string): Html {
  if (excerpt?.value === undefined) return pane(title, html`<span class="comment">${excerpt ? 'None' : absent}</span>`);
  return pane(title, highlight(compactJson(excerpt.value), 'json'), excerpt.isCut && 'shortened');
}

function answerPane(hop: Hop): Html {
  const { items, result, duration, event } = hop.span;
  const error = errorOf(hop);
  if (error) {
    const { stack, ...fields } = error;
    const trail = stack && html`<span class="comment">${`\n\n${stack}`}</span>`;
    return pane('Error', [highlight(compactJson(fields), 'json'), trail]);
  }
  if (items) {
    const shown = items.first.map((item) => compactJson(item)).join('\n');
    const note = items.count > items.first.length ? `the first ${items.first.length} of ${items.count}` : items.count;
    return pane('Items', highlight(shown, 'json'), note);
  }
  return valuePane('Result', result, duration === undefined ? 'Not yet' : event ? 'An event has none' : 'None');
}

function withoutHidden(value: unknown): unknown {
  if (typeof value !== 'object' || value === null) return value === HIDDEN ? undefined : value;
  if (Array.isArray(value)) return value.map(withoutHidden);
  return Object.fromEntries(Object.entries(value).map(([name, member]) => [name, withoutHidden(member)]));
}

/** The console gets the data without its credentials. Data that was cut short would make another call, so none goes. */
function consoleLink({ span: { method, data, route, event } }: Hop, signals: string[]): Content {
  if (event || !signals.includes(method)) return false;
  const json = data && !data.isCut && JSON.stringify(withoutHidden(data.value ?? {}));
  const fields = new URLSearchParams({ call: method, ...(json && { data: json }), ...(route && { route }) });
  return html`<a class="to-console" href="index.html#${fields.toString()}">Open in console</a>`;
}

function hopDetails(hop: Hop, signals: string[]): Html {
  const { span, caller, kind } = hop;
  const meta = Object.keys(span.meta ?? {});
  const verb = { forward: 'Forwarded by', route: 'Routed by', emit: 'Emitted by', call: 'In', event: 'In' }[kind];
  const facts = [
    html`${kind === 'call' && span.side === 'client' ? 'Sent by' : verb} <b>${span.process}</b> (pid ${span.pid})`,
    caller?.duration !== undefined && span.duration !== undefined && kind !== 'event'
      ? `${timeTaken(span.duration)} of the ${timeTaken(caller.duration)} that its caller waited`
      : timeTaken(span.duration),
  ];
  return html`
    <div class="details ${hueOf(hop)}">
      <header><h3>${hop.name}</h3>${outcomeOf(hop)}${consoleLink(hop, signals)}</header>
      <p>${separated(facts, ' · ')}${meta.map((name) => html` <code>meta.${name}: ${HIDDEN}</code>`)}</p>
      <div class="panes">${valuePane('Data', span.data, 'Not recorded')}${answerPane(hop)}</div>
    </div>`;
}

/** One trace: its waterfall, and all that is known of the chosen hop. `signals` are those that have a console. */
export function traceView(trace: Shown, chosen: Hop, signals: string[]): Html {
  const [root] = trace.hops;
  const { start, end, isRunning } = extentOf(trace);
  const facts = [
    timeOfDay(root.span.time),
    counted(trace.hops.length, 'hop'),
    counted(processesIn(trace), 'process', 'processes'),
    timeTaken(isRunning ? undefined : end - start),
  ];
  return html`
    <header><h2>${root.name}</h2><p>${facts.join(' · ')}</p><code title="Trace id">${trace.id}</code></header>
    ${waterfall(trace, chosen)}
    ${hopDetails(chosen, signals)}`;
}
