// Where `once` meets other features.
import { request } from 'node:http';
import { Readable } from 'node:stream';
import test from 'ava';
import { memoryStore, ServiceError } from 'signalyard';
import { rest } from 'signalyard/rest';
import { deliverTwice } from 'signalyard/testing';
import { client, host } from '../support/hosting.js';
import { until } from '../support/waiting.js';

const ONCE = { once: true };
const post = (url, body, key) => fetch(url, {
  method: 'POST', body: JSON.stringify(body), headers: { 'content-type': 'application/json', 'idempotency-key': key },
});

/** A `ledger` whose `add` keeps what it is given. */
function ledgerOf(entries) {
  return (s) => s.on('add', s.Any(), (entry) => entries.push(entry), ONCE);
}

test('middleware that calls next twice at once does not disturb the keys that the handler derives', async (t) => {
  const entries = [];
  const { promise: isSecondIn, resolve } = gate();
  let first;
  const { server } = await host(t, {
    ledger: ledgerOf(entries),
    till: (s) => s.use(async (data, _call, next) => {
      const running = next(data);
      await until(() => first);
      const hedge = next(data);
      resolve();
      return (await Promise.all([running, hedge]))[1];
    }).on('pay', {}, async () => {
      first = await s.services.remote('ledger', 'add', 'a');
      await isSecondIn;
      return s.services.remote('ledger', 'add', 'a');
    }, ONCE),
  });
  t.is(await server.services.remote('till', 'pay'), 2);
  t.deepEqual(entries, ['a', 'a']);
});

test("a call that middleware makes after a replay is not taken for the handler's", async (t) => {
  const entries = [];
  const { server } = await host(t, {
    ledger: ledgerOf(entries),
    till: (s) => s
      .use((data, _call, next) => next(data).finally(() => s.services.remote('ledger', 'add', 'audit')))
      .on('pay', {}, () => s.services.remote('ledger', 'add', 'payment'), ONCE),
  });
  for (let time = 0; time < 2; time++) t.is(await server.services.remote('till', 'pay', {}, { key: 'k' }), 1);
  t.deepEqual(entries, ['payment', 'audit', 'audit']);
});

test('a handler that runs again repeats none of its calls and events', async (t) => {
  const entries = [];
  let runs = 0;
  const { server } = await host(t, {
    ledger: (s) => ledgerOf(entries)(s).event('paid', {}, () => entries.push('event'), ONCE),
    till: (s) => s.on('pay', {}, async () => {
      await s.services.remote('ledger', 'add', 'call');
      await s.services.emit('paid');
      await s.services.notify('ledger', 'add', 'notification');
      if (++runs === 1) throw new ServiceError('Not now', { type: 'unavailable' });
    }, ONCE),
  });
  await server.services.remote('till', 'pay');
  await server.close();
  t.deepEqual([runs, entries], [2, ['call', 'event', 'notification']]);
});

test('under one Idempotency-Key, the members of a batch are not taken for repeats of each other', async (t) => {
  const entries = [];
  const { url } = await (await host(t, { ledger: ledgerOf(entries) })).server.listenHTTP();
  const add = (id) => ({ jsonrpc: '2.0', id, method: 'ledger.add', params: { id } });
  for (let time = 0; time < 2; time++) await (await post(url, [add(1), add(2)], 'calls')).text();
  t.is(entries.length, 2);
  await (await post(url, [add(), add()], 'notifications')).text();
  await until(() => entries.length === 4);
});

test('over REST, a caller with a key who hangs up finds the answer of the one run', async (t) => {
  const { promise, resolve } = gate();
  const signals = [];
  const pay = async (_data, { abortSignal }) => {
    signals.push(abortSignal);
    await promise;
    abortSignal.throwIfAborted();
    return signals.length;
  };
  const { server } = await host(t, { till: (s) => s.on('pay', {}, pay, ONCE) });
  const api = rest(server.services, { routes: [{ method: 'POST', path: '/pay', service: 'till', signal: 'pay' }] });
  const { url } = await server.listenHTTP({ fallback: api });
  const first = request(`${url}/pay`, { method: 'POST', headers: { 'idempotency-key': 'k' } });
  first.on('error', () => {}).end();
  await until(() => signals.length);
  first.destroy();
  await fetch(`${url}/openapi.json`).then((response) => response.text());
  const repeat = post(`${url}/pay`, {}, '"k"');
  resolve();
  t.is(await (await repeat).json(), 1);
});

test('a stream that a once handler returns is an error, not an empty answer for the repeat', async (t) => {
  const count = async function* () { yield 1; };
  const { server, errors } = await host(t, { till: (s) => s.on('count', {}, () => count(), ONCE) });
  await t.throwsAsync(async () => {
    for await (const item of server.services.stream('till', 'count', {}, { key: 'k' })) t.is(item, 1);
  });
  t.regex(errors[0].message, /cannot be once/);
});

test('a result that is too large to send is kept as that error, and crowds no other answer out', async (t) => {
  const runs = [];
  const fill = ({ length }) => runs.push(length) && 'x'.repeat(length);
  const setup = (s) => s.on('fill', { length: s.Integer() }, fill, ONCE);
  const options = { limits: { messageBytes: 10_000 }, once: { store: memoryStore({ maxBytes: 30_000 }) } };
  const { server } = await host(t, { till: setup }, options);
  const ask = (length) => server.services.remote('till', 'fill', { length }, { key: `${length}` })
    .catch(({ type }) => type);
  t.deepEqual([await ask(1), await ask(20_000), await ask(20_000), await ask(1)], ['x', 'too_large', 'too_large', 'x']);
  t.deepEqual(runs, [1, 20_000]);
});

test('deliverTwice finds a signal and an event that are wrongly marked, and passes the right ones', async (t) => {
  const counts = { wrong: 0, right: 0, plain: 0, event: 0, onceEvent: 0 };
  const { server } = await host(t, {
    till: (s) => s
      .on('wrong', {}, () => ++counts.wrong, { idempotent: true })
      .on('right', {}, () => ++counts.right, ONCE)
      .on('plain', {}, () => ++counts.plain)
      .event('rang', {}, () => ++counts.event)
      .event('paid', {}, () => ++counts.onceEvent, ONCE),
  });
  const deliveries = deliverTwice(server, { lose: 1 });
  const till = client(t).connect('till', (await server.listenTCP()).url);
  await t.throwsAsync(till.wrong(), { message: /till\.wrong is not safe to repeat/ });
  t.deepEqual([await till.right(), await till.right(), await till.plain()], [1, 2, 1]);
  for (const name of ['rang', 'paid']) await server.services.emit(name);
  await server.close();
  t.deepEqual(counts, { wrong: 2, right: 2, plain: 1, event: 2, onceEvent: 1 });
  t.like(deliveries, { lost: 2, differences: [{ method: 'till.wrong', first: { result: 1 }, second: { result: 2 } }] });
});

test('deliverTwice raises no false alarm for an upload, a stream, a call with no key or equal calls', async (t) => {
  let runs = 0;
  const { server } = await host(t, {
    till: (s) => s
      .on('pay', {}, async () => ++runs, ONCE)
      .on('weigh', { file: s.File() }, async ({ file }) => (await file.arrayBuffer()).byteLength, { idempotent: true })
      .on('list', {}, () => Readable.from([1, 2]), { idempotent: true }),
  });
  const deliveries = deliverTwice(server, { lose: 1 });
  const { url } = await server.listenHTTP();
  const body = JSON.stringify({ jsonrpc: '2.0', id: 1, method: 'till.pay' });
  t.like(await (await fetch(url, { method: 'POST', body })).json(), { result: 1 });

  const services = client(t, { retry: { attempts: 2, backoff: 400 } });
  const till = services.connect('till', (await server.listenTCP()).url);
  t.is(await till.weigh({ file: new File(['tea'], 'tea.txt') }), 3);
  t.deepEqual(await Readable.from(services.stream('till', 'list')).toArray(), [1, 2]);
  t.is(new Set(await Promise.all(Array.from({ length: 20 }, () => till.pay()))).size, 20);
  t.deepEqual([runs, deliveries.lost, deliveries.differences], [21, 20, []]);
});

test('deliverTwice loses the same answers for the same seed', async (t) => {
  const losses = async (seed) => {
    const setup = (s) => s.on('get', s.Any(), () => 1, { idempotent: true });
    const { server } = await host(t, { till: setup }, { services: { retry: false } });
    deliverTwice(server, { seed, lose: 0.5 });
    const call = (_, number) => server.services.remote('till', 'get', number).catch(() => 0);
    return (await Promise.all(Array.from({ length: 30 }, call))).join('');
  };
  t.is(await losses(7), await losses(7));
  t.not(await losses(7), await losses(8));
});

function gate() {
  let resolve;
  return { promise: new Promise((open) => (resolve = open)), resolve };
}
