// Files in OpenAPI, generated types, diff, the mock and `signalyard call`.
import { spawn } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { mkdtemp, readdir, readFile, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Readable } from 'node:stream';
import { buffer, text } from 'node:stream/consumers';
import test from 'ava';
import { diff, mock, openapi, types } from 'signalyard/docs';
import { withRoutes } from 'signalyard/rest';
import { client, host } from '../support/hosting.js';
import { CLI } from '../support/processes.js';

const BYTES = randomBytes(300_000);

const locker = (s) => s
  .on('put', { file: s.File({ maxBytes: BYTES.length, types: ['image/*'] }), id: s.Integer(), note: s.String() },
    async ({ file, note }) => [file.name, file.type, note, BYTES.equals(Buffer.from(await file.arrayBuffer()))])
  .on('edit', { note: s.String({ opt: true }), file: s.File({ opt: true }) }, () => null)
  .on('get', {}, () => new File([BYTES], '../a.png', { type: 'image/png' }), { result: s.File({ types: ['image/png'] }) })
  .on('maybe', {}, () => null, { result: s.File({ opt: true }) })
  .on('short', {}, () => ({ type: 'a/b', size: 9, stream: Readable.from(['abc']) }), { result: s.File() });

const describe = async (t, setup = locker) => (await host(t, { locker: setup })).server.describe();

test('OpenAPI shows a file as the last part of a form, as a raw body where that will do, and as a download', async (t) => {
  const routes = [
    ['POST', '/form/:id', 'put'],
    ['PUT', '/raw/:id', 'put', { note: 'query', file: 'body' }],
    ['POST', '/named/:id', 'put', { file: 'body.upload', note: 'body.text' }],
    ['POST', '/edit', 'edit'],
    ['GET', '/edit', 'edit'],
    ['GET', '/get', 'get'],
    ['GET', '/maybe', 'maybe'],
  ].map(([method, path, signal, from]) => ({ method, path, service: 'locker', signal, from }));
  const { paths } = openapi(withRoutes(await describe(t), { routes }));
  const bodyOf = ({ requestBody }) => Object.entries(requestBody.content)
    .map(([type, { schema }]) => `${type}: ${Object.keys(schema.properties ?? { [schema.format]: 1 })}`);
  t.deepEqual(bodyOf(paths['/form/{id}'].post), ['multipart/form-data: note,file']);
  t.deepEqual(bodyOf(paths['/raw/{id}'].put), ['multipart/form-data: file', 'image/*: binary']);
  t.deepEqual(bodyOf(paths['/named/{id}'].post), ['multipart/form-data: text,upload']);
  t.deepEqual(bodyOf(paths['/edit'].post),
    ['multipart/form-data: note,file', 'application/octet-stream: binary', 'application/json: note']);
  t.deepEqual(paths['/edit'].get.parameters.map(({ name }) => name), ['note']);
  t.deepEqual(paths['/get'].get.responses[200].content, { 'image/png': { schema: { type: 'string', format: 'binary' } } });
  t.deepEqual(Object.keys(paths['/maybe'].get.responses[200].content), ['*/*', 'application/json']);
});

test('generated types send a FileSource and receive a ReceivedFile, and declare those only where used', async (t) => {
  const written = types(await describe(t));
  for (const line of ['file: FileSource;', 'file?: FileSource;', 'result: ReceivedFile;', 'result: ReceivedFile | null;',
    'export type FileSource =', 'export type ReceivedFile =']) t.true(written.includes(line), line);
  t.notRegex(types(await describe(t, (s) => s.on('ping', {}, () => 1))), /File/);
});

test('diff sees a file that must be smaller or of fewer types, and a file in the place of text', async (t) => {
  const taking = (field) => describe(t, (s) => s.on('put', { file: field(s) }, () => null));
  const file = (options) => taking((s) => s.File({ maxBytes: 10, types: ['image/png'], ...options }));
  const breaks = async (...both) => diff(...await Promise.all(both)).some((change) => change.breaking);
  t.true(await breaks(file(), file({ maxBytes: 9 })));
  t.true(await breaks(file({ types: ['image/*'] }), file()));
  t.true(await breaks(file({ types: undefined }), file()));
  t.true(await breaks(file(), taking((s) => s.String())));
  t.true(await breaks(taking((s) => s.String()), file()));
  t.false(await breaks(file(), file({ maxBytes: 11, types: ['image/*'] })));
});

test('a mock checks and reads a file, and answers with one', async (t) => {
  const server = await mock(await describe(t));
  t.teardown(() => server.close());
  const handle = client(t).connect('locker', (await server.listenHTTP()).url);
  const data = { id: 1, note: 'n', file: new Blob([BYTES], { type: 'image/png' }) };
  t.is(await handle.put(data), null);
  t.is(await handle.edit({}), null);
  await t.throwsAsync(handle.put({ ...data, id: 'one' }), { message: /id must be/ });
  await t.throwsAsync(handle.put({ ...data, file: new Blob(['a']) }), { message: /image\/\*/ });
  const file = await handle.get();
  t.deepEqual([file.type, await text(file)], ['image/png', 'A sample file.\n']);
});

test('signalyard call sends a file and saves one, and a short one leaves the old in place', async (t) => {
  const { url } = await (await host(t, { locker })).server.listenHTTP();
  const cwd = await mkdtemp(join(tmpdir(), 'signalyard-'));
  t.teardown(() => rm(cwd, { recursive: true }));
  await Promise.all([writeFile(join(cwd, 'a.png'), BYTES), writeFile(join(cwd, 'old'), 'old')]);
  const call = async (...args) => {
    const child = spawn(process.execPath, [CLI, 'call', url, ...args], { cwd });
    const [out, error, [status]] = await Promise.all([buffer(child.stdout), text(child.stderr), once(child, 'exit')]);
    return { out, error, status };
  };
  const [sent, saved, printed, short] = await Promise.all([
    call('locker.put', '{"id":1,"note":"n"}', '--file', 'file=a.png'),
    call('locker.get', '--output', 'b.png'),
    call('locker.get'),
    call('locker.short', '--output', 'old'),
  ]);
  t.deepEqual(JSON.parse(sent.out), ['a.png', 'image/png', 'n', true]);
  t.is(saved.status, 0);
  t.true(BYTES.equals(printed.out) && BYTES.equals(await readFile(join(cwd, 'b.png'))));
  t.is(short.status, 1);
  t.regex(short.error, /3 of its 9 bytes/);
  t.deepEqual([(await readdir(cwd)).sort(), await readFile(join(cwd, 'old'), 'utf8')], [['a.png', 'b.png', 'old'], 'old']);
});
