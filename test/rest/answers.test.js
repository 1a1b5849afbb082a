import { once } from 'node:events';
import { get } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import test from 'ava';
import { bearerToken, ServiceError } from 'signalyard';
import { rest } from 'signalyard/rest';
import { client, host } from '../support/hosting.js';
import { freePort } from '../support/ports.js';
import { startNode } from '../support/processes.js';
import { until } from '../support/waiting.js';
import { asker, listen, route, serve } from './serving.js';

const failing = (s) => s
  .on('fail', { type: s.String() }, ({ type }) => Promise.reject(new ServiceError('No', { type, data: { left: 0 } })))
  .on('crash', {}, () => Promise.reject(new Error('the password is hunter2')));
const FAILING = [route('GET /fail/:type', 'fail'), route('GET /crash', 'crash')];

test('each type of error has its status, in a problem body', async (t) => {
  const { ask } = await serve(t, failing, FAILING, { statuses: { sold_out: 410 } });
  for (const [type, status] of Object.entries({
    invalid_params: 400, unauthorized: 401, forbidden: 403, not_found: 404, conflict: 409, too_large: 413,
    overloaded: 429, unavailable: 503, timeout: 504, sold_out: 410, mine: 422, constructor: 422,
  })) t.like(await ask(`GET /fail/${type}`), { status, body: { status, errorType: type } });
  t.deepEqual((await ask('GET /fail/conflict')).body, {
    type: 'about:blank', title: 'Conflict', status: 409, detail: 'No', errorType: 'conflict', details: { left: 0 },
  });
  t.is((await ask('GET /fail/unauthorized')).headers['www-authenticate'], 'Bearer');
  const crash = await ask('GET /crash');
  t.is(crash.status, 500);
  t.notRegex(crash.text, /hunter2|\.js/);
});

test('options choose whether the message, the details and the stack are shown', async (t) => {
  const terse = await serve(t, failing, FAILING, { show: { message: false, details: false } });
  t.deepEqual(Object.keys((await terse.ask('GET /fail/conflict')).body), ['type', 'title', 'status', 'errorType']);
  t.notRegex((await terse.ask('GET /crash?secret=1')).text, /secret/);
  const open = await serve(t, failing, FAILING, { show: { stack: true } });
  t.regex((await open.ask('GET /crash')).body.stack, /hunter2[^]*answers\.test\.js/);
});

test('a missing signal is 501 until it is there, a dead service 503 and a slow one 504', async (t) => {
  const { ask, server } = await serve(t, (s) => s.on('slow', {}, () => new Promise(() => {})), [
    route('GET /slow', 'slow', { timeout: 30 }),
    route('GET /typo', 'typo'),
    route('GET /late', 'flag', { service: 'late' }),
    route('GET /dead', 'any', { service: 'dead' }),
  ]);
  server.services.connect('dead', `tcp://127.0.0.1:${await freePort()}`);
  t.like(await ask('GET /typo'), { status: 501, body: { detail: 'There is no signal "it.typo"' } });
  t.like(await ask('GET /late'), { status: 501, body: { detail: 'There is no signal "late.flag"' } });
  t.is((await ask('GET /slow')).status, 504);
  t.is((await ask('GET /dead')).status, 503);
  await server.add('late', (s) => s.on('flag', { on: s.Boolean() }, ({ on }) => on));
  t.like(await ask('GET /late?on=false'), { status: 200, body: false });
});

test('HEAD gives the headers of GET, and empty results are still answers', async (t) => {
  const results = [undefined, false, 0, '', 'é'];
  const { ask } = await serve(t, (s) => s.on('get', { at: s.Integer() }, ({ at }) => results[at]), [
    route('GET /:at', 'get'), route('DELETE /:at', 'get', { status: 204 }),
  ]);
  for (const [at, text] of ['null', 'false', '0', '""'].entries()) {
    t.like(await ask(`GET /${at}`), { status: 200, text });
  }
  t.like(await ask('HEAD /4'), { status: 200, text: '', headers: { 'content-length': '4' } });
  t.like(await ask('DELETE /4'), { status: 204, text: '', headers: { 'content-length': undefined } });
});

test('a handler in another process sets the status and headers, but cannot inject any', async (t) => {
  const child = startNode(t, ['--input-type=module', '-e', `
    import { Service, ServiceError } from 'signalyard';
    const server = Service();
    await server.add('it', (s) => s.on('head', s.Any(), async ({ heads, fails }, call) => {
      heads.forEach(call.head);
      if (fails) throw new ServiceError('Busy', { type: 'overloaded' });
      return { made: true };
    }));
    console.log((await server.listenTCP()).url, (await server.listenHTTP()).url);`]);
  for (const url of (await child.prints(/(tcp:\S+) (http:\S+)\n/)).slice(1)) {
    const services = client(t);
    const errors = [];
    services.connect('it', url);
    const ask = asker(await listen(t, rest(services, {
      routes: [route('POST /', 'head')], onError: (e) => errors.push(e),
    })));
    const headed = (heads, fails) => ask('POST /', { json: { heads, fails } });

    const heads = [
      { status: 201, headers: { 'Location': '/1', 'set-cookie': 'a=1' } }, { headers: { 'Set-Cookie': ['b=2'] } },
    ];
    t.like(await headed(heads), {
      status: 201, text: '{"made":true}', headers: { 'location': '/1', 'set-cookie': ['a=1', 'b=2'] },
    });
    t.like(await headed(heads, true), { status: 429, headers: { location: undefined } });
    t.like(await headed([{ headers: { 'retry-after': 5 } }], true), { status: 429, headers: { 'retry-after': '5' } });
    t.deepEqual(await services.remote('it', 'head', { heads }), { made: true });

    const unsendable = [
      { headers: { 'x-good': 'a', 'location': '/\r\nset-cookie: evil=1' } },
      { headers: { 'x-good': 'a', 'set-cookie: evil=1\r\nx': 'a' } },
      { headers: { 'content-length': '1' } },
      { headers: { 'Access-Control-Allow-Origin': '*' } },
      { headers: { 'x-good': {} } },
      { status: 101 },
      null,
    ];
    for (const head of unsendable) {
      t.like(await headed([head]), { status: 500, headers: { 'set-cookie': undefined, 'x-good': undefined } });
    }
    t.is(errors.length, unsendable.length);
  }
});

test('a handler that names another content type sends its text or bytes as they are', async (t) => {
  const as = (type, result) => async (_data, call) => call.head({ headers: { 'content-type': type } }) ?? result;
  const { ask } = await serve(t, (s) => s
    .on('csv', {}, as('text/csv', 'a,é\n'))
    .on('png', {}, as('image/png', Buffer.from([137, 0, 255])), { result: s.Binary() }),
  [route('GET /csv', 'csv'), route('GET /png', 'png')]);
  t.like(await ask('GET /csv'), { text: 'a,é\n', headers: { 'content-type': 'text/csv' } });
  t.deepEqual([...(await ask('GET /png')).bytes], [137, 0, 255]);
});

test('a stream is sent as server-sent events, and a refusal keeps its status', async (t) => {
  const { ask } = await serve(t, (s) => s.on('count', { to: s.Integer(), fails: s.Boolean({ opt: true }) },
    async function* ({ to, fails }, call) {
      call.head({ headers: { 'x-total': String(to) } });
      for (let n = 1; n <= to; n++) yield `line\n${n}`;
      if (fails) throw new ServiceError('Out', { type: 'conflict' });
    }), [route('GET /:to', 'count')]);
  t.like(await ask('GET /2'), {
    headers: { 'content-type': 'text/event-stream', 'x-total': '2' },
    text: 'data: "line\\n1"\n\ndata: "line\\n2"\n\nevent: end\ndata: null\n\n',
  });
  t.like(await ask('GET /0'), { status: 200, text: 'event: end\ndata: null\n\n' });
  t.is((await ask('GET /200')).text.match(/^data: "/gm).length, 200);
  t.regex((await ask('GET /1?fails=true')).text, /^data: .*\n\nevent: error\ndata: {.*"status":409.*}\n\n$/);
  t.is((await ask('GET /0?fails=true')).status, 409);
  t.is((await ask('GET /many')).status, 400);
});

test('a stream waits for its reader, and ends when the reader leaves or asks only for the head', async (t) => {
  const seen = { produced: 0, ended: 0 };
  const { url, ask } = await serve(t, (s) => s.on('endless', {}, async function* () {
    try {
      while (++seen.produced) yield 'x'.repeat(65_536);
    } finally {
      seen.ended++;
    }
  }), [route('GET /', 'endless')]);
  const [response] = await once(get(url), 'response');
  for (let before; before !== seen.produced && seen.produced < 1000; await sleep(100)) before = seen.produced;
  t.true(seen.produced < 1000);
  response.destroy();
  await until(() => seen.ended === 1);
  t.like(await ask('HEAD /'), { status: 200, text: '', headers: { 'content-type': 'text/event-stream' } });
  await until(() => seen.ended === 2);
});

test('a stream with nothing to say yet is opened all the same', async (t) => {
  let speak;
  const spoken = new Promise((resolve) => (speak = resolve));
  const { url } = await serve(
    t, (s) => s.on('quiet', {}, async function* () { yield await spoken; }), [route('GET /', 'quiet')],
  );
  const response = await fetch(url);
  speak('now');
  t.regex(await response.text(), /^:\n\ndata: "now"\n\n/);
});

test('a client that hangs up cancels its call, in another server too, and no other', async (t) => {
  const signals = [];
  const { server } = await host(t, {
    it: (s) => s.on(
      'wait', {}, async (_data, { abortSignal }) => signals.push(abortSignal) && once(abortSignal, 'abort'),
    ),
  });
  const services = client(t);
  services.connect('it', (await server.listenTCP()).url);
  const url = await listen(t, rest(services, { routes: [route('GET /', 'wait')] }));
  const leaving = get(url).on('error', () => {});
  await until(() => signals.length === 1);
  get(url).on('error', () => {});
  await until(() => signals.length === 2);
  leaving.destroy();
  await until(() => signals[0].aborted);
  t.deepEqual([signals[0].reason.type, signals[1].aborted], ['cancelled', false]);
});

test('Authorization, trace context and chosen meta reach middleware and the handler', async (t) => {
  const { ask, server } = await serve(t, (s) => (
    s.on('who', { loud: s.Boolean() }, async ({ loud }, { meta, trace }) => ({ loud, meta, trace }))
  ), [route('GET /', 'who')], { meta: ({ headers }) => ({ language: headers['accept-language'] }) });
  server.use(bearerToken('secret'));
  const traceparent = `00-${'a'.repeat(32)}-${'b'.repeat(16)}-01`;
  const headers = { 'authorization': 'Bearer secret', 'accept-language': 'fr', traceparent };
  // Side by side, so that the stranger's failure to get the description could spoil the other's.
  const [stranger, known] = await Promise.all([ask('GET /?loud=false'), ask('GET /?loud=false', { headers })]);
  t.is(stranger.status, 401);
  t.deepEqual(known.body, {
    loud: false, meta: { authorization: 'Bearer secret', language: 'fr' }, trace: { traceparent },
  });
  t.is((await ask('GET /?loud=false')).status, 401);
  t.is((await ask('GET /openapi.json')).status, 401);
  t.is((await ask('GET /openapi.json', { headers })).status, 200);
});

test('a server that will not describe itself is still called, and client middleware can get it to', async (t) => {
  const setup = (s) => s.on('get', { n: s.Integer(), on: s.Boolean({ opt: true }) }, (data) => data);
  const { ask, server } = await serve(t, setup, [route('GET /', 'get')]);
  const guard = bearerToken('own');
  const forDiscovery = (data, call, next) => (call.method === 'rpc.discover' ? guard(data, call, next) : next());
  server.use(forDiscovery);
  t.deepEqual((await ask('GET /?n=1')).body, { n: 1 });
  t.is((await ask('GET /?n=1&on=true')).status, 400);
  server.services.use(forDiscovery);
  t.deepEqual((await ask('GET /?n=1&on=true')).body, { n: 1, on: true });
});

test("a description that is slow to come counts against a route's timeout, unless an older one will do", async (t) => {
  const { ask, server } = await serve(t, (s) => s.on('get', { on: s.Boolean() }, ({ on }) => on), [
    route('GET /hasty', 'get', { timeout: 30 }),
    route('GET /patient', 'get', { timeout: 4000 }),
  ]);
  let isHeld = true;
  server.use(async (_data, { method }, next) => {
    if (method === 'rpc.discover') await until(() => !isHeld);
    return next();
  });
  t.like(await ask('GET /hasty?on=true'), { status: 504, body: { detail: 'it.get timed out' } });
  isHeld = false;
  t.like(await ask('GET /patient?on=true'), { status: 200, body: true });

  isHeld = true;
  await server.add('other', () => {});
  t.like(await ask('GET /patient?on=true'), { status: 200, body: true });
  isHeld = false;
});

test('what client middleware or the meta option throws is masked and reported', async (t) => {
  const meta = ({ url }) => (url.includes('?') ? JSON.parse('hunter2') : undefined);
  const { ask, server, errors } = await serve(t, failing, FAILING, { meta });
  server.services.use(() => Promise.reject(new Error('hunter2')));
  for (const place of ['GET /crash', 'GET /crash?']) {
    t.like(await ask(place), { status: 500, body: { detail: 'Internal error' } });
  }
  t.is(errors.length, 2);
});

test('CORS is off by default, and may be set for the API or for one resource', async (t) => {
  const [app, admin] = ['https://app.example.com', 'https://admin.example.com'];
  let calls = 0;
  const setup = (s) => s.on('create', s.Obj({ strict: false }), () => ++calls);
  const closed = await serve(t, setup, [route('POST /a', 'create')]);
  t.like(await closed.ask('POST /a', { headers: { origin: app } }), {
    status: 403, headers: { 'access-control-allow-origin': undefined },
  });
  t.is(calls, 0);
  t.is((await closed.ask('POST /a', { headers: { origin: closed.url } })).status, 200);

  const { ask } = await serve(t, setup, [
    route('POST /a', 'create', { from: { tenant: 'header.x-tenant' } }),
    route('POST /private', 'create', { cors: false }),
    route('POST /public', 'create', { cors: { dangerouslyAllowAnyOrigin: true } }),
    { resource: 'users', service: 'it', cors: { origins: [admin], credentials: true, maxAge: 5 } },
  ], { cors: { origins: [app] } });
  const preflight = (path, origin) => ask(`OPTIONS ${path}`, {
    headers: { origin, 'access-control-request-method': 'POST' },
  });
  t.regex((await preflight('/a', app)).headers['access-control-allow-headers'], /authorization.*x-tenant/);
  t.like(await preflight('/users', admin), {
    status: 204,
    headers: {
      'access-control-allow-origin': admin, 'access-control-allow-credentials': 'true', 'access-control-max-age': '5',
    },
  });
  for (const [path, origin] of [['/users', app], ['/a', admin], ['/private', app]]) {
    t.is((await preflight(path, origin)).status, 403);
  }
  t.is((await preflight('/public', admin)).status, 204);
  t.like(await ask('GET /missing', { headers: { origin: app } }), {
    status: 404, headers: { 'access-control-allow-origin': app, 'vary': 'Origin' },
  });
});
