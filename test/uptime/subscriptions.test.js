import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import test from 'ava';
import { build } from 'esbuild';
import { guard, ServiceError } from 'signalyard';
import { rest } from 'signalyard/rest';
import { startRelay } from '../chaos/relay.js';
import { chromiumMissing, launchChromium } from '../support/chromium.js';
import { client, host } from '../support/hosting.js';
import { freePort } from '../support/ports.js';
import { ROOT } from '../support/processes.js';
import { until } from '../support/waiting.js';
import { SCHEMES } from './backends.js';

const routes = [{ method: 'GET', path: '/watch', service: 'news', signal: 'watch' }];
const upTo = (count) => Array.from({ length: count }, (_, index) => index + 1);

/** Serves the numbers up to `feed.last`, and then waits for more. */
async function serve(t, scheme, feed, port, pages = () => {}) {
  const { server } = await host(t, {
    news: (s) => s.on('watch', {}, async function* (_data, call) {
      feed.cursors.push(call.cursor);
      feed.open++;
      try {
        for (let at = Number(call.cursor ?? 0) + 1; ; at++) {
          while (at > feed.last) await sleep(20, undefined, { signal: call.abortSignal });
          yield at;
        }
      } finally {
        feed.open--;
      }
    }, { cursor: (at) => at, ...feed.options }),
  });
  const api = rest(server.services, { routes });
  const fallback = (request, response) => api(request, response, () => pages(request, response));
  const listener = await (scheme === 'tcp' ? server.listenTCP({ port }) : server.listenHTTP({ port, fallback }));
  return { server, port: listener.port, url: `${scheme}://127.0.0.1:${listener.port}` };
}

const newFeed = (last) => ({ last, cursors: [], open: 0 });

async function read(items, count) {
  const values = [];
  while (values.length < count) values.push((await items.next()).value);
  return values;
}

for (const scheme of SCHEMES) {
  test(`${scheme}: a subscription goes on from its cursor after a restart, and ends with its loop`, async (t) => {
    const feed = newFeed(100);
    const { server, port, url } = await serve(t, scheme, feed, await freePort());
    const items = client(t).connect('news', url).watch.subscribe();
    const first = await read(items, 3);
    await server.close();
    feed.last = 200;
    const later = read(items, 197);
    await sleep(500);
    await serve(t, scheme, feed, port);
    t.deepEqual([...first, ...await later], upTo(200));
    t.is(items.cursor, '200');
    const waiting = items.next();
    await items.return();
    t.true((await waiting).done);
    await until(() => feed.open === 0);
  });

  test(`${scheme}: a draining server sends its subscribers to another, and does not wait for them`, async (t) => {
    const feed = newFeed(2);
    const [first, port] = [await serve(t, scheme, feed), await freePort()];
    const items = client(t).connect('news', `${first.url},${scheme}://127.0.0.1:${port}`).watch.subscribe();
    await read(items, 2);
    await serve(t, scheme, feed, port);
    const next = items.next();
    await first.server.close({ timeout: 600_000 });
    feed.last = 3;
    t.deepEqual([(await next).value, feed.cursors], [3, [undefined, '2']]);
  });

  for (const isOpen of [true, false]) {
    test(`${scheme}: a subscription outlives a link that goes silent ${isOpen ? 'under' : 'before'} it`, async (t) => {
      const feed = newFeed(1);
      const relay = await startRelay((await serve(t, scheme, feed)).port);
      t.teardown(relay.close);
      const services = client(t);
      const items = services.connect('news', `${scheme}://127.0.0.1:${relay.port}`).watch.subscribe();
      await (isOpen ? items.next() : services.describe('news'));
      await sleep(100);
      relay.forget();
      feed.last = 2;
      t.is((await items.next()).value, isOpen ? 2 : 1);
    });
  }

  test(`${scheme}: a quiet subscription stays open, as does one whose reader takes its time`, async (t) => {
    const [quiet, busy] = [newFeed(1), newFeed(500)];
    const [few, many] = await Promise.all([quiet, busy].map(async (feed) => (
      client(t).connect('news', (await serve(t, scheme, feed)).url).watch.subscribe())));
    await Promise.all([few.next(), many.next()]);
    const next = few.next();
    await sleep(16_000);
    quiet.last = 2;
    t.deepEqual([(await next).value, (await read(many, 499)).at(-1)], [2, 500]);
    t.deepEqual([quiet.cursors, busy.cursors], [[undefined], [undefined]]);
  });
}

test('through a gateway, a subscription outlives the restart of its backend, and then of the gateway', async (t) => {
  const feed = newFeed(1);
  const backend = await serve(t, 'tcp', feed, await freePort());
  const port = await freePort();
  const startGateway = async () => {
    const { server } = await host(t, {});
    server.services.connect('news', backend.url);
    await server.listenHTTP({ port, expose: ['news.*'] });
    return server;
  };
  const gateway = await startGateway();
  const items = client(t).connect('news', `ws://127.0.0.1:${port}`).watch.subscribe();
  await items.next();
  await backend.server.close({ timeout: 600_000 });
  await serve(t, 'tcp', feed, backend.port);
  t.is(++feed.last, (await items.next()).value);
  await gateway.close({ timeout: 600_000 });
  await startGateway();
  t.is(++feed.last, (await items.next()).value);
  t.deepEqual(feed.cursors, [undefined, '1', '2']);
  await items.return();
  await until(() => feed.open === 0);
});

test('an abort, a timeout and the closing of the client end a subscription, even between attempts', async (t) => {
  const url = `tcp://127.0.0.1:${await freePort()}`;
  const services = client(t, { onError() {} });
  const { watch } = services.connect('news', url);
  const controller = new AbortController();
  const ends = [{ abortSignal: controller.signal }, { timeout: 500 }, {}]
    .map((options) => watch.subscribe({}, options).next().catch(({ type }) => type));
  t.is(await ends[1], 'timeout');
  controller.abort();
  t.is(await ends[0], 'cancelled');
  await services.close();
  t.is(await ends[2], 'cancelled');
});

test('a guard is asked again when a subscriber comes back, and its refusal ends the subscription', async (t) => {
  let asked = 0;
  const feed = { ...newFeed(1), options: { guard: guard('once', () => ++asked === 1) } };
  const [first, second] = [await serve(t, 'tcp', feed), await serve(t, 'tcp', feed)];
  const items = client(t).connect('news', `${first.url},${second.url}`).watch.subscribe();
  await items.next();
  await first.server.close();
  t.is((await t.throwsAsync(items.next(), { instanceOf: ServiceError })).type, 'unauthorized');
});

test('drainSignal lets any handler wind up, and its answer still arrives', async (t) => {
  let isWaiting = false;
  const { server } = await host(t, {
    work: (s) => s.on('poll', {}, async (_data, { drainSignal }) => {
      isWaiting = true;
      await once(drainSignal, 'abort');
      return drainSignal.reason.type;
    }),
  });
  const answer = client(t).connect('work', (await server.listenTCP()).url).poll();
  await until(() => isWaiting);
  await server.close({ timeout: 600_000 });
  t.is(await answer, 'unavailable');
});

test('a REST gateway asks its readers to come back when it drains, or cannot reach the service', async (t) => {
  const gatewayTo = async (url) => {
    const services = client(t);
    services.connect('news', url);
    const { server } = await host(t, {});
    const listener = await server.listenHTTP({ fallback: rest(services, { routes }) });
    return { server, response: await fetch(`${listener.url}/watch`, { headers: { 'last-event-id': '1' } }) };
  };
  const draining = await gatewayTo((await serve(t, 'tcp', newFeed(2))).url);
  const [text] = await Promise.all([draining.response.text(), draining.server.close()]);
  t.is(text, 'id: 2\ndata: 2\n\nretry: 250\n\n');
  const { response } = await gatewayTo(`tcp://127.0.0.1:${await freePort()}`);
  t.deepEqual([response.status, await response.text()], [200, 'retry: 250\n\n']);
});

(chromiumMissing ? test.skip : test)('in a browser, subscribers and an EventSource outlive a restart', async (t) => {
  const { outputFiles: [bundle] } = await build({
    stdin: { contents: "export * from 'signalyard/browser'", resolveDir: ROOT },
    bundle: true, format: 'esm', write: false,
  });
  const pages = ({ url }, response) => response
    .setHeader('content-type', url === '/page' ? 'text/html' : 'text/javascript')
    .end(url === '/page' ? '<!doctype html><title>Page</title>' : bundle.text);
  const feed = newFeed(3);
  const { server, port, url } = await serve(t, 'http', feed, await freePort(), pages);
  const browser = await launchChromium();
  t.teardown(() => browser.close());
  const page = await browser.newPage();
  await page.goto(`${url}/page`);
  await page.evaluate(async (origin) => {
    const { Services } = await import('/client.js');
    const seen = (globalThis.seen = [[], [], []]);
    new globalThis.EventSource('/watch').onmessage = ({ data }) => seen[2].push(Number(data));
    [origin, origin.replace('http', 'ws')].forEach(async (place, index) => {
      for await (const at of Services().connect('news', place).watch.subscribe()) seen[index].push(at);
    });
  }, url);
  const seenUpTo = (count) => until(async () => {
    const seen = await page.evaluate('seen');
    return seen.every(({ length }) => length >= count) && seen;
  }, 60_000);
  await seenUpTo(3);
  await server.close({ timeout: 600_000 });
  feed.last = 6;
  await sleep(500);
  await serve(t, 'http', feed, port);
  t.deepEqual(await seenUpTo(6), [upTo(6), upTo(6), upTo(6)]);
  t.deepEqual(feed.cursors.slice(3), ['3', '3', '3']);
});
