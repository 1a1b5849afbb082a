import { execSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import test from 'ava';
import { client } from '../support/hosting.js';
import { CLI, ROOT, startNode } from '../support/processes.js';

const SHOP = 'examples/shop/services';
const CUSTOMER = { meta: { authorization: 'Bearer demo-customer' } };
const lines = (sku, quantity) => ({ lines: [{ sku, quantity }] });

const VISIT = [
  ['catalog', 'search', { tag: 'tea' }],
  ['catalog', 'get', { sku: 'TEA-002' }],
  ['orders', 'place', lines('TEA-001', '2'), CUSTOMER],
  ['stock', 'level', { sku: 'TEA-001' }],
  ['orders', 'get', { orderId: 'order-1' }, CUSTOMER],
  ['stock', 'count'],
  ['orders', 'place', lines('TEA-001', 1)],
  ['orders', 'place', lines('tea', 0), CUSTOMER],
  ['orders', 'place', lines('NIL-000', 1), CUSTOMER],
  ['orders', 'place', lines('POT-001', 4), CUSTOMER],
  ['stock', 'restock', { sku: 'POT-001', quantity: 1 }, CUSTOMER],
  ['orders', 'refund', {}, CUSTOMER],
];

/** Runs `signalyard serve` with both ports, and resolves to its URLs. */
async function serve(t, ...flags) {
  const { prints } = startNode(t, [CLI, 'serve', SHOP, '--http', '0', '--tcp', '0', ...flags]);
  return { http: (await prints(/http:\/\/localhost:\d+/))[0], tcp: (await prints(/tcp:\/\/localhost:\d+/))[0] };
}

async function threeProcesses(t, urlOf) {
  const [catalog, stock] = (await Promise.all(['catalog', 'stock'].map((name) => serve(t, '--only', name)))).map(urlOf);
  const orders = await serve(t, '--only', 'orders', '--connect', `catalog=${catalog}`, '--connect', `stock=${stock}`);
  return { catalog, stock, orders: urlOf(orders) };
}

async function visit(t, urls) {
  const services = client(t);
  for (const [name, url] of Object.entries(urls)) services.connect(name, url);
  const outcomes = [];
  for (const call of VISIT) {
    outcomes.push(await services.remote(...call).catch((error) => ({ ...error, message: error.message })));
  }
  return outcomes;
}

test('the shop gives the same results and errors in one process as in three', async (t) => {
  const { tcp } = await serve(t);
  const together = await visit(t, { catalog: tcp, stock: tcp, orders: tcp });
  t.like(together.slice(2, 4), [{ orderId: 'order-1', total: 1300 }, { available: 498 }]);
  t.deepEqual(together.slice(6).map(({ type, origin }) => `${type} at ${origin}`), [
    'unauthorized at orders.place', 'invalid_params at orders.place', 'not_found at catalog.get',
    'out_of_stock at stock.reserve', 'forbidden at stock.restock', 'unknown_signal at orders.refund',
  ]);

  const channels = {
    HTTP: ({ http }) => http,
    // Each instance has its own shelves, so the two backends are two names of one server.
    'round-robin HTTP': ({ http }) => `${http},${http.replace('localhost', '127.0.0.1')}`,
    TCP: (urls) => urls.tcp,
  };
  // One at a time, since each shop starts two databases within its first order.
  for (const [name, urlOf] of Object.entries(channels)) {
    t.deepEqual(await visit(t, await threeProcesses(t, urlOf)), together, name);
  }
});

test('npm start serves the shop and its docs, and prints a curl line that places an order', async (t) => {
  const [, ...args] = JSON.parse(readFileSync(join(ROOT, 'package.json'), 'utf8')).scripts.start.split(' ');
  const shop = startNode(t, args, { env: { ...process.env, PORT: 0, TCP_PORT: 0 } });
  const [curl] = await shop.prints(/curl .*orders\.place.*\n/);
  t.like(JSON.parse(execSync(curl, { stdio: 'pipe' })), { result: { orderId: 'order-1', total: 1300 } });
  t.regex(await (await fetch((await shop.prints(/http:\S+\/docs\//))[0])).text(), /orders/);
  const stock = client(t).connect('stock', (await shop.prints(/tcp:\S+/))[0]);
  t.like(await stock.level({ sku: 'TEA-001' }), { available: 498 });
  shop.child.kill('SIGTERM');
  t.is(await shop.exited, 0);
});
