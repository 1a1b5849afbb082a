// Where a file meets guards, aborts, retries, once, limits and a close.
import { Readable } from 'node:stream';
import test from 'ava';
import { guard, ServiceError } from 'signalyard';
import { host } from '../support/hosting.js';
import { until } from '../support/waiting.js';
import { WAYS } from './ways.js';

const PIECE = Buffer.alloc(64 * 1024, 7);

/** A file of so many pieces, which counts how many were read. */
function source(pieces = Infinity) {
  const file = { name: 'a.bin', type: 'application/octet-stream', read: 0 };
  const stream = new Readable({ read: () => stream.push(file.read++ < pieces ? PIECE : null) });
  return Object.assign(file, { stream });
}

async function sizeOf(file) {
  let size = 0;
  for await (const chunk of file) size += chunk.length;
  return size;
}

async function start(t, connect, options) {
  const seen = { runs: 0, failures: [], sources: [], gate: undefined };
  const put = async ({ file }) => {
    seen.runs++;
    await seen.gate;
    return sizeOf(file).catch((error) => Promise.reject(seen.failures[seen.failures.push(error) - 1]));
  };
  const flaky = async (data) => {
    const size = await put(data);
    if (seen.runs === 1) throw new ServiceError('Not now', { type: 'unavailable' });
    return size;
  };
  const get = ({ pieces }) => seen.sources[seen.sources.push(source(pieces)) - 1];
  const { server, errors } = await host(t, {
    locker: (s) => s.on('put', { file: s.File() }, put)
      .on('guarded', { file: s.File() }, put, { guard: guard('nobody', async () => false) })
      .on('flaky', { file: s.File() }, flaky, { idempotent: true })
      .on('once', { file: s.File() }, put, { once: true })
      .on('ignore', { file: s.File() }, ({ file }) => file.name)
      .on('echo', { file: s.File() }, ({ file }) => file, { result: s.File() })
      .on('get', { pieces: s.Integer({ opt: true }) }, get, { result: s.File() })
      .on('maybe', {}, () => null, { result: s.File({ opt: true }) })
      .on('missing', {}, () => ({ type: 'a/b', stream: source().stream.destroy(new Error('secret')) }),
        { result: s.File() })
      .on('any', s.Any(), () => 'ran'),
  }, options);
  return { server, errors, seen, ...await connect(t, server, { retry: { backoff: 1 } }) };
}

// A WebSocket carries files by the same code as TCP.
for (const [name, connect] of WAYS.filter(([way]) => way !== 'ws')) {
  // The browser's channel gathers a stream before it sends it.
  const endless = () => source(name === 'fetch' ? 20 : Infinity);

  test.serial(`${name}: a file that is refused or ignored is closed, and the link goes on`, async (t) => {
    const { handle, seen } = await start(t, connect);
    const files = [endless(), endless(), endless()];
    t.is((await t.throwsAsync(handle.guarded({ file: files[0] }))).type, 'unauthorized');
    t.is(await handle.ignore({ file: files[1] }), 'a.bin');
    await t.throwsAsync(handle.any({ file: files[2] }), { message: /takes no file in "file"/ });
    await until(() => files.every(({ stream }) => stream.destroyed));
    t.is(seen.runs, 0);
    t.is(await handle.put({ file: source(0) }), 0);
    t.is(await handle.maybe(), null);
  });

  test.serial(`${name}: a file may be answered while it arrives, through middleware and beside other calls`, async (t) => {
    const { server, services, handle } = await start(t, connect);
    for (const side of [server, services]) side.use((_data, _call, next) => next());
    const [echoed, got, other] = await Promise.all([handle.echo({ file: source(40) }), handle.get({ pieces: 2 }), handle.any(1)]);
    t.deepEqual([await sizeOf(echoed), await sizeOf(got), other], [40 * PIECE.length, 2 * PIECE.length, 'ran']);
    await t.throwsAsync(got.arrayBuffer(), { message: /read or closed already/ });
  });

  if (name !== 'fetch') test.serial(`${name}: an aborted upload fails the handler's read`, async (t) => {
    const { handle, seen } = await start(t, connect);
    const leaving = new AbortController();
    const stream = new Readable({ read() {} });
    stream.push(PIECE);
    const call = t.throwsAsync(handle.put({ file: { type: 'a/b', stream } }, { abortSignal: leaving.signal }));
    await until(() => seen.runs);
    leaving.abort();
    t.is((await call).type, 'cancelled');
    await until(() => seen.failures.length && stream.destroyed);
  });

  test.serial(`${name}: a download is made no faster than it is read, and stops when its reader leaves`, async (t) => {
    const { handle, seen, services, errors } = await start(t, connect);
    const leaving = new AbortController();
    const [left, cancelled, aborted, closed] = await Promise.all(
      [{}, {}, { abortSignal: leaving.signal }, {}].map((options) => handle.get({}, options)));
    for await (const chunk of left) if (chunk.length > 0) break;
    await cancelled.stream().cancel();
    leaving.abort();
    t.is((await t.throwsAsync(sizeOf(aborted))).type, 'cancelled');
    await until(() => seen.sources.filter(({ stream }) => stream.destroyed).length === 3);
    await services.close();
    await t.throwsAsync(sizeOf(closed));
    await until(() => seen.sources.every(({ stream }) => stream.destroyed));
    t.true(seen.sources.every(({ read }) => read < 1000));
    t.deepEqual(errors, []);
  });

  test.serial(`${name}: a source that fails on the server is masked and reported`, async (t) => {
    const { handle, errors } = await start(t, connect);
    await t.throwsAsync(handle.missing().then(sizeOf), { message: /^Internal error/ });
    t.deepEqual(errors.map(({ message }) => message), ['secret']);
  });

  test.serial(`${name}: a call is sent again only if its file can be read again`, async (t) => {
    const { handle, seen } = await start(t, connect);
    await t.throwsAsync(handle.flaky({ file: source(2) }), { message: 'Not now' });
    t.is(seen.runs, 1);
    for (const file of [new Blob([PIECE]), { type: 'a/b', stream: () => source(1).stream }]) {
      seen.runs = 0;
      t.is(await handle.flaky({ file }), PIECE.length);
      t.is(seen.runs, 2);
    }
  });

  test.serial(`${name}: a once call keeps the answer for a whole file, and frees the key of a broken one`, async (t) => {
    const { handle, seen } = await start(t, connect);
    async function* breaking() {
      yield PIECE;
      if (name !== 'fetch') await until(() => seen.runs);
      throw new Error('the disk failed');
    }
    const options = { key: 'k' };
    await t.throwsAsync(handle.once({ file: { ...source(), stream: breaking() } }, options), { message: /the disk failed/ });
    t.is(await handle.once({ file: source(2) }, options), 2 * PIECE.length);
    const { runs } = seen;
    t.is(await handle.once({ file: source(2) }, options), 2 * PIECE.length);
    t.is(seen.runs, runs);
    t.is((await t.throwsAsync(handle.once({ file: { ...source(2), name: 'b' } }, options))).type, 'conflict');
  });

  test.serial(`${name}: a closing server finishes its files, or fails them when its time is up`, async (t) => {
    const { server, handle, seen } = await start(t, connect);
    let open;
    seen.gate = new Promise((resolve) => (open = resolve));
    const upload = handle.put({ file: source(30) });
    const download = await handle.get({ pieces: 30 });
    await until(() => seen.runs);
    const closing = server.close();
    open();
    t.deepEqual(await Promise.all([upload, sizeOf(download)]), [30 * PIECE.length, 30 * PIECE.length]);
    await closing;

    const hasty = await start(t, connect);
    const endlessFile = await hasty.handle.get({});
    const closed = hasty.server.close({ timeout: 0 });
    await until(() => hasty.seen.sources[0].stream.destroyed);
    t.is((await t.throwsAsync(sizeOf(endlessFile))).type, 'unavailable');
    await closed;
  });

  test.serial(`${name}: files flow on a server with small limits`, async (t) => {
    const limits = { messageBytes: 20_000, bytesInFlight: 200_000, connectionBytes: 50_000 };
    const { handle } = await start(t, connect, { limits });
    const sizes = await Promise.all(Array.from({ length: 6 }, () => [
      handle.put({ file: source(4) }), handle.get({ pieces: 4 }).then(sizeOf)]).flat());
    t.deepEqual([...new Set(sizes)], [4 * PIECE.length]);
  });
}
