import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { gunzipSync, gzipSync } from 'node:zlib';
import test from 'ava';
import { Hono } from 'hono';
import { rest } from 'signalyard/rest';
import { request } from '../core/wire.js';
import { host } from '../support/hosting.js';
import { until } from '../support/waiting.js';

const SITE = 'https://app.test';
const ECHO = request(1, 'it.echo', { text: 'café 🚂' });
const LINES = { accept: 'application/x-ndjson' };
const ROUTES = ['POST echo', 'GET fill', 'GET wait', 'GET count', 'POST login', 'GET who'].map((route) => {
  const [method, signal] = route.split(' ');
  return { method, path: `/${signal}`, service: 'it', signal };
});

/** `seen` tells what the handlers have done. */
async function start(t, options) {
  const seen = { waiting: 0, aborted: 0, made: 0, closed: 0 };
  const { server } = await host(t, {
    it: (s) => s
      .on('echo', { text: s.String() }, ({ text }) => text)
      .on('fill', { length: s.Integer() }, ({ length }) => 'x'.repeat(length))
      .on('who', {}, (_data, { source }) => source.address ?? 'unknown')
      .on('login', {}, (_data, call) => call.head({ status: 204, headers: { 'set-cookie': ['a=1', 'b=2'] } }))
      .on('copy', { file: s.File() }, async ({ file }, { cookies }) => {
        cookies.set('copied', cookies.get('name'));
        return new File([await file.arrayBuffer()], file.name);
      }, { result: s.File() })
      .on('wait', {}, async (_data, { abortSignal }) => {
        seen.waiting++;
        await once(abortSignal, 'abort');
        seen.aborted++;
      })
      .on('count', {}, async function* () {
        try {
          while (seen.made < 100_000) yield `${seen.made++}`.padEnd(1000);
        } finally {
          seen.closed++;
        }
      }),
  }, options);
  return { server, seen, api: rest(server.services, { routes: ROUTES, limits: options?.limits }) };
}

const posting = (url, body, headers, more) => new Request(url, {
  method: 'POST', body, headers: { 'content-type': 'application/json', ...headers }, duplex: 'half', ...more,
});

test('as a Next.js route handler, it serves calls, health and docs under its prefix and nothing outside', async (t) => {
  const { server } = await start(t);
  const handler = server.fetchHandler({ prefix: '/api/rpc/', docs: true });
  const route = (given) => handler(given, { params: Promise.resolve({ path: [] }) });
  const get = (path, init) => route(new Request(SITE + path, init));
  t.like(await (await route(posting(`${SITE}/api/rpc?a=1`, ECHO))).json(), { result: 'café 🚂' });
  t.deepEqual(await (await get('/api/rpc/health')).json(), { status: 'serving' });
  // Next.js takes the slash off the end of a path, so the docs cannot live at `docs/`.
  for (const path of ['/api/rpc', '/api/rpc/docs']) {
    t.is((await get(path)).headers.get('location'), '/api/rpc/docs/index.html');
  }
  t.regex(await (await get('/api/rpc/docs/index.html')).text(), /it\.html/);
  t.like(await get('/api/rpc/docs/index.html', { method: 'HEAD' }), { status: 200, body: null });
  t.like(await route(posting(`${SITE}/api/rpc`, request(undefined, 'it.who'))), { status: 204, body: null });
  for (const path of ['/', '/api/rpcs']) t.is((await route(posting(SITE + path, ECHO))).status, 404);
  t.throws(() => server.fetchHandler({ prefix: 'api' }), { message: /prefix must be a path that starts with \// });
  t.throws(() => server.fetchHandler({ port: 1 }), { message: /has no option "port"/ });
});

test('in Hono, a REST API has its statuses, cookies, problems and OpenAPI document', async (t) => {
  const { api } = await start(t);
  const handler = api.fetchHandler({ prefix: '/api' });
  const app = new Hono().all('/api/*', (c) => handler(c.req.raw));
  t.is(await (await app.request(posting(`${SITE}/api/echo`, '{"text":"hi"}'))).json(), 'hi');
  const login = await app.request('/api/login', { method: 'POST' });
  t.deepEqual([login.status, login.headers.getSetCookie()], [204, ['a=1', 'b=2']]);
  t.like(await (await app.request('/api/fill?length=many')).json(), { status: 400, errorType: 'invalid_params' });
  t.like(await (await handler(new Request(`${SITE}/fill`))).json(), { status: 404, errorType: 'not_found' });
  t.like(await (await app.request('/api/openapi.json')).json(), { servers: [{ url: '/api' }] });
});

test("the caller's address is the second argument, or a trusted proxy's word", async (t) => {
  const { server, api } = await start(t);
  const who = async (from, options) => (await (await server.fetchHandler(options)(
    posting(SITE, request(1, 'it.who'), { 'x-forwarded-for': '192.0.2.9' }), from)).json()).result;
  t.is(await who(undefined), 'unknown');
  t.is(await who('192.0.2.1'), '192.0.2.1');
  t.is(await who({ incoming: { socket: { remoteAddress: '192.0.2.2' } } }), '192.0.2.2');
  t.is(await who('192.0.2.1', { trustProxy: true }), '192.0.2.9');
  t.is(await (await api.fetchHandler()(new Request(`${SITE}/who`), '192.0.2.1')).json(), '192.0.2.1');
});

test('origins and HTTPS are checked', async (t) => {
  const { server, api } = await start(t);
  const status = async (url, headers, options, from) => (
    (await server.fetchHandler(options)(posting(url, ECHO, headers), from)).status);
  const other = { origin: 'https://other.test' };
  t.is(await status(SITE, { origin: SITE }), 200);
  t.is(await status(SITE, other), 403);
  t.is((await api.fetchHandler()(posting(`${SITE}/echo`, '{}', other))).status, 403);
  const listing = server.fetchHandler({ cors: { origins: [other.origin] } });
  const headers = { ...other, 'access-control-request-method': 'POST' };
  const preflight = await listing(new Request(SITE, { method: 'OPTIONS', headers }));
  t.deepEqual([preflight.status, preflight.headers.get('access-control-allow-origin')], [204, other.origin]);

  const rebound = { origin: 'http://rebound.test', host: 'rebound.test' };
  t.is(await status('http://rebound.test', rebound, {}, '127.0.0.1'), 403);
  t.is(await status('http://localhost:3000', rebound), 403);
  t.is(await status('http://localhost:3000', { origin: 'http://localhost:3000' }), 200);
  t.is(await status('http://localhost:3000', { origin: SITE, host: 'app.test' }), 200);
  t.is(await status('http://app.test', {}, { requireHTTPS: true }), 403);
  t.is(await status(SITE, {}, { requireHTTPS: true }), 200);
});

test('a body is held to the limit, whatever it claims, and one that was read before fails at once', async (t) => {
  const { server, api } = await start(t, { limits: { messageBytes: 10_000 } });
  for (const handler of [server.fetchHandler(), api.fetchHandler()]) {
    const send = (...given) => handler(posting(`${SITE}/echo`, ...given));
    for (const headers of [{}, { 'content-length': '5' }]) {
      let pulls = 0;
      const long = new ReadableStream({
        pull: (body) => (pulls++ < 10_000 ? body.enqueue(new Uint8Array(1000)) : body.close()),
      });
      t.is((await send(long, headers)).status, 413);
      await new Promise(setImmediate);
      t.true(pulls < 1000, `${pulls} pieces were read`);
    }
    t.is((await send(gzipSync(' '.repeat(1_000_000)), { 'content-encoding': 'gzip' })).status, 413);
    t.is((await send(new ReadableStream({ pull: (body) => body.error(new Error('cut short')) }))).status, 499);
    const used = posting(`${SITE}/echo`, ECHO);
    await used.text();
    t.regex(await (await handler(used)).text(), /read the body before/);
  }
});

test("a request's signal cancels its call, and one that is aborted already starts none", async (t) => {
  const { server, api, seen } = await start(t);
  for (const ask of [
    (signal) => server.fetchHandler()(posting(SITE, request(1, 'it.wait'), {}, { signal })),
    (signal) => api.fetchHandler()(new Request(`${SITE}/wait`, { signal })),
  ]) {
    Object.assign(seen, { waiting: 0, aborted: 0 });
    t.is((await ask(AbortSignal.abort())).status, 499);
    const caller = new AbortController();
    const response = ask(caller.signal);
    await until(() => seen.waiting > 0);
    caller.abort();
    t.is((await response).status, 499);
    await until(() => seen.aborted > 0);
    t.like(seen, { waiting: 1, aborted: 1 });
  }
});

test('a stream goes no faster than its body is read, and cancelling the body ends it', async (t) => {
  const { server, api, seen } = await start(t);
  const streamed = JSON.stringify({ ...JSON.parse(request(1, 'it.count')), meta: { stream: true } });
  for (const [ask, first] of [
    [() => server.fetchHandler()(posting(SITE, streamed, LINES)), /^\{"jsonrpc":"2.0","method":"rpc.item"/],
    [() => api.fetchHandler()(new Request(`${SITE}/count`)), /^data: "0 /],
  ]) {
    Object.assign(seen, { made: 0, closed: 0 });
    const reader = (await ask()).body.getReader();
    t.regex(Buffer.from((await reader.read()).value).toString(), first);
    for (let before = -1; before !== seen.made; await sleep(50)) before = seen.made;
    t.true(seen.made < 1000, `${seen.made} items were made`);
    await reader.cancel();
    await until(() => seen.closed === 1);
  }
});

test('a large answer arrives whole, and is compressed only if the option says so', async (t) => {
  const { server } = await start(t);
  const fill = (options) => server.fetchHandler(options)(
    posting(SITE, request(1, 'it.fill', { length: 1_000_000 }), { 'accept-encoding': 'gzip' }));
  t.is((await (await fill()).json()).result.length, 1_000_000);
  t.is(JSON.parse(gunzipSync(await (await fill({ compress: true })).arrayBuffer())).result.length, 1_000_000);
});

test('files and cookies pass in both directions', async (t) => {
  const { server } = await start(t);
  const bytes = randomBytes(1_000_000);
  const body = new FormData();
  body.append('request', request(1, 'it.copy'));
  body.append('file', new File([bytes], 'a.bin'));
  const headers = { cookie: 'name=a' };
  const response = await server.fetchHandler()(new Request(SITE, { method: 'POST', body, headers }));
  t.regex(response.headers.getSetCookie()[0], /^copied=a;/);
  t.true(bytes.equals(Buffer.from(await response.arrayBuffer())));
});
