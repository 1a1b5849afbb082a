import { AsyncLocalStorage } from 'node:async_hooks';
import { once } from 'node:events';
import { createServer, request } from 'node:http';
import test from 'ava';
import { schema } from 'signalyard';
import { client, host } from '../support/hosting.js';

const ANSWER = { jsonrpc: '2.0', id: 1, result: null };

/** Mounts a server, behind `middleware`, whose `count` calls end together. `ended` resolves just before they do. */
async function endingTogether(t, count, middleware = (_request, _response, next) => next()) {
  let arrived = 0;
  let release;
  const ended = new Promise((resolve) => (release = resolve));
  const { server, errors } = await host(t, {
    a: (s) => s.on('wait', {}, async () => {
      if (++arrived === count) setTimeout(release);
      await ended;
    }),
  });
  const handler = server.httpHandler();
  const site = createServer((request, response) => middleware(request, response, () => handler(request, response)));
  t.teardown(() => site.close());
  await once(site.listen(0, '127.0.0.1'), 'listening');
  const url = `http://127.0.0.1:${site.address().port}`;
  const body = '{"jsonrpc":"2.0","id":1,"method":"a.wait"}';
  const post = async () => (await fetch(url, { method: 'POST', body, signal: AbortSignal.timeout(5000) })).json();
  const answers = Promise.all(Array.from({ length: count }, () => post().catch(() => 'lost')));
  return { server, errors, site, ended, answers };
}

test("HTTP answers that are ready together are each written in their own request's async context", async (t) => {
  const [storage, seen] = [new AsyncLocalStorage(), []];
  const { answers } = await endingTogether(t, 40, (request, response, next) => {
    const { end } = response;
    response.end = (...args) => (seen.push(storage.getStore() === request), end.apply(response, args));
    storage.run(request, next);
  });
  t.deepEqual(await answers, Array(40).fill(ANSWER));
  t.deepEqual(seen, Array(40).fill(true));
});

test.serial('HTTP answers that were ready before close have been written when it resolves', async (t) => {
  const { server, site, ended, answers } = await endingTogether(t, 5);
  await ended;
  await new Promise(process.nextTick);
  await server.close();
  site.closeAllConnections();
  t.deepEqual(await answers, Array(5).fill(ANSWER));
});

test.serial("a framework's hook that throws on one response costs the others nothing", async (t) => {
  let written = 0;
  const { errors, answers } = await endingTogether(t, 5, (_request, response, next) => {
    const { writeHead } = response;
    response.writeHead = (...args) => {
      if (++written === 2) throw new Error('hook');
      return writeHead.apply(response, args);
    };
    next();
  });
  t.deepEqual((await answers).filter((answer) => answer !== 'lost'), Array(4).fill(ANSWER));
  t.deepEqual(errors.map(({ message }) => message), ['hook']);
});

test.serial('a call at the end of a long batch can set a cookie', async (t) => {
  const { server } = await host(t, {
    a: (s) => s.on('ping', {}, () => 1).on('signIn', {}, (_data, { cookies }) => cookies.set('id', '1')),
  });
  const { url } = await server.listenHTTP();
  const calls = [...Array(40).fill('a.ping'), 'a.signIn'].map((method, id) => ({ jsonrpc: '2.0', id, method }));
  // Calls start at once only when the server has learnt that they are quick. Unlike fetch, this asks for no gzip.
  for (let round = 0; round < 20; round++) {
    const post = request(url, { method: 'POST', headers: { accept: 'application/x-ndjson' } });
    const [response] = await once(post.end(JSON.stringify(calls)), 'response');
    t.regex(String(response.resume().headers['set-cookie']), /^id=1/);
  }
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

test('calls that are made together keep their own key, directly and through a gateway', async (t) => {
  const { server } = await host(t, { a: (s) => s.on('key', {}, (_data, { key }) => key, { once: true }) });
  const { server: gateway } = await host(t, {});
  const backend = (await server.listenTCP()).url;
  gateway.services.connect('a', backend);
  const keysAt = (services) => Promise.all(['one', 'two', 'one', '"},\n\\', 'clé'].map((key) => (
    services.remote('a', 'key', {}, { key }))));
  const local = await keysAt(server.services);
  t.is(new Set(local).size, 4);
  for (const url of [backend, (await gateway.listenHTTP({ expose: ['a.*'] })).url]) {
    const far = client(t);
    far.connect('a', url);
    t.deepEqual(await keysAt(far), local);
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
