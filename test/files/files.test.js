import { createHash, randomBytes } from 'node:crypto';
import { Readable } from 'node:stream';
import test from 'ava';
import { HTTPClient } from 'signalyard';
import { rest } from 'signalyard/rest';
import { isSkipped, startNATS } from '../support/brokers.js';
import { client, host } from '../support/hosting.js';
import { WAYS } from './ways.js';

const BYTES = randomBytes(1_200_000);
const hashOf = (bytes) => createHash('sha256').update(new Uint8Array(bytes)).digest('hex');

const locker = (s) => s
  .on('put', { note: s.String({ opt: true }), file: s.File({ maxBytes: BYTES.length, types: ['image/*'] }) },
    async ({ note, file }) => ({ note, name: file.name, type: file.type, hash: hashOf(await file.arrayBuffer()) }))
  .on('relay', { file: s.File() }, (data, call) => call.remote('locker', 'put', data))
  .on('get', {}, () => new File([BYTES], 'a "b"\r\n.png', { type: 'image/png' }), { result: s.File() })
  .on('broken', {}, () => ({ name: 'b', type: 'text/plain', size: 9, stream: Readable.from([BYTES.subarray(0, 3)]) }),
    { result: s.File() });

for (const [name, connect] of WAYS) {
  test(`${name}: a file arrives whole in either direction, and across a hop`, async (t) => {
    const { handle } = await connect(t, (await host(t, { locker })).server);
    const expected = { name: 'a.png', type: 'image/png', hash: hashOf(BYTES) };
    t.deepEqual(await handle.put({ file: new File([BYTES], '../a.png', { type: 'image/png' }) }), expected);
    const stream = Readable.from([BYTES]);
    t.deepEqual(await handle.relay({ file: { name: 'a.png', type: 'image/png', stream } }), expected);
    const [first, second] = await Promise.all([handle.get(), handle.get()]);
    t.deepEqual([first.name, first.type, first.size], ['a "b".png', 'image/png', BYTES.length]);
    t.is(hashOf(await new Response(second.stream()).arrayBuffer()), expected.hash);
    t.is(hashOf(await first.arrayBuffer()), expected.hash);
  });

  test(`${name}: a file that is too large, of the wrong type or cut short fails with the cause`, async (t) => {
    const { handle } = await connect(t, (await host(t, { locker })).server);
    const put = (more, ...chunks) => handle.put({ file: { type: 'image/png', stream: Readable.from(chunks), ...more } });
    await t.throwsAsync(put({}, BYTES, BYTES), { message: /over the limit of 1200000 bytes/ });
    await t.throwsAsync(put({ type: 'text/html' }, BYTES), { message: /image\/\*, not text\/html/ });
    await t.throwsAsync(put({ size: 9 }, BYTES.subarray(0, 3)), { message: /3 of its 9 bytes/ });
    await t.throwsAsync(handle.broken().then((file) => file.arrayBuffer()), { message: /3 of its 9 bytes/ });
    await t.throwsAsync(handle.put({ file: { name: 'forged', type: 'image/png' } }), { message: /must be a file/ });
  });
}

test('a form or a raw body is a file, over JSON-RPC and REST', async (t) => {
  const { server } = await host(t, { locker });
  const routes = [['POST', 'put'], ['GET', 'get']].map(([method, signal]) => (
    { method, path: '/file', service: 'locker', signal }));
  const { url } = await server.listenHTTP({ fallback: rest(server.services, { routes }) });
  const post = async (path, body, headers) => (await fetch(url + path, { method: 'POST', body, headers })).json();
  const formOf = (...parts) => parts.reduce((form, part) => (form.append(...part), form), new FormData());
  const file = ['file', new File([BYTES], 'é.png', { type: 'image/png' })];
  const expected = { note: 'n', name: 'é.png', type: 'image/png', hash: hashOf(BYTES) };
  const call = (method, params) => JSON.stringify({ jsonrpc: '2.0', id: 1, method, params });

  t.deepEqual((await post('/', formOf(['request', call('locker.put', { note: 'n' })], file))).result, expected);
  t.deepEqual(await post('/file', formOf(['note', 'n'], file)), expected);
  t.like(await post('/file', formOf(file, ['note', 'n'])), { status: 400 });
  t.like(await post('/file', formOf(['note', 'n'], ['file', file[1], 'a "b".png'])), { name: 'a "b".png' });
  const [batched] = await post('/', formOf(['request', `[${call('locker.put', { note: 'n' })}]`], file));
  t.is(batched.error.message, 'A batch cannot carry a file');
  const disposition = "attachment; filename*=UTF-8''%C3%A9.png";
  t.deepEqual(await post('/file?note=n', BYTES, { 'content-type': 'image/png', 'content-disposition': disposition }), expected);
  for (const response of [await fetch(`${url}/file`), await fetch(url, { method: 'POST', body: call('locker.get') })]) {
    t.is(response.headers.get('content-disposition'), `attachment; filename="a _b_.png"; filename*=UTF-8''a%20%22b%22.png`);
    t.is(hashOf(await response.arrayBuffer()), expected.hash);
  }
});

test('a channel or a kind of call that cannot carry a file says so, and nothing runs', async (t) => {
  const { server } = await host(t, { locker });
  const data = { file: new File(['a'], 'a.png', { type: 'image/png' }) };
  const { url } = await server.listenHTTP();
  await t.throwsAsync(client(t).connect('locker', HTTPClient(url, { plain: true })).put(data), { message: /cannot carry/ });
  await t.throwsAsync(server.services.notify('locker', 'put', data), { message: /needs an answered call/ });
  await t.throwsAsync(server.services.emit('stored', data), { message: /needs an answered call/ });
  await t.throwsAsync(server.services.remote('locker', 'put', { ...data, more: data.file }), { message: /one file/ });
  if (isSkipped('nats-server')) return;
  const broker = await startNATS();
  t.teardown(broker.stop);
  await server.listen(broker.url);
  const services = client(t);
  const brokered = services.connect('locker', broker.url);
  for (const call of [() => brokered.put(data), () => brokered.get()]) {
    t.like(await t.throwsAsync(call, { message: /cannot carry files/ }), { type: 'invalid_request', mayHaveRun: false });
  }
  await Promise.all([services.close(), server.close()]);
});

test('a file in a place where it cannot travel stops its service from starting', async (t) => {
  const wrong = [
    [(s) => s.on('a', { files: s.Array([s.File()]) }, () => {}), /one file, as a top-level field/],
    [(s) => s.on('a', { one: s.File(), two: s.File() }, () => {}), /one file, as a top-level field/],
    [(s) => s.on('a', {}, () => {}, { result: { file: s.File() } }), /the whole result/],
    [(s) => s.on('a', {}, () => {}, { result: s.File(), once: true }), /cannot be once/],
    [(s) => s.event('a', { file: s.File() }, () => {}), /an event cannot carry a file/],
  ];
  for (const [setup, message] of wrong) await t.throwsAsync(host(t, { setup }), { message });
});

test('a file is the answer of a handler that hands its second parameter on', async (t) => {
  const report = (call) => new File([call.method], 'a.txt');
  const press = client(t).add('press', (s) => s.on('get', {}, (_data, call) => report(call), { result: s.File() }));
  t.is(await new Response((await press.get()).stream()).text(), 'press.get');
});
