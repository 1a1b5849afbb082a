import { AsyncLocalStorage } from 'node:async_hooks';
import { once } from 'node:events';
import { createServer } from 'node:http';
import test from 'ava';
import { schema } from 'signalyard';
import { client, host } from '../support/hosting.js';

test("HTTP answers that are ready together are each written in their own request's async context", async (t) => {
  const COUNT = 40;
  let arrived = 0;
  let release;
  const together = new Promise((resolve) => (release = resolve));
  const { server } = await host(t, {
    a: (s) => s.on('wait', {}, async () => {
      if (++arrived === COUNT) release();
      await together;
    }),
  });
  const [storage, handler, seen] = [new AsyncLocalStorage(), server.httpHandler(), []];
  const site = createServer((request, response) => {
    const { end } = response;
    response.end = (...args) => (seen.push(storage.getStore() === request), end.apply(response, args));
    storage.run(request, handler, request, response);
  }).listen(0, '127.0.0.1');
  t.teardown(() => site.close());
  await once(site, 'listening');
  const body = '{"jsonrpc":"2.0","id":1,"method":"a.wait"}';
  const post = async () => (await fetch(`http://127.0.0.1:${site.address().port}`, { method: 'POST', body })).json();
  t.deepEqual(await Promise.all(Array.from({ length: COUNT }, post)), Array(COUNT).fill({ jsonrpc: '2.0', id: 1, result: null }));
  t.deepEqual(seen, Array(COUNT).fill(true));
});

test('calls that are made together keep their own meta, however alike it is', async (t) => {
  const { server } = await host(t, { a: (s) => s.on('meta', schema.Any(), (_data, { meta }) => meta) });
  const metas = [
    { a: 1 }, { a: 1 }, { a: '1' }, { a: 1, b: 2 }, { a: 1 }, { b: 1 }, {}, { a: [] }, { a: {} }, { a: [1] }, { a: [2] },
    { a: { b: 1 } }, { a: { b: 2 } }, { a: null }, JSON.parse('{"a":{"__proto__":{"x":1}}}'), { a: { x: 1 } },
  ];
  for (const { url } of [await server.listenTCP(), await server.listenHTTP()]) {
    const a = client(t).connect('a', url);
    t.deepEqual(await Promise.all(metas.map((meta) => a.meta({}, { meta }))), metas);
  }
});

test('a result arrives the same over the wire as in-process, whether or not it is plain data', async (t) => {
  const nested = (levels) => (levels === 0 ? 1 : [nested(levels - 1)]);
  const cycle = {};
  cycle.self = cycle;
  const results = [
    { a: undefined, b: [undefined, NaN, -0] }, { at: new Date(0) }, [new Uint8Array([1, 2])], { bytes: Buffer.from('x') },
    Object.assign(() => 1, { toJSON: () => 2 }), { f: Object.assign(() => 1, { toJSON: () => 2 }) }, Symbol('s'),
    [Object(1)], { toJSON: () => new Uint8Array(1) }, Object.create({ inherited: 1 }), { big: 1n }, cycle,
    { get broken() { throw new Error('no'); } }, nested(128), nested(129),
  ];
  const { server } = await host(t, { a: (s) => s.on('get', { at: s.Integer() }, ({ at }) => results[at]) });
  const outcomes = (services) => Promise.all(results.map((_, at) => (
    services.remote('a', 'get', { at }).catch(({ type }) => type))));
  const far = client(t);
  far.connect('a', (await server.listenTCP()).url);
  const local = await outcomes(server.services);
  t.deepEqual(local.slice(0, 3), [{ b: [null, null, 0] }, { at: '1970-01-01T00:00:00.000Z' }, ['AQI=']]);
  t.deepEqual(local.slice(-5), ['internal', 'internal', 'internal', nested(128), 'too_large']);
  t.deepEqual(await outcomes(far), local);
});
