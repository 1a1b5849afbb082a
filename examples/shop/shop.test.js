import { setTimeout as sleep } from 'node:timers/promises';
import test from 'ava';
import { LocalServiceClient, Service, ServiceError, Services } from 'signalyard';
import { deliverTwice } from 'signalyard/testing';
import { setup as catalog } from './services/catalog.js';
import { setup as orders } from './services/orders.js';
import { setup as stock } from './services/stock.js';

const asCustomer = { meta: { authorization: 'Bearer demo-customer' } };
const asStaff = { meta: { authorization: 'Bearer demo-staff' } };

// One shop serves most tests. It gets every repeatable call and every event twice, and loses some answers.
const server = Service();
const client = Services();
deliverTwice(server);
const shop = {};
for (const [name, setup] of Object.entries({ catalog, stock, orders })) {
  await server.add(name, setup);
  shop[name] = client.connect(name, LocalServiceClient(server));
}
test.after.always(() => Promise.all([client.close(), server.close()]));

const left = async (sku) => (await shop.stock.level({ sku })).available;

test.serial('the catalog is searched by name and kind, cheapest first', async (t) => {
  const codes = async (query) => (await shop.catalog.search(query)).map(({ sku }) => sku);
  t.deepEqual(await codes({ tag: 'ware' }), ['CUP-001', 'POT-001']);
  t.deepEqual(await codes({ text: ' SENCHA ' }), ['TEA-002']);
});

test.serial('an order is priced from the catalog and takes its stock', async (t) => {
  const lines = [{ sku: 'TEA-001', quantity: 2 }, { sku: 'POT-001', quantity: 1 }];
  t.like(await shop.orders.place({ lines }, asCustomer), { customer: 'customer-1', total: 5500 });
  t.like(await shop.stock.level({ sku: 'POT-001' }), { available: 2 });
});

test.serial('an order that cannot be filled reserves nothing', async (t) => {
  const lines = [{ sku: 'CUP-001', quantity: 1 }, { sku: 'POT-001', quantity: 2 }, { sku: 'POT-001', quantity: 2 }];
  const error = await t.throwsAsync(shop.orders.place({ lines }, asCustomer));
  t.like(error, { type: 'out_of_stock', code: 1001, origin: 'stock.reserve', data: { sku: 'POT-001', available: 2 } });
  t.like(await shop.stock.level({ sku: 'CUP-001' }), { available: 24 });
});

test.serial('cancelling puts the stock back, once', async (t) => {
  const { orderId } = await shop.orders.place({ lines: [{ sku: 'TEA-002', quantity: 3 }] }, asCustomer);
  t.like(await shop.orders.cancel({ orderId }, asCustomer), { status: 'cancelled' });
  t.like(await t.throwsAsync(shop.orders.cancel({ orderId }, asCustomer)), { type: 'conflict' });
  // The event is sent after the commit.
  while (await left('TEA-002') < 40) await sleep(10);
  t.is(await left('TEA-002'), 40);
});

test.serial('customers sign in, see only their own orders, and cannot restock', async (t) => {
  const lines = [{ sku: 'TEA-001', quantity: 1 }];
  t.like(await t.throwsAsync(shop.orders.place({ lines })), { type: 'unauthorized' });
  const { orderId } = await shop.orders.place({ lines }, asStaff);
  t.like(await t.throwsAsync(shop.orders.get({ orderId }, asCustomer)), { type: 'forbidden' });
  t.like(await t.throwsAsync(shop.stock.restock(lines[0], asCustomer)), { type: 'forbidden' });
  t.like(await shop.stock.restock(lines[0], asStaff), { available: 498 });
});

test.serial('an order that is sent again with its key is placed once', async (t) => {
  const order = { lines: [{ sku: 'CUP-001', quantity: 4 }] };
  const place = () => shop.orders.place(order, { ...asCustomer, key: 'cart-42' });
  t.deepEqual(await place(), await place());
  t.is(await left('CUP-001'), 20);
});

test.serial('an order that fails after reserving gives its stock back', async (t) => {
  // This stands for any failure between the reservation and the order's row.
  server.use(async (data, { method }, next) => {
    const result = await next(data);
    if (method === 'stock.reserve') throw new ServiceError('The answer was garbled', { type: 'garbled' });
    return result;
  });
  const placing = shop.orders.place({ lines: [{ sku: 'CUP-001', quantity: 4 }] }, asCustomer);
  t.like(await t.throwsAsync(placing), { type: 'garbled' });
  t.is(await left('CUP-001'), 20);
});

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
