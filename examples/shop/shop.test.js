import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { createInterface } from 'node:readline';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import test from 'ava';
import { LocalServiceClient, Service, Services } from 'signalyard';
import config from './faults.config.js';
import { setup as catalog } from './services/catalog.js';
import { setup as orders } from './services/orders.js';

const asCustomer = { meta: { authorization: 'Bearer demo-customer' } };
const asStaff = { meta: { authorization: 'Bearer demo-staff' } };

/** Each opens a shop, and resolves to the way there. */
const WAYS = {
  async 'in one process'(onEnd) {
    const server = Service();
    onEnd(() => server.close());
    config.configure(server);
    await server.load(new URL('services', import.meta.url));
    return LocalServiceClient(server);
  },
  async split(onEnd) {
    const command = fileURLToPath(new URL('cli/main.js', import.meta.resolve('signalyard')));
    const flags = '--config faults.config.js --split --http 0 --tcp 0'.split(' ');
    const options = { cwd: import.meta.dirname, stdio: ['ignore', 'pipe', 'inherit'] };
    const child = spawn(process.execPath, [command, 'serve', ...flags], options);
    onEnd(() => child.kill() && once(child, 'exit'));
    for await (const line of createInterface(child.stdout)) if (/http:/.test(line)) return /http:\S+/.exec(line)[0];
    throw new Error('The shop did not open');
  },
};

for (const [way, open] of Object.entries(WAYS)) {
  const client = Services();
  const shop = {};
  const left = async (sku) => (await shop.stock.level({ sku })).available;
  let close;
  test.before(`open the shop ${way}`, async () => {
    const place = await open((onEnd) => (close = onEnd));
    for (const name of ['catalog', 'stock', 'orders']) shop[name] = client.connect(name, place);
  });
  test.after.always(`close the shop ${way}`, () => client.close().then(close));

  test.serial(`${way}: the catalog is searched by name and kind, cheapest first`, async (t) => {
    const codes = async (query) => (await shop.catalog.search(query)).map(({ sku }) => sku);
    t.deepEqual(await codes({ tag: 'ware' }), ['CUP-001', 'POT-001']);
    t.deepEqual(await codes({ text: ' SENCHA ' }), ['TEA-002']);
  });

  test.serial(`${way}: an order is priced from the catalog and takes its stock`, async (t) => {
    const lines = [{ sku: 'TEA-001', quantity: 2 }, { sku: 'POT-001', quantity: 1 }];
    t.like(await shop.orders.place({ lines }, asCustomer), { customer: 'customer-1', total: 5500 });
    t.like(await shop.stock.level({ sku: 'POT-001' }), { available: 2 });
  });

  test.serial(`${way}: an order that cannot be filled reserves nothing`, async (t) => {
    const lines = [{ sku: 'CUP-001', quantity: 1 }, { sku: 'POT-001', quantity: 2 }, { sku: 'POT-001', quantity: 2 }];
    const error = await t.throwsAsync(shop.orders.place({ lines }, asCustomer));
    t.like(error, { type: 'out_of_stock', code: 1001, origin: 'stock.reserve' });
    t.deepEqual(error.data, { sku: 'POT-001', available: 2 });
    t.like(await shop.stock.level({ sku: 'CUP-001' }), { available: 24 });
  });

  test.serial(`${way}: cancelling puts the stock back, once`, async (t) => {
    const { orderId } = await shop.orders.place({ lines: [{ sku: 'TEA-002', quantity: 3 }] }, asCustomer);
    t.like(await shop.orders.cancel({ orderId }, asCustomer), { status: 'cancelled' });
    t.like(await t.throwsAsync(shop.orders.cancel({ orderId }, asCustomer)), { type: 'conflict' });
    // The event is sent after the commit.
    while (await left('TEA-002') < 40) await sleep(10);
    t.is(await left('TEA-002'), 40);
  });

  test.serial(`${way}: customers sign in, see only their own orders, and cannot restock`, async (t) => {
    const lines = [{ sku: 'TEA-001', quantity: 1 }];
    t.like(await t.throwsAsync(shop.orders.place({ lines })), { type: 'unauthorized' });
    const { orderId } = await shop.orders.place({ lines }, asStaff);
    t.like(await t.throwsAsync(shop.orders.get({ orderId }, asCustomer)), { type: 'forbidden' });
    t.like(await t.throwsAsync(shop.stock.restock(lines[0], asCustomer)), { type: 'forbidden' });
    t.like(await shop.stock.restock(lines[0], asStaff), { available: 498 });
  });

  test.serial(`${way}: an order that is sent again with its key is placed once`, async (t) => {
    const order = { lines: [{ sku: 'CUP-001', quantity: 4 }] };
    const place = () => shop.orders.place(order, { ...asCustomer, key: 'cart-42' });
    t.deepEqual(await place(), await place());
    t.is(await left('CUP-001'), 20);
  });

  test.serial(`${way}: an order that fails after reserving gives its stock back`, async (t) => {
    const placing = shop.orders.place({ lines: [{ sku: 'CUP-001', quantity: 13 }] }, asCustomer);
    t.like(await t.throwsAsync(placing), { type: 'garbled' });
    t.is(await left('CUP-001'), 20);
  });
}

test.serial('orders can be tested against a stand-in for stock', async (t) => {
  const services = Services();
  t.teardown(() => services.close());
  const reserved = [];
  const standIn = (s) => s.on('reserve', s.Any(), ({ lines }) => void reserved.push(...lines));
  services.connect('catalog', LocalServiceClient(catalog));
  services.connect('stock', LocalServiceClient(standIn));
  const lines = [{ sku: 'POT-001', quantity: 99 }];
  await services.connect('orders', LocalServiceClient(orders)).place({ lines }, asCustomer);
  t.deepEqual(reserved, lines);
});
