// The size of each store of once calls under a steady load, while answers expire as they do after a day of real use.
import { setTimeout as sleep } from 'node:timers/promises';
import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import { createClient } from '@redis/client';
import { Service } from '../dist/src/index.js';
import { postgres } from '../dist/src/postgres/index.js';
import { redisStore } from '../dist/src/redis/index.js';
import { redisMissing, startRedis } from '../test/support/redis.js';
import { median, printTable, whole } from './figures.js';

const PER_SECOND = 500;
const AT_ONCE = 10;
/** Milliseconds. */
const KEEP = 1000;
/** From the second third of the run to the last, a store that forgot nothing would grow by 1.67. */
const MOST_GROWTH = 1.3;
const ANSWER = 'Tea. '.repeat(300);

setFlagsFromString('--expose-gc');
const collect = runInNewContext('gc');
const heap = () => (collect(), process.memoryUsage().heapUsed / 1000);

/** Loads each store for `seconds`, and prints its median size in each third of that time. */
export async function printStoreSizes(pool, seconds) {
  const db = postgres(pool, { schema: 'brief' });
  const ask = async (text) => Number(Object.values((await pool.query(text)).rows[0])[0]);
  const start = heap();
  const rows = await sizesOf(seconds, {}, { 'Memory, kB of heap': () => heap() - start });
  rows.push(...await sizesOf(seconds, { transaction: db }, {
    'Postgres, records': () => ask('SELECT count(*) FROM brief.signalyard_once'),
    // Autovacuum would come once a minute, which is too seldom for answers that last a second.
    'Postgres, kB with indexes': () => pool.query('VACUUM brief.signalyard_once')
      .then(() => ask("SELECT pg_total_relation_size('brief.signalyard_once') / 1000")),
  }));
  if (!redisMissing) rows.push(...await sizesInRedis(seconds));
  const heading = `${PER_SECOND} writes/s for ${seconds} s, each kept ${KEEP} ms`;
  printTable([[heading, 'First third', 'Second', 'Last', 'Size'], ...rows]);
}

async function sizesInRedis(seconds) {
  const stops = [];
  const { url } = await startRedis({ teardown: (stop) => stops.unshift(stop) });
  const [store, client] = [redisStore(url), await createClient({ url }).connect()];
  try {
    return await sizesOf(seconds, { once: { store } }, { 'Redis, keys': () => client.dbSize() });
  } finally {
    for (const stop of [() => client.destroy(), store.close, ...stops]) await stop();
  }
}

/** Gives a row of the table for each gauge. */
async function sizesOf(seconds, options, gauges) {
  const server = Service();
  const once = { ...options.once, keep: KEEP };
  await server.add('notes', (s) => s.on('write', {}, () => ANSWER, { ...options, once }));
  const samples = Object.keys(gauges).map(() => [[], [], []]);
  const [start, writes] = [performance.now(), seconds * PER_SECOND];
  for (let written = AT_ONCE; written <= writes; written += AT_ONCE) {
    await Promise.all(Array.from({ length: AT_ONCE }, () => server.services.remote('notes', 'write')));
    await sleep(Math.max(start + written / PER_SECOND * 1000 - performance.now(), 0));
    if (written % (PER_SECOND / 5) !== 0) continue;
    const third = Math.ceil(written / writes * 3) - 1;
    for (const [index, gauge] of Object.values(gauges).entries()) samples[index][third].push(await gauge());
  }
  await server.close();
  return Object.keys(gauges).map((name, index) => {
    const [first, second, last] = samples[index].map(median);
    return [name, ...[first, second, last].map(whole), last <= second * MOST_GROWTH ? 'flat' : 'grows, missed'];
  });
}
