import { get } from 'node:http';
import { createInterface } from 'node:readline';
import { listening } from '../cli/commands.js';
import { until } from '../support/waiting.js';

/** Starts `signalyard serve` for a whole file of tests. `stop` ends it, and resolves to its exit status. */
export async function serving(args, cwd) {
  const cleanUps = [];
  const running = await listening({ teardown: (cleanUp) => cleanUps.push(cleanUp) }, ['serve', ...args], { cwd });
  const feed = /data-feed="(.*?)"/.exec((await ask(running.activity)).body)[1];
  const traces = new Map();
  const updates = [];
  const reading = get(feed, (input) => createInterface({ input }).on('error', () => {}).on('line', (line) => {
    if (!line) return;
    updates.push(line);
    const { traces: changed, oldest } = JSON.parse(line.slice('data: '.length));
    for (const trace of changed) traces.set(trace.id, trace);
    for (const { id, serial } of traces.values()) if (serial < oldest) traces.delete(id);
  })).on('error', () => {});
  return {
    ...running,
    feed,
    traces,
    /** All that the feed has sent, as text. */
    updates,
    /** The newest trace that has an ended call of this method, and at least so many spans. */
    traceOf: (method, count = 1) => until(() => [...traces.values()].findLast(({ spans }) => spans.length >= count
      && spans.every(({ duration }) => duration !== undefined) && spans.some((span) => span.method === method))),
    logged: () => running.output.stdout.split('\n').slice(0, -1).filter((line) => line.startsWith('{')).map(JSON.parse),
    scrape: async () => (await ask(running.metrics)).body,
    async call(method, params, { headers, meta, signal } = {}) {
      const body = JSON.stringify({ jsonrpc: '2.0', id: 1, method, params, meta });
      return (await fetch(running.http, { method: 'POST', headers, body, signal })).json();
    },
    stop() {
      reading.destroy();
      running.child.kill();
      return running.exited.finally(() => cleanUps.forEach((cleanUp) => cleanUp()));
    },
  };
}

/** A GET that may set any header, as `fetch` may not. Of an event stream it reads nothing. */
export function ask(url, headers) {
  return new Promise((resolve, reject) => get(url, { headers }, async (response) => {
    const isStream = response.headers['content-type'] === 'text/event-stream';
    const body = isStream ? void response.destroy() : (await response.setEncoding('utf8').toArray()).join('');
    resolve({ status: response.statusCode, headers: response.headers, body });
  }).on('error', reject));
}
