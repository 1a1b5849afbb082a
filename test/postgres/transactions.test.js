import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import test from 'ava';
import pg from 'pg';
import { Service, ServiceError } from 'signalyard';
import { postgres } from 'signalyard/postgres';
import { embedded as openEmbedded } from '../../examples/shop/services/_embedded.js';
import { freshNamespace, isSkipped, startNATS } from '../support/brokers.js';
import { client, host } from '../support/hosting.js';
import { freePort } from '../support/ports.js';
import { postgresMissing, startPostgres } from '../support/postgres.js';
import { startNode } from '../support/processes.js';
import { until } from '../support/waiting.js';

const server = !postgresMissing && await startPostgres();
const url = server && await server.database();
const embedded = await openEmbedded();
test.after.always(() => Promise.all([server && server.stop(), embedded.close()]));
const onServer = server ? test : test.skip;

function poolOf(t, options) {
  const pool = new pg.Pool({
    connectionString: url, max: 3, allowExitOnIdle: true, idleTimeoutMillis: 500, ...options,
  });
  t.teardown(() => void pool.end());
  return pool;
}

/** As an ORM does it: its own object for handlers, and a function around the transaction. */
const likeAnOrm = (pool) => async (run) => {
  const connection = await pool.connect();
  const sql = async (text, values) => (await connection.query(text, values)).rows;
  try {
    await sql('BEGIN');
    await run({ query: sql }, sql);
    await sql('COMMIT');
  } catch (error) {
    await sql('ROLLBACK');
    throw error;
  } finally {
    connection.release();
  }
};

let schemas = 0;

/** A `book` whose `write` adds a note, emits `written` to a `reader`, and then does `then(call, data)`. */
async function openBook(t, source, options = {}) {
  const { then, orm, schema = `book_${++schemas}`, keep, timeout = 30_000, reader = true } = options;
  const db = postgres(source, { schema, timeout, setup: `CREATE TABLE IF NOT EXISTS ${schema}.notes (text text)` });
  const [runs, heard] = [[], []];
  const book = (s) => {
    const write = async (data, call) => {
      runs.push(data.text);
      await call.context.tx.query(`INSERT INTO ${schema}.notes VALUES ($1)`, [data.text]);
      await s.services.emit('written', data.text);
      return await then?.(call, data) ?? data.text;
    };
    const transaction = orm ? db.using(likeAnOrm(source)) : db;
    s.on('write', { text: s.String() }, write, { transaction, once: { keep } })
      .on('plain', { text: s.String() }, write, { transaction });
  };
  const hosted = await host(t, { book, ...reader && { reader: readerInto(heard) } });
  const rows = async (table) => (await db.query(`SELECT * FROM ${schema}.${table}`)).rows;
  return {
    ...hosted, db, schema, runs, heard, rows,
    notes: async () => (await rows('notes')).map(({ text }) => text),
    write: (text, options, signal = 'write') => hosted.server.services.remote('book', signal, { text }, options),
    isRelayed: () => until(async () => (await rows('signalyard_outbox')).length === 0, 60_000),
  };
}

const readerInto = (heard) => (s) => s.event('written', s.Any(), (text) => heard.push(text));
const typeOf = (call) => call.catch(({ type }) => type);

for (const kind of ['a pool', 'an ORM', 'PGlite']) {
  const each = kind === 'PGlite' ? test.serial : onServer;
  const open = (t, options) => (
    openBook(t, kind === 'PGlite' ? embedded : poolOf(t), { orm: kind === 'an ORM', ...options }));

  each(`${kind}: many calls with one key make one write and one event, and any text is kept as it is`, async (t) => {
    const { write, notes, runs, heard, isRelayed } = await open(t);
    const text = `'); DROP TABLE notes; -- \\ $1 "煎茶" 🍵`;
    t.deepEqual(await Promise.all(Array.from({ length: 8 }, () => write(text, { key: text }))), Array(8).fill(text));
    t.is(await typeOf(write('other', { key: text })), 'conflict');
    await isRelayed();
    t.deepEqual([runs, await notes(), heard], [[text], [text], [text]]);
  });

  each(`${kind}: any failure undoes the write and the event, and only a chosen error is kept`, async (t) => {
    const ends = {
      chosen: () => Promise.reject(new ServiceError('No', { type: 'declined' })),
      chosenAfterSql: ({ tx }) => tx.query('SELECT 1/0').catch(ends.chosen),
      bug: () => Promise.reject(new Error('a bug')),
      swallowed: ({ tx }) => tx.query('SELECT 1/0').catch(() => {}),
      unsendable: () => 1n,
    };
    const then = ({ context }, { text }) => ends[text](context);
    const { write, notes, runs, heard, isRelayed } = await open(t, { then });
    for (const key of Object.keys(ends)) {
      const types = [];
      for (const signal of ['write', 'write', 'plain']) types.push(await typeOf(write(key, { key }, signal)));
      const isKept = key.startsWith('chosen');
      t.deepEqual(types, Array(3).fill(isKept ? 'declined' : 'internal'), key);
      t.is(runs.splice(0).length, isKept ? 2 : 3, key);
    }
    await isRelayed();
    t.deepEqual([await notes(), heard], [[], []]);
  });

  each(`${kind}: an aborted call commits nothing, and frees its key`, async (t) => {
    const leaving = new AbortController();
    const then = ({ abortSignal }) => leaving.signal.aborted || (leaving.abort(), until(() => abortSignal.aborted));
    const { write, notes, runs } = await open(t, { then });
    t.is(await typeOf(write('a', { key: 'k', abortSignal: leaving.signal })), 'cancelled');
    await write('b', { key: 'k' });
    t.deepEqual([runs, await notes()], [['a', 'b'], ['b']]);
  });

  each(`${kind}: an expired key runs again, and expired records are swept`, async (t) => {
    const { write, notes, rows } = await open(t, { keep: 1 });
    await until(async () => await write('a', { key: 'k' }) && (await notes()).length === 3);
    const { key: first } = await until(async () => await write('b') && (await rows('signalyard_once'))[0]);
    await until(async () => await write('c') && !(await rows('signalyard_once')).some(({ key }) => key === first));
    t.pass();
  });

  if (kind === 'an ORM') continue;

  each(`${kind}: a transaction cannot be used after its end`, async (t) => {
    let tx;
    const { write } = await open(t, { then: ({ context }) => void ({ tx } = context) });
    await write('a');
    await t.throwsAsync(tx.query('SELECT 1'), { message: /transaction of book\.write has ended/ });
  });

  each(`${kind}: a nested call that needs the only connection fails with advice, and holds nothing up`, async (t) => {
    const source = kind === 'PGlite' ? embedded : poolOf(t, { max: 1 });
    const then = ({ remote }, { text }) => (text === 'outer' ? remote('book', 'plain', { text: 'inner' }) : undefined);
    const { write, notes, errors } = await openBook(t, source, { then, timeout: 1500 });
    await until(notes);
    t.is(await typeOf(write('outer')), 'overloaded');
    t.true(errors.some(({ message }) => /give each service its own pool or PGlite/.test(message)));
    t.deepEqual(await until(notes), []);
  });
}

onServer('db.query joins the transaction of the handler that uses it', async (t) => {
  const book = await openBook(t, poolOf(t, { max: 1 }), { then: () => book.notes() });
  t.deepEqual(await book.write('a'), ['a']);
});

onServer('a connection that is lost in mid-COMMIT gives the answer of the one run', async (t) => {
  let isArmed = false;
  // It passes the COMMIT on, and hangs up in place of the reply.
  const proxy = createServer((near) => {
    const far = connect(server.port, '127.0.0.1');
    let isDoomed = false;
    near.on('data', (bytes) => {
      if (isArmed && bytes.includes('COMMIT')) [isDoomed, isArmed] = [true, false];
      far.write(bytes);
    });
    far.on('data', (bytes) => (isDoomed ? near.destroy() : near.write(bytes)));
    for (const [one, other] of [[near, far], [far, near]]) one.on('error', () => {}).on('close', () => other.destroy());
  });
  await once(proxy.listen(0, '127.0.0.1'), 'listening');
  t.teardown(() => proxy.close());
  const connectionString = url.replace(server.port, proxy.address().port);
  const { write, notes, runs, heard, isRelayed } = await openBook(t, poolOf(t, { connectionString }), {
    then: () => void (isArmed = true),
  });
  t.is(await write('a'), 'a');
  t.like(await t.throwsAsync(write('b', {}, 'plain')), { type: 'unavailable', mayHaveRun: true });
  await isRelayed();
  t.deepEqual([runs, await notes(), heard], [['a', 'b'], ['a', 'b'], ['a', 'b']]);
});

onServer('a connection that dies under a handler ends no process, and the call runs again', async (t) => {
  const then = ({ context }) => runs.length > 1 || context.tx.query('SELECT pg_terminate_backend(pg_backend_pid())');
  const { write, notes, runs } = await openBook(t, poolOf(t), { then });
  await write('a');
  t.deepEqual([runs, await notes()], [['a', 'a'], ['a']]);
});

test('a database that is down gives unavailable, and the handler does not run', async (t) => {
  const connectionString = `postgres://porter@127.0.0.1:${await freePort()}/none`;
  const { write, runs, errors } = await openBook(t, poolOf(t, { connectionString }));
  const message = 'The database is unavailable';
  t.like(await t.throwsAsync(write('a')), { type: 'unavailable', mayHaveRun: false, message });
  t.deepEqual(runs, []);
  t.true(errors.some(({ message }) => /ECONNREFUSED/.test(message)));
});

onServer('instances that start together make the tables once, and relay each event once', async (t) => {
  const books = await Promise.all([1, 2, 3].map(() => openBook(t, poolOf(t), { schema: 'shared' })));
  const texts = Array.from({ length: 30 }, (_, number) => `note ${number}`).sort();
  await Promise.all(books.flatMap(({ write }) => texts.map((text) => write(text, { key: text }))));
  await books[0].isRelayed();
  t.deepEqual([(await books[0].notes()).sort(), books.flatMap(({ heard }) => heard).sort()], [texts, texts]);
});

onServer('after SIGKILL, a committed write keeps its answer and event, and an open one leaves nothing', async (t) => {
  const first = await openBook(t, poolOf(t));
  await first.notes();
  await first.server.close();
  await startNode(t, ['test/postgres/fixtures/dying.js', url, first.schema]).exited;
  const { write, notes, runs, heard, isRelayed } = await openBook(t, poolOf(t), { schema: first.schema });
  t.deepEqual(await notes(), ['committed']);
  const texts = ['committed', 'cut off'];
  t.deepEqual(await Promise.all(texts.map((text) => write(text, { key: text }))), ['first answer', 'cut off']);
  await isRelayed();
  t.deepEqual([runs, await notes(), heard.sort()], [['cut off'], texts, texts]);
});

onServer('a close waits for a transaction, and its event is not lost', async (t) => {
  let closing;
  const book = await openBook(t, poolOf(t), { then: () => void (closing = book.server.close()) });
  t.is(await book.write('a'), 'a');
  await closing;
  const next = await openBook(t, poolOf(t), { schema: book.schema });
  await next.isRelayed();
  t.deepEqual([await next.notes(), [...book.heard, ...next.heard], book.errors], [['a'], ['a'], []]);
});

onServer('an event that comes many times at once, to two instances, takes effect once', async (t) => {
  const setup = 'CREATE TABLE IF NOT EXISTS tally.marks (id text)';
  const pool = poolOf(t);
  const db = postgres(pool, { schema: 'tally', setup, timeout: 30_000 });
  const mark = (_data, { context, event }) => context.tx.query('INSERT INTO tally.marks VALUES ($1)', [event.id]);
  const tally = (s) => s.event('seen', {}, mark, { once: true, transaction: db });
  const instances = [await host(t, { tally }), await host(t, { tally })];
  for (const { server } of instances) for (const id of ['a', 'a', 'b']) await server.services.emit('seen', {}, { id });
  for (const { server } of instances) await server.close();
  t.deepEqual((await pool.query('SELECT id FROM tally.marks ORDER BY id')).rows, [{ id: 'a' }, { id: 'b' }]);
  t.deepEqual(instances.flatMap(({ errors }) => errors), []);
});

onServer('a transaction takes a file and gives one, and cannot stream', async (t) => {
  const db = postgres(poolOf(t), { schema: 'shelf', setup: 'CREATE TABLE shelf.texts (text text)', timeout: 30_000 });
  const swap = async ({ file }, { context: { tx } }) => {
    await tx.query('INSERT INTO shelf.texts VALUES ($1)', [Buffer.from(await file.arrayBuffer()).toString()]);
    return new File(['receipt'], 'receipt.txt');
  };
  const { server: shelf } = await host(t, {
    shelf: (s) => s.on('swap', { file: s.File() }, swap, { transaction: db, result: s.File() }),
  });
  const handle = client(t).connect('shelf', (await shelf.listenTCP()).url);
  const receipt = await handle.swap({ file: new File(['letter'], 'letter.txt') });
  t.is(Buffer.from(await receipt.arrayBuffer()).toString(), 'receipt');
  t.deepEqual((await db.query('SELECT * FROM shelf.texts')).rows, [{ text: 'letter' }]);
  const streaming = (s) => s.on('all', {}, async function* () {}, { transaction: db });
  await t.throwsAsync(shelf.add('other', streaming), { message: /a stream cannot have a transaction/ });
});

onServer('tables of a later version are refused, and left alone', async (t) => {
  const { db, schema } = await openBook(t, poolOf(t));
  await db.query(`UPDATE ${schema}.signalyard_version SET version = 2`);
  const { write, errors } = await openBook(t, poolOf(t), { schema });
  t.is(await typeOf(write('a')), 'unavailable');
  t.true(errors.some(({ message }) => /have version 2/.test(message)));
});

onServer('the outbox keeps an event for a service that is down, through a restart, and bothers no other', async (t) => {
  const port = await freePort();
  const first = await openBook(t, poolOf(t));
  first.server.services.connect('far', `tcp://127.0.0.1:${port}`);
  await first.write('a');
  await until(async () => JSON.parse((await first.rows('signalyard_outbox'))[0].event).to.join() === 'far');
  t.regex(first.errors[0].message, /keeps "written" for far/);
  await first.server.close();

  const second = await openBook(t, poolOf(t), { schema: first.schema });
  second.server.services.connect('far', `tcp://127.0.0.1:${port}`);
  const far = [];
  await (await host(t, { far: readerInto(far) })).server.listenTCP({ port, host: '127.0.0.1' });
  await second.isRelayed();
  t.deepEqual([first.heard, second.heard, far], [['a'], [], ['a']]);
});

(isSkipped('nats-server') ? test.skip : onServer)("the outbox keeps events through a broker's outage", async (t) => {
  const nats = await startNATS();
  t.teardown(nats.stop);
  const { url: broker } = freshNamespace(nats);
  const far = [];
  await (await host(t, { far: readerInto(far) })).server.listen(broker);
  const book = await openBook(t, poolOf(t), { reader: false });
  book.server.services.connect('far', broker);
  await nats.kill();
  t.is(await book.write('a'), 'a');
  await until(() => book.errors.some(({ message }) => /keeps "written" for the broker/.test(message)), 60_000);
  await nats.start();
  await until(() => far.length, 60_000);
  await book.isRelayed();
  t.deepEqual(far, ['a']);
});

onServer('a result that is too large to send commits nothing', async (t) => {
  const { write, notes, rows } = await openBook(t, poolOf(t), { then: () => 'x'.repeat(5_000_000) });
  for (const signal of ['write', 'plain']) t.is(await typeOf(write('a', {}, signal)), 'too_large');
  t.deepEqual([await notes(), await rows('signalyard_outbox')], [[], []]);
});

onServer('a damaged row of the outbox is named and kept, and the others go out once', async (t) => {
  const { db, schema, rows, heard, errors } = await openBook(t, poolOf(t));
  const whole = JSON.stringify({ id: 'a', name: 'written', data: 'a', to: ['reader'] });
  await db.query(`INSERT INTO ${schema}.signalyard_outbox (service, event) VALUES ('book', '{'), ('book', $1)`, [whole]);
  await until(async () => (await rows('signalyard_outbox')).length === 1);
  t.deepEqual(heard, ['a']);
  t.regex(errors[0].message, /cannot send its row 1,/);
});

onServer('a handler that holds the only connection for long is not taken for an outage', async (t) => {
  const { write, errors, heard } = await openBook(t, poolOf(t, { max: 1 }), { timeout: 1500, then: () => sleep(3000) });
  await write('a');
  await until(() => heard.length);
  t.deepEqual(errors, []);
});

onServer('an event that cannot be part of the transaction is refused, unless it is detached', async (t) => {
  const other = client(t, { onError: () => {} });
  const { write, errors } = await openBook(t, poolOf(t), {
    then: (_call, { text }) => other.emit('aside', {}, { detach: text === 'detached' }),
  });
  t.deepEqual([await typeOf(write('a')), await write('detached')], ['internal', 'detached']);
  t.regex(errors[0].message, /emit with s\.services/);
});

test('describing a service opens no database, and a wrong option is named', async (t) => {
  const db = postgres(() => t.fail());
  const described = Service();
  await described.add('book', (s) => s.on('write', {}, () => {}, { transaction: db, once: true }));
  t.true(described.describe().methods[0]['x-once']);
  t.deepEqual(described.explain()[0].steps.map(({ kind }) => kind), ['validation', 'transaction', 'once', 'handler']);
  const wrong = (s) => s.on('b', {}, () => {}, { transaction: undefined });
  await t.throwsAsync(described.add('a', wrong), { message: /takes a database/ });
  t.throws(() => postgres(new pg.Client()), { message: /takes a Pool of pg/ });
  await described.close();
  await db.close();
});
