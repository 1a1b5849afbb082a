import { once } from 'node:events';
import { createServer } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import { gzipSync } from 'node:zlib';
import test from 'ava';
import { build } from 'esbuild';
import { chromiumMissing, launchChromium } from '../support/chromium.js';
import { host } from '../support/hosting.js';
import { ROOT } from '../support/processes.js';
import { until } from '../support/waiting.js';

const browserTest = chromiumMissing ? test.skip : test.serial;

// For the browser platform, esbuild fails on any import of a Node built-in.
const { outputFiles: [bundle], metafile } = await build({
  stdin: { contents: "export * from 'signalyard/browser'", resolveDir: ROOT },
  bundle: true, minify: true, format: 'esm', platform: 'browser', write: false, metafile: true,
});

let browser;
let page;
let pages;
let origin;
/** Takes what the page's own origin gets under `/rpc`. */
let mounted;

test.before(async () => {
  if (chromiumMissing) return;
  pages = createServer((request, response) => {
    if (request.url === '/rpc') return mounted(request, response);
    response.setHeader('content-type', request.url === '/client.js' ? 'text/javascript' : 'text/html');
    response.end(request.url === '/client.js' ? bundle.text : '<!doctype html><title>Page</title>');
  });
  await once(pages.listen(0, '127.0.0.1'), 'listening');
  origin = `http://localhost:${pages.address().port}`;
  browser = await launchChromium();
  page = await browser.newPage();
  await page.goto(origin);
  await page.evaluate(async () => {
    window.signalyard = await import('/client.js');
    window.failure = (call) => call.then(() => 'no failure', ({ type, message, data }) => ({ type, message, data }));
    window.unhandled = [];
    window.onunhandledrejection = ({ reason }) => window.unhandled.push(String(reason));
  });
});

test.after.always(async () => {
  await browser?.close();
  pages?.close();
});

/** Runs `work({ shop, services, ... })` in the page, with a client that is closed afterwards. */
async function inPage(t, url, work) {
  const { result, unhandled } = await page.evaluate(`(async () => {
    const url = ${JSON.stringify(url)};
    const services = signalyard.Services({ retry: { backoff: 1 } });
    const result = await (${work})({ ...signalyard, services, shop: services.connect('shop', url), url, failure });
    await services.close();
    return { result, unhandled };
  })()`);
  t.deepEqual(unhandled, []);
  return result;
}

async function startShop(t, scheme, options = { cors: { origins: [origin], credentials: true } }) {
  const seen = { notes: [], produced: 0, requests: new Set() };
  const { server } = await host(t, {
    shop: (s) => s.on('echo', s.Any(), async (data, { headers }) => seen.requests.add(headers) && data)
      .on('order', { count: s.Integer({ min: 1 }) }, () => 'ordered')
      .on('context', {}, async (_data, { meta, headers }) => ({ meta, cookie: headers.cookie }))
      .on('note', { note: s.String() }, ({ note }) => void seen.notes.push(note))
      .on('noted', { note: s.String() }, ({ note }) => until(() => seen.notes.includes(note)))
      .on('hold', { name: s.String() }, async ({ name }, { abortSignal, update }) => {
        update('holding');
        await Promise.race([once(abortSignal, 'abort'), until(() => abortSignal.aborted || seen.notes.includes(name))]);
        if (abortSignal.aborted) seen.notes.push(`aborted ${name}`);
        return name;
      })
      .on('count', { to: s.Integer(), padding: s.Integer({ default: 0 }) }, async function* ({ to, padding }) {
        try {
          for (seen.produced = 0; seen.produced < to;) yield `${++seen.produced}${'é'.repeat(padding)}`;
        } finally {
          seen.notes.push(`counted to ${to}`);
        }
      })
      .on('login', {}, async (_data, { cookies }) => cookies.set('user', await sleep(20, 'ada')))
      .on('copy', { file: s.File() }, async ({ file }, { cookies }) => (
        new File([await file.arrayBuffer()], `${cookies.get('user')}-${file.name}`, file)), { result: s.File() })
      .on('refuse', { file: s.File({ maxBytes: 1 }) }, () => {})
      .on('produced', {}, () => seen.produced),
  });
  return { server, seen, url: (await server.listenHTTP(options)).url.replace('http', scheme) };
}

test('the whole browser client is at most 14 kB gzipped, and has no dependency', (t) => {
  const { length } = gzipSync(bundle.contents, { level: 9 });
  t.log(`${length} bytes`);
  t.true(length <= 14_000, `${length} bytes`);
  t.deepEqual(Object.keys(metafile.inputs).filter((path) => path.includes('node_modules')), []);
});

test('a page that only tells errors apart gets none of the client', async (t) => {
  const { outputFiles: [{ text }] } = await build({
    stdin: { contents: "export { isErrorOf, ServiceError } from 'signalyard/browser'", resolveDir: ROOT },
    bundle: true, minify: true, format: 'esm', platform: 'browser', write: false,
  });
  t.true(text.length < 1500, text);
});

for (const scheme of ['http', 'ws']) {
  browserTest(`${scheme}: a page on a listed origin makes calls and notifications, and gets errors`, async (t) => {
    const { url } = await startShop(t, scheme);
    const [echoed, large, invalid, context] = await inPage(t, url, async ({ shop, services, failure }) => {
      services.use((_data, { meta }, next) => Object.assign(meta, { authorization: 'Bearer a' }) && next());
      await services.notify('shop', 'note', { note: 'sent' });
      await shop.noted({ note: 'sent' });
      const text = '字😀'.repeat(100_000);
      const values = [0, 'é', { bytes: new Uint8Array([1, 2]), when: new Date(0) }];
      return [
        await Promise.all(values.map((each) => shop.echo(each))),
        await shop.echo(text) === text,
        await failure(shop.order({ count: 0 })),
        await shop.context(),
      ];
    });
    t.deepEqual([echoed, large], [[0, 'é', { bytes: 'AQI=', when: '1970-01-01T00:00:00.000Z' }], true]);
    t.like(invalid, { type: 'invalid_params', data: { issues: [{ path: ['count'] }] } });
    t.deepEqual(context.meta, { authorization: 'Bearer a' });
  });

  browserTest(`${scheme}: progress arrives, and an abort or a timeout ends its own call only`, async (t) => {
    const { url } = await startShop(t, scheme);
    t.deepEqual(await inPage(t, url, async ({ shop, services, failure }) => {
      const job = services.start('shop', 'hold', { name: 'a' }, { onUpdate: () => job.cancel() });
      const spared = shop.hold({ name: 'b' });
      const cancelled = await failure(job.result);
      await shop.noted({ note: 'aborted a' });
      await shop.note({ note: 'b' });
      const late = await failure(shop.hold({ name: 'c' }, { timeout: 50 }));
      return [cancelled.type, services.poll(job.id), await spared, late.type];
    }), ['cancelled', 'holding', 'b', 'timeout']);
  });

  browserTest(`${scheme}: a stream is read in order, held back by its reader, and ended by leaving`, async (t) => {
    const { url } = await startShop(t, scheme);
    const [items, produced] = await inPage(t, url, async ({ shop }) => {
      const read = [];
      for await (const item of shop.count.stream({ to: 200, padding: 500 })) read.push(parseInt(item));
      const endless = shop.count.stream({ to: 20_000, padding: 8000 });
      await endless.next();
      let count = 0;
      for (let before; before !== count; count = await shop.produced()) {
        before = count;
        await new Promise((resolve) => setTimeout(resolve, 100));
      }
      await endless.return();
      await shop.noted({ note: 'counted to 20000' });
      return [read, count];
    });
    t.deepEqual(items, Array.from({ length: 200 }, (_, index) => index + 1));
    t.true(produced < 10_000, `${produced} items were produced`);
  });

  browserTest(`${scheme}: closing the client rejects a running call and aborts its handler`, async (t) => {
    const { url, seen } = await startShop(t, scheme);
    const { type } = await inPage(t, url, ({ shop, services, failure }) => (
      failure(shop.hold({ name: 'a' }, { onUpdate: services.close }))));
    t.is(type, 'cancelled');
    await until(() => seen.notes.includes('aborted a'));
  });

  browserTest(`${scheme}: a page on an origin that is not listed runs nothing`, async (t) => {
    const { url, seen } = await startShop(t, scheme, { cors: { origins: ['https://other.test'] } });
    const { type } = await inPage(t, url, async ({ shop, failure, url }) => {
      const body = '{"jsonrpc":"2.0","id":1,"method":"shop.note","params":{"note":"needs no preflight"}}';
      await fetch(url.replace('ws', 'http'), { method: 'POST', mode: 'no-cors', body }).catch(() => {});
      return failure(shop.note({ note: 'called' }));
    });
    t.deepEqual([type, seen.notes], ['unavailable', []]);
  });
}

browserTest("a tick's calls share requests unless `batch` is off, and one given up is never sent", async (t) => {
  const { url, seen } = await startShop(t, 'http');
  t.is(await inPage(t, url, async ({ shop, services, url, HTTPClient, failure }) => {
    const controller = new AbortController();
    const givenUp = failure(shop.note({ note: 'given up' }, { abortSignal: controller.signal }));
    controller.abort();
    const [, ...all] = await Promise.all([givenUp, ...Array.from({ length: 150 }, (_, index) => shop.echo(index))]);
    services.connect('shop', HTTPClient(url, { batch: false }));
    await Promise.all([shop.echo(1), shop.echo(2), shop.echo(3)]);
    return all.every((each, index) => each === index);
  }), true);
  t.deepEqual([seen.requests.size, seen.notes], [2 + 3, []]);
});

browserTest('headers are sent, and cookies go to another origin only if asked', async (t) => {
  const { url } = await startShop(t, 'http');
  const [without, asked] = await inPage(t, url, async ({ shop, services, url, HTTPClient }) => {
    document.cookie = 'session=1';
    const before = await shop.context();
    const options = { credentials: 'include', headers: { Authorization: 'Bearer b' } };
    services.connect('shop', HTTPClient('http://localhost', Number(new URL(url).port), options));
    return [before, await shop.context()];
  });
  t.deepEqual([without, asked], [{ meta: {} }, { meta: { authorization: 'Bearer b' }, cookie: 'session=1' }]);
});

browserTest("a relative URL reaches the page's own server, which needs no cors", async (t) => {
  const { server } = await startShop(t, 'http');
  mounted = server.httpHandler();
  pages.once('upgrade', mounted.upgrade);
  t.deepEqual(await inPage(t, '/rpc', async ({ shop, services, HTTPClient, WebSocketClient }) => [
    await shop.echo('fetch'),
    await services.connect('shop', WebSocketClient('/rpc')).echo('socket'),
    await services.connect('any', HTTPClient('/rpc', { plain: true }))['shop.echo']('plain'),
  ]), ['fetch', 'socket', 'plain']);
});

browserTest("a proxy's page, an answer past the limit and a wrong URL each give a clear error", async (t) => {
  const replies = [[502, '<h1>Bad Gateway'], [401, '{"error":"no"}'], [200, '<p>Sign in'], [200, ' '.repeat(5000)]];
  mounted = (_request, response) => response.writeHead(replies[0][0]).end(replies.shift()[1]);
  const errors = await inPage(t, '/rpc', async ({ Services, HTTPClient, failure }) => {
    const shop = Services({ retry: false, limits: { messageBytes: 1000 } }).connect('shop', '/rpc');
    const all = [];
    while (all.length < 4) all.push(await failure(shop.echo(1)));
    return [...all, await failure(Promise.resolve('localhost:7001').then(HTTPClient))];
  });
  t.deepEqual(errors.map(({ type }) => type), ['unavailable', 'unauthorized', 'unavailable', 'too_large', undefined]);
  [/HTTP 502/, /HTTP 401/, /not JSON-RPC: <p>/, /limits.messageBytes/, /URL starts with/]
    .forEach((pattern, index) => t.regex(errors[index].message, pattern));
});

browserTest('a page signs in by a cookie that it cannot read, and sends and gets files on both channels', async (t) => {
  const url = (await startShop(t, 'http')).url.replace('127.0.0.1', 'localhost');
  t.teardown(() => page.context().clearCookies());
  const copied = ['ada-é.bin', 'image/png', true, 'too_large'];
  t.deepEqual(await inPage(t, url, async ({ services, url, HTTPClient, failure }) => {
    const posting = services.connect('shop', HTTPClient(url, { credentials: 'include' }));
    await Promise.all([posting.echo(1), posting.login()]);
    const bytes = Uint8Array.from({ length: 2_000_000 }, (_, at) => at % 251);
    const file = new File([bytes], 'é.bin', { type: 'image/png' });
    const copy = async (shop) => {
      const got = await shop.copy({ file });
      const back = new Uint8Array(await new Response(got.stream()).arrayBuffer());
      const isSame = back.length === bytes.length && back.every((byte, at) => byte === bytes[at]);
      return [got.name, got.type, isSame, (await failure(shop.refuse({ file }))).type];
    };
    const overHTTP = await copy(posting);
    return [document.cookie.includes('ada'), overHTTP, await copy(services.connect('shop', url.replace('http', 'ws')))];
  }), [false, copied, copied]);
});
