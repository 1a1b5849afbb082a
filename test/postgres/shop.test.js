import test from 'ava';
import pg from 'pg';
import { client, host } from '../support/hosting.js';
import { postgresMissing, startPostgres } from '../support/postgres.js';
import { until } from '../support/waiting.js';

const ORDER = { lines: [{ sku: 'TEA-001', quantity: 1 }] };
const meta = { authorization: 'Bearer demo-customer' };

(postgresMissing ? test.skip : test)('an order that is given up in mid-write gives its stock back', async (t) => {
  const postgres = await startPostgres();
  t.teardown(postgres.stop);
  process.env.DATABASE_URL = await postgres.database();
  const [blocker, watcher] = [1, 2].map(() => new pg.Client(process.env.DATABASE_URL));
  await Promise.all([blocker.connect(), watcher.connect()]);
  t.teardown(() => Promise.all([blocker.end(), watcher.end()]));
  const { server } = await host(t, {});
  const running = new Map();
  server.use((data, call, next) => {
    running.set(call.method, call);
    return next(data).finally(() => call.method === 'stock.release' && running.set('released', true));
  });
  await server.load(new URL('../../examples/shop/services', import.meta.url));
  const orders = client(t).connect('orders', (await server.listenTCP()).url);
  await orders.place(ORDER, { meta });
  const count = async (text) => Number((await watcher.query(text)).rows[0].count);
  const waiting = (least) => until(async () => await count('SELECT count(*) FROM pg_locks WHERE NOT granted') >= least);

  // The first lock stops an order at its own row. The second stops its reservation just before the commit.
  for (const [table, waiters] of [['orders.orders', 1], ['stock.signalyard_once', 2]]) {
    running.clear();
    await blocker.query(`BEGIN; LOCK ${table} IN SHARE MODE`);
    const leaving = new AbortController();
    const placing = t.throwsAsync(orders.place(ORDER, { meta, abortSignal: leaving.signal }));
    await waiting(1);
    leaving.abort();
    await placing;
    await until(() => running.get('orders.place').abortSignal.aborted);
    await waiting(waiters);
    await blocker.query('COMMIT');
    await until(() => running.has('released'));
    t.is(await count("SELECT available AS count FROM stock.shelves WHERE sku = 'TEA-001'"), 499, table);
    t.is(await count('SELECT count(*) FROM orders.orders'), 1, table);
  }
});
