import { fileURLToPath } from 'node:url';
import test from 'ava';
import { Service } from 'signalyard';
import { renderSite } from 'signalyard/docs';
import { listening, refused, run } from '../cli/commands.js';
import { until } from '../support/waiting.js';
import { ask, serving } from './watching.js';

const cwd = fileURLToPath(new URL('project', import.meta.url));
const HIDDEN = '••••••';

let desk;
test.before(async () => (desk = await serving([], cwd)));
test.after.always(() => desk?.stop());

const served = ({ spans }, method) => spans.find((span) => span.side === 'server' && span.method === method);

test.serial('the log has a line of JSON for each call, with its trace id and without its data', async (t) => {
  const traceId = 'c'.repeat(32);
  const headers = { traceparent: `00-${traceId}-${'b'.repeat(16)}-01` };
  await desk.call('desk.relay', { word: 'private' }, { headers });
  await desk.call('desk.crash');
  await desk.call('desk.no\nsuch');
  const lines = await until(() => desk.logged()[3] && desk.logged());
  t.deepEqual(lines.map(({ level, method, errorType }) => [level, method, errorType]), [
    ['info', 'desk.echo', undefined], ['info', 'desk.relay', undefined],
    ['error', 'desk.crash', 'internal'], ['warn', 'desk.no\nsuch', 'unknown_signal'],
  ]);
  t.deepEqual(lines.map((line) => line.traceId === traceId), [true, true, false, false]);
  t.regex(lines[2].traceId, /^[\da-f]{32}$/);
  t.notRegex(desk.output.stdout, /private/);
  // Its first span has a parent that is never reported.
  t.is((await desk.traceOf('desk.relay')).id, traceId);
});

test.serial("beside OpenTelemetry, Activity has its spans' ids, and no exported span loses its parent", async (t) => {
  await desk.call('desk.relay', { order: 7 });
  const trace = await until(() => [...desk.traces.values()].find(({ spans }) => (
    spans.length === 3 && spans[0].data.value.order === 7)));
  const { result: exported } = await desk.call('desk.exported', { traceId: trace.id });
  const links = (spans) => spans.map(({ spanId, parentId }) => `${spanId} ${parentId}`).sort();
  t.deepEqual(links(exported), links(trace.spans));
  t.is(exported.filter(({ parentId }) => !parentId).length, 1);
});

test.serial("a trace id that a gateway's log made up gives no exported span a parent", async (t) => {
  const { http } = await listening(t, ['serve', '--split', '--no-dev'], { cwd });
  const call = async (method, params) => {
    const body = JSON.stringify({ jsonrpc: '2.0', id: 1, method, params });
    return (await (await fetch(http, { method: 'POST', body })).json()).result;
  };
  const traceId = await call('desk.traceId');
  t.deepEqual((await call('desk.exported', { traceId })).map(({ parentId }) => parentId), [undefined]);
});

test.serial('credentials are hidden, and so are their values wherever else in the trace they turn up', async (t) => {
  const headers = { authorization: 'Bearer SECRET-1', cookie: 'jar=SECRET-2-long' };
  const meta = { values: { partner: 'SECRET-3', other: 'SECRET-4' } };
  await desk.call('desk.open', { user: 'ann', safe: { combination: 'SECRET-5' } }, { headers, meta });
  await desk.call('desk.unlock', ['SECRET-6']);
  await desk.call('desk.open', ['ann', { combination: 'x' }, 'SECRET-13']);
  await desk.call('desk.opne', ['ann', 'SECRET-7']);
  await desk.call('desk.echo', {
    list: [{ newPassword: 'SECRET-8', api_key: 'SECRET-9', PIN: 1234, shipping: 'kept' }],
    url: 'postgres://ann:SECRET-10@db/shop?access_token=SECRET-11&page=2',
    note: 'It was eyJhbGciOiJIUzI1.SECRET-12.x',
  });

  const opened = await desk.traceOf('desk.open', 3);
  t.like(served(opened, 'desk.open'), {
    data: { value: { user: 'ann', safe: { combination: HIDDEN } } },
    meta: { authorization: HIDDEN, partner: HIDDEN, other: HIDDEN },
    error: { type: 'forbidden', message: `${HIDDEN} is wrong for Bearer ${HIDDEN}` },
  });
  t.deepEqual(served(opened, 'desk.echo').result.value, { tried: HIDDEN, by: HIDDEN, jar: HIDDEN });
  const echoed = await until(() => [...desk.traces.values()].find(({ spans }) => spans[0].data?.value?.list));
  t.deepEqual(echoed.spans[0].result.value, {
    list: [{ newPassword: HIDDEN, api_key: HIDDEN, PIN: HIDDEN, shipping: 'kept' }],
    url: `postgres://ann:${HIDDEN}@db/shop?access_token=${HIDDEN}&page=2`,
    note: `It was ${HIDDEN}`,
  });
  t.is((await desk.traceOf('desk.unlock')).spans[0].data.value, HIDDEN);
  t.notRegex(desk.updates.join() + desk.output.stdout, /SECRET/);
});

test.serial("a stream shows its first items, and an unexpected error what its caller isn't told", async (t) => {
  t.deepEqual((await desk.call('desk.count')).result, [1, 2, 3, 4, 5, 6, 7]);
  t.deepEqual((await desk.traceOf('desk.count')).spans[0].items, { first: [1, 2, 3, 4, 5], count: 7 });
  const { error } = (await desk.traceOf('desk.crash')).spans[0];
  t.like(error, { type: 'internal', message: 'The disk is full' });
  t.regex(error.stack, /desk\.js/);
});

test.serial('running calls, and one refused at the limit, show in Activity, the log and the metrics', async (t) => {
  const leaving = new AbortController();
  const held = Promise.allSettled([1, 2].map(() => desk.call('desk.hold', {}, { signal: leaving.signal })));
  const holds = () => [...desk.traces.values()].map(({ spans }) => spans[0])
    .filter(({ method }) => method === 'desk.hold');
  await until(() => holds().length === 2);
  t.deepEqual(holds().map(({ duration }) => duration), [undefined, undefined]);
  t.is((await desk.call('desk.echo', {})).error.data.type, 'overloaded');

  const text = await desk.scrape();
  t.regex(text, /^signalyard_server_calls_in_flight\{rpc_method="desk.hold",process="server",pid="\d+"\} 2$/m);
  t.regex(text, /^signalyard_server_refusals_total\{error_type="overloaded",.*\} 1$/m);
  t.regex(text, /^rpc_server_call_duration_count\{.*rpc_method="desk.relay".*\} 2$/m);
  await until(() => desk.logged().some(({ errorType }) => errorType === 'overloaded'));
  await until(() => [...desk.traces.values()].some(({ spans }) => spans[0].error?.type === 'overloaded'));
  leaving.abort();
  await held;
  await until(() => holds().every(({ error }) => error?.type === 'cancelled'));
  t.is(holds().length, 2);
});

test.serial('the page and its feed refuse a foreign host, a foreign page and a proxy', async (t) => {
  const foreign = [
    { host: 'shop.example' }, { host: 'localhost.shop.example' }, { host: '127.0.0.1.shop.example' },
    { origin: 'https://shop.example' }, { origin: 'null' },
    { 'x-forwarded-for': '127.0.0.1' }, { forwarded: 'for=192.0.2.1' }, { via: '1.1 proxy' },
    { 'x-real-ip': '192.0.2.1' },
  ];
  for (const url of [desk.activity, desk.activity.replace('_', '%5F'), desk.feed]) {
    t.is((await ask(url, { origin: desk.http })).status, 200);
    for (const headers of foreign) t.is((await ask(url, headers)).status, 403, JSON.stringify(headers));
  }
  t.is((await ask(new URL('/', desk.feed))).status, 404);
  // A proxy that leaves no sign of itself gets the page, so the traces must be on a port that it does not lead to.
  t.not(new URL(desk.feed).port, new URL(desk.http).port);
  t.is(new URL(desk.feed).hostname, '127.0.0.1');
  const overview = await ask(desk.docs, { host: 'shop.example' });
  t.is(overview.status, 200);
  t.false(JSON.stringify(overview).includes(new URL(desk.feed).host));
});

test.serial('the history is bounded: in the size of a value, the spans of a trace, and the traces', async (t) => {
  await desk.call('desk.relay', { text: 'x'.repeat(100_000), list: Array(10_000).fill(1) });
  const long = await until(() => [...desk.traces.values()].find(({ spans }) => spans[0].data?.value?.text));
  t.true(long.spans[0].data.isCut && JSON.stringify(long.spans[0].data).length < 10_000);

  await desk.call('desk.fan');
  const fanned = await desk.traceOf('desk.fan');
  t.true(fanned.omitted > 0);
  t.is(fanned.spans.length + fanned.omitted, 321);

  for (let batch = 0; batch < 3; batch++) {
    const calls = Array.from({ length: 70 }, (_, id) => ({ jsonrpc: '2.0', id, method: 'desk.echo', params: {} }));
    await (await fetch(desk.http, { method: 'POST', body: JSON.stringify(calls) })).text();
  }
  await desk.call('desk.unlock', ['last']);
  await until(() => !desk.traces.has(fanned.id));
  t.is(desk.traces.size, 200);
});

test.serial('without --dev, a site has nothing of Activity', async (t) => {
  const server = Service();
  t.teardown(() => server.close());
  const { url } = await server.listenHTTP({ docs: true });
  t.is((await ask(`${url}/docs/_activity.html`)).status, 404);
  t.notRegex((await ask(`${url}/docs/`)).body + [...renderSite(server.describe())].join(), /activity/i);
});

test.serial('--dev without docs, and a metrics port that is taken, are refused with the reason', async (t) => {
  const { port } = new URL(desk.metrics);
  refused(t, await run(t, ['serve', '--dev', '--no-docs'], { cwd }), 2, /--dev .* needs an HTTP port with docs/);
  refused(t, await run(t, ['serve', '--metrics', port], { cwd }), 1, RegExp(`Port ${port} .* is in use`));
});

test.serial('on a terminal, a line is for people, and a made-up name cannot command the terminal', async (t) => {
  const terminal = 'data:text/javascript,Object.assign(process.stdout,{isTTY:true,hasColors:()=>false})';
  const env = { ...process.env, NODE_OPTIONS: `--import=${terminal}` };
  const args = ['serve', 'examples/shop/services/catalog.js', '--http', '0', '--log'];
  const { http, prints } = await listening(t, args, { env });
  for (const method of ['catalog.search', 'a\u001b[2J\nb']) {
    await fetch(http, { method: 'POST', body: JSON.stringify({ jsonrpc: '2.0', id: 1, method }) });
  }
  t.truthy(await prints(/^\d\d:\d\d:\d\d server +catalog\.search +\d+\.\d ms ok +[\da-f]{32}$/m));
  t.truthy(await prints(/ a\\u\{1b\}\[2J\\u\{a\}b +\S+ ms unknown_signal /));
});
