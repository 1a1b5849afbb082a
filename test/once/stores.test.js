import { readFileSync } from 'node:fs';
import { createClient } from '@redis/client';
import test from 'ava';
import pg from 'pg';
import { memoryStore, ServiceError } from 'signalyard';
import { postgres } from 'signalyard/postgres';
import { redisStore } from 'signalyard/redis';
import { storeConformance } from 'signalyard/testing';
import { host } from '../support/hosting.js';
import { freePort } from '../support/ports.js';
import { postgresMissing, startPostgres } from '../support/postgres.js';
import { redisMissing, startRedis } from '../support/redis.js';

const stops = [];
const redis = !redisMissing && await startRedis({ teardown: (stop) => stops.unshift(stop) });
const server = !postgresMissing && await startPostgres();
const pool = server && new pg.Pool({ connectionString: await server.database() });
if (server) stops.push(() => pool.end(), server.stop);
test.after.always(async () => {
  for (const stop of stops) await stop();
});

const PATIENT = { timeout: 30_000 };
const STORES = {
  memory: memoryStore(),
  Redis: redis && redisStore(redis.url, PATIENT),
  Postgres: server && postgres(pool, PATIENT).store,
};

for (const [name, store] of Object.entries(STORES)) {
  for (const { title, run } of storeConformance(() => store)) {
    (store ? test : test.skip)(`${name}: ${title}`, (t) => t.notThrowsAsync(run));
  }
}

test('the suite fails a store whose claim is not atomic', async (t) => {
  const [{ run }] = storeConformance(() => ({ ...memoryStore(), claim: async () => ({ state: 'claimed' }) }));
  await t.throwsAsync(run);
});

test('the memory store forgets its oldest answers when it is full', async (t) => {
  const store = memoryStore({ maxBytes: 10_000 });
  const claim = (key) => ({ key, fingerprint: '', owner: 'me', lease: 60_000, isRepeat: false });
  for (let key = 0; key < 100; key++) await store.claim(claim(key)).then(() => store.complete(claim(key), '1', 60_000));
  t.deepEqual([(await store.claim(claim(0))).state, (await store.claim(claim(99))).state], ['claimed', 'done']);
});

async function till(t, store) {
  const runs = [];
  const pay = ({ cents }, { head }) => {
    runs.push(cents);
    if (cents > 100) throw new ServiceError('Too much', { type: 'declined', data: { most: 100 } });
    head({ status: 201 });
    return { paid: cents };
  };
  const setup = (s) => s.on('pay', { cents: s.Integer() }, pay, { once: true });
  const options = { once: { store }, services: { retry: false } };
  const { server: { services }, errors } = await host(t, { till: setup }, options);
  const meta = { authorization: 'Bearer ada' };
  return { runs, errors, pay: (cents) => services.remote('till', 'pay', { cents }, { key: `k${cents}`, meta }) };
}

test('a store that is down gives unavailable, and the handler does not run', async (t) => {
  const address = `127.0.0.1:${await freePort()}`;
  const { store: noPostgres } = postgres(new pg.Pool({ connectionString: `postgres://me@${address}` }));
  for (const store of [redisStore(`redis://${address}`), noPostgres]) {
    const { pay, runs, errors } = await till(t, store);
    t.like(await t.throwsAsync(pay(1)), { type: 'unavailable', mayHaveRun: false });
    t.deepEqual(runs, []);
    t.regex(errors[0].message, /ECONNREFUSED/);
  }
});

const fixture = (name) => readFileSync(new URL(`fixtures/${name}`, import.meta.url), 'utf8');

async function replaysFixture(t, store) {
  const { pay, runs } = await till(t, store);
  t.deepEqual(await pay(5), { paid: 5 });
  t.like(await t.throwsAsync(pay(500)), { type: 'declined', data: { most: 100 } });
  t.deepEqual(runs, []);
}

(redis ? test : test.skip)('records of version 1 in Redis still answer their repeats', async (t) => {
  const client = await createClient({ url: redis.url }).connect();
  for (const [key, fields] of Object.entries(JSON.parse(fixture('redis-1.json')))) await client.hSet(key, fields);
  client.destroy();
  await replaysFixture(t, STORES.Redis);
});

(server ? test : test.skip)('tables of version 1 still answer their repeats, and send their events', async (t) => {
  await pool.query(fixture('postgres-1.sql'));
  const db = postgres(pool, { schema: 'kept', ...PATIENT });
  await replaysFixture(t, db.store);
  const heard = await new Promise((hear) => host(t, {
    till: (s) => s.on('close', {}, () => {}, { transaction: db }),
    ledger: (s) => s.event('paid', s.Any(), (data, { event, meta }) => hear([data, event.id, meta])),
  }));
  t.deepEqual(heard, [{ cents: 5 }, 'payment-1', { tenant: 'north' }]);
});
