import { once } from 'node:events';
import { createServer } from 'node:http';
import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises';
import test from 'ava';
import { ServiceError } from 'signalyard';
import { rest } from 'signalyard/rest';
import { client, host } from '../support/hosting.js';
import { until } from '../support/waiting.js';
import { outcome, SCHEMES, startBackend, tally } from './backends.js';

const times = (count, make) => Promise.all(Array.from({ length: count }, make));
const block = (milliseconds) => void Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, milliseconds);

for (const scheme of SCHEMES) {
  test(`${scheme}: a server that is behind refuses early, runs little late, and answers health checks`, async (t) => {
    const backend = await startBackend(t);
    const services = client(t);
    const work = services.connect('work', backend.url(scheme));
    await work.counts();
    const errors = [];
    const call = () => work.block({ time: 100, by: Date.now() + 2000 }, { timeout: 2000 }).catch((e) => errors.push(e));
    const calls = times(100, (_, index) => sleep(index * 30).then(call));
    await until(() => errors.length > 0);
    t.is((await fetch(`${backend.url('http')}/health`)).status, 200);
    await calls;
    const refusals = errors.filter(({ type }) => type === 'overloaded');
    t.true(refusals.length > 20 && refusals.every(({ data }) => data.retryAfter > 0));
    const { ran, late } = await backend.counts();
    t.true(ran >= 15 && late <= 2, `${ran} ran, ${late} of them late`);
  });

  test(`${scheme}: a burst of quick calls is served, though the signal's last calls were slow`, async (t) => {
    const work = client(t).connect('work', (await startBackend(t)).url(scheme));
    for (let count = 0; count < 6; count++) await work.block({ time: 200 });
    t.deepEqual(tally(await times(400, () => outcome(work.block({ time: 0 })))), { ok: 400 });
  });

  test(`${scheme}: a flood of quick calls and notifications is slowed, and all of it runs`, async (t) => {
    const backend = await startBackend(t, 'only', { limits: { callsInFlight: 100 } });
    const services = client(t);
    const work = services.connect('work', backend.url(scheme));
    const notified = times(500, () => services.notify('work', 'block', { time: 1 }));
    t.deepEqual(tally(await times(500, () => outcome(work.block({ time: 1 })))), { ok: 500 });
    await notified;
    await until(async () => (await backend.counts()).ran === 1000);
  });

  test(`${scheme}: a client bounds the notifications that it cannot send`, async (t) => {
    const backend = await startBackend(t);
    const services = client(t, { limits: { connectionBytes: 2e6 } });
    await services.connect('work', backend.url(scheme)).read();
    backend.child.kill('SIGSTOP');
    const data = { text: 'x'.repeat(1e5), time: 0 };
    let refusal;
    for (let count = 0; count < 500 && !refusal; count++) {
      services.notify('work', 'upload', data).catch((error) => (refusal ??= error));
      await sleep(1);
    }
    t.like(refusal, { type: 'overloaded', data: { limit: 'connectionBytes' } });
  });
}

/** Hosts a signal that costs nothing. `send()` hands the server a call of it, and `outcomes` fills with their fates. */
async function quickCalls(t) {
  const { server } = await host(t, { work: (s) => s.on('quick', {}, () => true) });
  const outcomes = [];
  let [session, id] = [undefined, 0];
  await server.listen({
    async listen(served) {
      session = served.accept({ send: (text) => outcomes.push(JSON.parse(text).error?.data.type ?? 'ok') });
      return { url: 'test:', async close() {} };
    },
  });
  const request = { jsonrpc: '2.0', method: 'work.quick', meta: { timeout: 15_000 } };
  return { outcomes, send: () => session.receive(JSON.stringify({ ...request, id: id++ })) };
}

test.serial('the time that goes on reading a burst is not taken for what each of its calls costs', async (t) => {
  const { outcomes, send } = await quickCalls(t);
  for (let turn = 0; turn < 20; turn++) {
    for (let count = 0; count < 100; count++) {
      block(0.3);
      send();
    }
    // A socket that has just been emptied has nothing for the next turn.
    await nextTurn();
    await nextTurn();
  }
  await until(() => outcomes.length === 2000);
  t.deepEqual(tally(outcomes), { ok: 2000 });
});

test.serial('nor is that of a long job which takes a part of every turn', async (t) => {
  const { outcomes, send } = await quickCalls(t);
  for (let turn = 0; outcomes.length < 1000; turn++) {
    for (let count = 0; turn < 20 && count < 50; count++) send();
    block(25);
    await nextTurn();
  }
  t.deepEqual(tally(outcomes), { ok: 1000 });
});

test('the time that a call waits in a socket counts against its deadline', async (t) => {
  const backend = await startBackend(t);
  const work = client(t).connect('work', backend.url('tcp'));
  await work.write();
  backend.child.kill('SIGSTOP');
  t.is(await outcome(work.write({}, { timeout: 300 })), 'timeout');
  await sleep(300);
  backend.child.kill('SIGCONT');
  t.is((await work.counts()).ran, 1);
});

test('so does the time that an in-process call waits behind a handler that blocks', async (t) => {
  let runs = 0;
  const work = (s) => s.on('block', {}, () => block(300)).on('run', {}, () => ++runs);
  const { server: { services } } = await host(t, { work });
  await services.remote('work', 'run');
  const calls = [services.remote('work', 'block'), services.remote('work', 'run', {}, { timeout: 100 })];
  t.deepEqual([await Promise.all(calls.map(outcome)), runs], [['ok', 'timeout'], 1]);
});

test('a notification does not expire while the server works through those before it', async (t) => {
  const backend = await startBackend(t);
  const services = client(t);
  await services.connect('work', backend.url('tcp')).counts();
  await times(40, () => services.notify('work', 'block', { time: 50 }, { timeout: 1000 }));
  await until(async () => (await backend.counts()).ran === 40, 10_000);
  t.pass();
});

test("a handler's retryAfter delays the retry, reaches the caller, and goes out through REST", async (t) => {
  const ranAt = [];
  const refuse = ({ type }) => {
    ranAt.push(performance.now());
    throw new ServiceError('Later', { type, data: { retryAfter: 1200 } });
  };
  const { server } = await host(t, { work: (s) => s.on('read', { type: s.String() }, refuse, { idempotent: true }) });
  const routes = [{ method: 'GET', path: '/read', service: 'work', signal: 'read' }];
  const { url } = await server.listenHTTP({ fallback: rest(server.services, { routes }) });
  const response = await fetch(`${url}/read?type=overloaded`);
  t.deepEqual([response.status, response.headers.get('retry-after')], [429, '2']);

  const work = client(t, { retry: { attempts: 2 } }).connect('work', url);
  t.like(await t.throwsAsync(work.read({ type: 'unavailable' })), { data: { retryAfter: 1200 } });
  t.true(ranAt.length === 3 && ranAt[2] - ranAt[1] >= 1200);
});

for (const scheme of ['http', 'ws']) {
  test(`${scheme}: a proxy's Retry-After reaches the caller, who is not kept waiting past the deadline`, async (t) => {
    let requests = 0;
    const proxy = createServer((_, response) => response.writeHead(503, { 'retry-after': 50 + ++requests }).end());
    await once(proxy.listen(0, '127.0.0.1'), 'listening');
    t.teardown(() => proxy.close());
    const work = client(t).connect('work', `${scheme}://127.0.0.1:${proxy.address().port}`);
    t.like(await t.throwsAsync(work.read()), { type: 'unavailable', data: { status: 503, retryAfter: 51_000 } });
    t.is(requests, 1);
  });
}
