// The shop under kills, cut links and broker restarts.
import { fork } from 'node:child_process';
import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import pg from 'pg';
import { Services } from 'signalyard';
import { freshNamespace, startNATS } from '../support/brokers.js';
import { freePort } from '../support/ports.js';
import { startPostgres } from '../support/postgres.js';
import { until } from '../support/waiting.js';
import { startRelay } from './relay.js';

const SKUS = ['TEA-001', 'TEA-002', 'POT-001', 'CUP-001'];
const ON_SHELF = 1_000_000;
const SHOPPERS = 16;
/** Orders between two faults, at most. */
const CALM = 250;
const CUSTOMER = { authorization: 'Bearer demo-customer' };

/** Two instances of each service. Every link, to them, to Postgres and to the broker, passes a relay. */
async function openShop(isControl, defer) {
  const relayTo = async (port) => {
    const relay = await startRelay(port);
    defer(relay.close);
    return relay;
  };
  const through = async (url) => {
    const relay = await relayTo(Number(new URL(url).port));
    return { relay, url: Object.assign(new URL(url), { port: relay.port }).href };
  };
  const postgres = await startPostgres();
  defer(postgres.stop);
  const nats = await startNATS();
  defer(nats.stop);
  const url = await postgres.database();
  const database = await through(url);
  const broker = await through(freshNamespace(nats, { attempts: 20, backoff: 100 }).url);

  const instances = [];
  for (const name of ['catalog', 'catalog', 'stock', 'stock', 'orders', 'orders']) {
    const port = await freePort();
    instances.push({ name, port, relay: await relayTo(port) });
  }
  const urlOf = (service) => instances
    .filter(({ name }) => name === service).map(({ relay }) => `tcp://127.0.0.1:${relay.port}`).join();
  for (const instance of instances) {
    const { name, port } = instance;
    const peers = { catalog: urlOf('catalog') };
    const settings = JSON.stringify({ name, port, broker: broker.url, peers, isControl });
    let child, exited;
    instance.start = async () => {
      const env = { ...process.env, DATABASE_URL: database.url };
      child = fork(new URL('orders-instance.js', import.meta.url), [settings], { env, execArgv: [] });
      exited = once(child, 'exit');
      const [word] = await Promise.race([once(child, 'message'), exited]);
      if (word !== 'ready') throw new Error(`${name} did not start`);
    };
    instance.kill = async () => {
      if (!child.kill('SIGKILL')) throw new Error(`${name} had crashed`);
      await exited;
    };
    defer(() => child?.kill('SIGKILL'));
  }
  await Promise.all(instances.map(({ start }) => start()));

  const pool = new pg.Pool({ connectionString: url, max: 1 });
  defer(() => pool.end());
  const pick = (service, round) => instances.filter(({ name }) => name === service)[round % 2];
  const restart = (service) => (round) => pick(service, round).kill().then(pick(service, round).start);
  const faults = [
    restart('orders'),
    () => instances.forEach(({ relay }) => relay.cut()),
    restart('stock'),
    () => database.relay.cut(),
    () => nats.kill().then(nats.start),
    restart('catalog'),
    () => broker.relay.cut(),
  ];
  return { urlOf, faults, rows: async (text) => (await pool.query(text)).rows };
}

/** The same trial without `once`, whose shoppers simply try again. It passes only if its books are wrong. */
export async function control(size) {
  const { figures } = await orders(size, { isControl: true });
  return { figures, broken: figures.ordersTwice > 0 || figures.unitsAstray > 0 ? [] : ['the books were right'] };
}

/** Places and cancels `size` orders under faults, and checks the books. */
export async function orders(size, { isControl = false } = {}) {
  const deferred = [];
  try {
    const defer = (cleanUp) => deferred.unshift(cleanUp);
    const shop = await openShop(isControl, defer);
    const services = Services({ retry: { attempts: 12, budget: 100_000 } });
    defer(() => services.close());
    return await trial(shop, services.connect('orders', shop.urlOf('orders')), size, isControl);
  } finally {
    for (const cleanUp of deferred) await cleanUp();
  }
}

async function trial({ faults, rows }, handle, size, isControl) {
  await until(() => rows(`UPDATE stock.shelves SET available = ${ON_SHELF}`), 60_000);
  const figures = { placed: 0, cancelled: 0, failed: 0, askedAgain: 0, faults: 0 };
  const failures = new Set();

  /** An attempt that the broker lost shows only as a timeout. The shopper then asks again, with the same key. */
  const ask = async (signal, data, key) => {
    for (let tries = 1; ; tries++) {
      try {
        return await handle[signal](data, { meta: CUSTOMER, key, timeout: 5000 });
      } catch (error) {
        if (tries < 30 && ['timeout', 'unavailable', 'overloaded'].includes(error.type)) figures.askedAgain++;
        else return void (figures.failed++, failures.add(`${signal}: ${error.message}`));
      }
    }
  };
  const ids = [];
  let next = 0;
  const shopper = async () => {
    // A short run goes on until it has met each fault.
    while (next < size || figures.faults < faults.length) {
      const number = next++;
      const lines = [{ sku: SKUS[number % 4], quantity: 1 + number % 3 }, { sku: SKUS[number % 3], quantity: 1 }];
      const order = await ask('place', { lines }, `place-${number}`);
      if (order) figures.placed = ids.push(order.orderId);
      if (order && await ask('cancel', { orderId: order.orderId }, `cancel-${number}`)) figures.cancelled++;
    }
  };
  let isOver = false;
  const shopping = Promise.all(Array.from({ length: SHOPPERS }, shopper)).finally(() => (isOver = true));
  const calm = Math.min(CALM, Math.ceil(size / (faults.length + 1)));
  while (!isOver) {
    for (const due = next + calm; next < due && !isOver;) await sleep(5);
    if (isOver) break;
    await faults[figures.faults % faults.length](Math.floor(figures.faults / faults.length));
    figures.faults++;
  }
  await shopping;

  const count = async (from) => Number((await rows(`SELECT count(*) FROM ${from}`))[0].count);
  const unitsAstray = async () => Number((await rows(`
    SELECT sum(abs(available - ${ON_SHELF} + (
      SELECT coalesce(sum((line->>'quantity')::integer), 0) FROM orders.orders, jsonb_array_elements(lines) AS line
      WHERE status = 'placed' AND line->>'sku' = shelves.sku))) AS units FROM stock.shelves`))[0].units);
  const isSettled = async () => await count('orders.signalyard_outbox') === 0 && await unitsAstray() === 0;
  await until(() => sleep(200).then(isSettled), isControl ? 8000 : 90_000).catch(() => {});
  await sleep(1000);

  Object.assign(figures, {
    ordersTwice: await count('orders.orders') - new Set(ids).size,
    stillPlaced: await count("orders.orders WHERE status = 'placed'"),
    unitsAstray: await unitsAstray(),
    inOutbox: await count('orders.signalyard_outbox'),
  });
  const broken = ['failed', 'ordersTwice', 'stillPlaced', 'unitsAstray', 'inOutbox']
    .filter((name) => figures[name] !== 0);
  if (new Set(ids).size !== next) broken.push('placed');
  return { figures: { ...figures, failures: [...failures].slice(0, 3) }, broken };
}
