import { once } from 'node:events';
import { request } from 'node:http';
import { connect } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { gzipSync } from 'node:zlib';
import test from 'ava';
import { rest } from 'signalyard/rest';
import { WebSocket } from 'ws';
import { client, host } from '../support/hosting.js';
import { outcome, SCHEMES, startBackend, tally } from './backends.js';

/** There is room for four messages of the largest size, and for about as many answers. */
const limits = { messageBytes: 250_000, bytesInFlight: 2_400_000 };
const text = 'x'.repeat(200_000);
const times = (count, make) => Promise.all(Array.from({ length: count }, make));
const line = (id, signal, params, meta) => (
  `${JSON.stringify({ jsonrpc: '2.0', id, method: `work.${signal}`, params, meta })}\n`);

/** A server in this process whose handlers count how many of them run at once. */
async function serve(t) {
  const seen = { running: 0, most: 0 };
  const counted = (answer) => async (data) => {
    seen.most = Math.max(seen.most, ++seen.running);
    await sleep(20);
    seen.running--;
    return answer(data);
  };
  const { server, errors } = await host(t, {
    work: (s) => s.on('upload', { text: s.String() }, counted((data) => data.text.length))
      .on('large', { bytes: s.Integer() }, counted(({ bytes }) => 'x'.repeat(bytes)))
      .on('pages', {}, async function* (_data, call) {
        yield text;
        if (call.cursor) await once(call.abortSignal, 'abort');
      }),
  }, { limits: { ...limits, connectionBytes: 1_200_000 } });
  const routes = [{ method: 'POST', path: '/upload', service: 'work', signal: 'upload' }];
  const http = await server.listenHTTP({ fallback: rest(server.services, { routes, limits }) });
  const tcp = await server.listenTCP();
  const ports = { http: http.port, ws: http.port, tcp: tcp.port };
  return { seen, errors, ports, url: (scheme) => `${scheme}://127.0.0.1:${ports[scheme]}` };
}

function rawSocket(t, port) {
  const socket = connect(port, '127.0.0.1').on('error', () => {});
  t.teardown(() => socket.destroy());
  return socket;
}

for (const scheme of SCHEMES) {
  test(`${scheme}: uploads beyond the budget wait their turn, and those given up leave their room`, async (t) => {
    const { seen, url } = await serve(t);
    const handles = Array.from({ length: 4 }, () => client(t).connect('work', url(scheme)));
    await times(24, (_, index) => outcome(handles[index % 4].upload({ text }, { timeout: 5 + index * 5 })));
    t.deepEqual(tally(await times(40, (_, index) => handles[index % 4].upload({ text }))), { 200_000: 40 });
    t.true(seen.most <= 7, `${seen.most} ran at once`);
  });

  for (const bytes of [200_000, 30_000]) {
    test(`${scheme}: calls whose answers will take ${bytes} bytes start as there is room for them`, async (t) => {
      const { seen, url } = await serve(t);
      const work = client(t).connect('work', url(scheme));
      for (let count = 0; count < 5; count++) await work.large({ bytes });
      t.deepEqual(tally(await times(80, async () => (await work.large({ bytes })).length)), { [bytes]: 80 });
      t.true(seen.most <= 1_200_000 / bytes + 1, `${seen.most} ran at once`);
    });
  }

  test(`${scheme}: answers that were not foreseen are kept beyond the budget, while the heap has room`, async (t) => {
    const work = client(t).connect('work', (await serve(t)).url(scheme));
    t.deepEqual(tally(await times(100, () => outcome(work.large({ bytes: 200_000 })))), { ok: 100 });
  });

  test(`${scheme}: of updates that cannot be written, the latest wins`, async (t) => {
    const work = client(t).connect('work', (await startBackend(t)).url(scheme));
    const rows = [];
    await work.rows({ count: 300_000 }, { onUpdate: ({ row }) => rows.push(row) });
    t.true(rows.length < 300_000 && rows.every((row, index) => index === 0 || row > rows[index - 1]));
    t.is(rows.at(-1), 300_000);
  });
}

for (const [path, wrap] of [['/', (data) => line(1, 'upload', data)], ['/upload', JSON.stringify]]) {
  test(`POST ${path}: chunked, compressed, broken and abandoned uploads give their room back`, async (t) => {
    const { seen, ports } = await serve(t);
    const start = (headers) => request({
      host: '127.0.0.1', port: ports.http, path, method: 'POST', agent: false,
      headers: { 'content-type': 'application/json', 'transfer-encoding': 'chunked', ...headers },
    }).on('error', () => {});
    const post = async (body, headers) => (await once(start(headers).end(body), 'response'))[0].resume().statusCode;
    const gzip = { 'content-encoding': 'gzip' };
    await times(8, async () => {
      const upload = start();
      upload.write(text);
      await sleep(50);
      upload.destroy();
    });
    t.deepEqual(tally(await times(8, () => post(text, gzip))), { 400: 8 });
    t.deepEqual(tally(await times(8, () => post(gzipSync(text + text), gzip))), { 413: 8 });
    const body = wrap({ text });
    t.deepEqual(tally(await times(30, (_, at) => (at % 2 ? post(body) : post(gzipSync(body), gzip)))), { 200: 30 });
    t.true(seen.most <= 7, `${seen.most} ran at once`);
  });
}

test('streams set no room aside, though the same signal has given large arrays', async (t) => {
  const work = client(t).connect('work', (await serve(t)).url('tcp'));
  for (let count = 0; count < 5; count++) await work.pages();
  const firsts = await times(20, () => work.pages.stream({}, { cursor: 'stay', timeout: 15_000 }).next());
  t.true(firsts.every(({ value }) => value === text));
});

test("a WebSocket's own pings are not taken for an unfinished message", async (t) => {
  const { url } = await serve(t);
  await times(4, async () => {
    const socket = new WebSocket(url('ws'));
    t.teardown(() => socket.terminate());
    await once(socket, 'open');
    for (let count = 0; count < 600; count++) {
      socket.ping('x'.repeat(125));
      await once(socket, 'pong');
    }
  });
  t.is(await client(t).connect('work', url('tcp')).upload({ text }, { timeout: 8000 }), text.length);
});

test('peers that keep the budget full by trickling are told why they are cut off', async (t) => {
  const { errors, ports, url } = await serve(t);
  const words = times(4, async () => {
    const socket = rawSocket(t, ports.tcp);
    socket.write(text);
    const timer = setInterval(() => socket.write('x'), 500);
    t.teardown(() => clearInterval(timer));
    return JSON.parse((await once(socket, 'data'))[0]).error;
  });
  await sleep(1000);
  const work = client(t).connect('work', url('http'));
  t.is(await work.upload({ text: 'small' }, { timeout: 8000 }), 5);
  const chunked = request(url('http'), { method: 'POST', headers: { 'transfer-encoding': 'chunked' }, agent: false });
  (await once(chunked.end(line(1, 'upload', { text: 'small' })), 'response'))[0].resume();
  t.deepEqual(errors, [], 'small calls do not wait for room');
  t.is(await work.upload({ text }), text.length);
  for (const error of await words) t.like(error.data, { type: 'overloaded', details: { limit: 'bytesInFlight' } });
  t.regex(errors[0].message, /cut off/);
});

for (const [what, signal, params, meta] of [
  ['answers', 'large', { bytes: 1e6 }],
  ['answers of an async handler', 'largeLater', { bytes: 1e6 }],
  ['streams', 'feed', { every: 0, bytes: 1e6 }, { stream: true }],
]) {
  test(`a server of 256 MB lives, and answers others, while a peer leaves 1,000 large ${what} unread`, async (t) => {
    const backend = await startBackend(t);
    rawSocket(t, backend.ports.tcp).pause()
      .write(Array.from({ length: 1000 }, (_, id) => line(id, signal, params, meta)).join(''));
    const work = client(t).connect('work', backend.url('tcp'));
    for (let count = 0; count < 10; count++) t.is(await sleep(400).then(() => work.write()), 'only');
  });
}
