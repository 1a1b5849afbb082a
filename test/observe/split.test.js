import { join } from 'node:path';
import test from 'ava';
import { axeViolations, browserTest, words } from '../docs-site/browsing.js';
import { ROOT } from '../support/processes.js';
import { until } from '../support/waiting.js';
import { serving } from './watching.js';

const headers = { authorization: 'Bearer demo-customer' };

let shop;
test.before(async () => {
  shop = await serving('--split --dev --log --metrics 0 --http 0 --tcp 0'.split(' '), join(ROOT, 'examples/shop'));
});
test.after.always(() => shop?.stop());

const order = (sku, quantity) => shop.call('orders.place', { lines: [{ sku, quantity }] }, { headers });

/** Each row of the waterfall, as its depth, name and process. */
const rowsOf = (page) => page.locator('.hop').evaluateAll((rows) => rows.map((row) => [
  /depth-(\d)/.exec(row.className)[1], ...['strong', '.where'].map((part) => row.querySelector(part).textContent),
].join(' ')));

browserTest("an order from the gateway's console is one trace over every process", async (t, open) => {
  const page = await open(shop.activity, { viewport: { width: 1440, height: 900 } });
  await page.getByText('No calls yet').waitFor();
  const docs = await page.context().newPage();
  await docs.goto(`${shop.docs}orders.html`);
  const place = docs.locator('#place');
  await place.locator('.try').click();
  await place.locator('.secret:visible').fill('demo-customer');
  await place.getByRole('button', { name: 'Send' }).click();

  // The gateway's span may arrive before those of a process that is short of time.
  await page.locator('.recent-calls .answered').waitFor();
  await page.locator('.hop .where', { hasText: /^stock$/ }).waitFor();
  t.deepEqual(await rowsOf(page), [
    '0 orders.place gateway', '1 orders.place orders', '2 catalog.get catalog', '2 stock.reserve stock',
  ]);
  t.is(await page.locator('[data-trace]').count(), 1);
  t.regex(await words(page.locator('.trace > header')), /4 hops · 4 processes/);
  t.regex(await words(page.locator('.details')), /"sku": "TEA-001".*"orderId": "order-1"/);
  t.deepEqual((await page.locator('.map g:not(.tally) text').allTextContents()).sort(), [
    'callers', 'catalog', 'gateway', 'orders', 'stock',
  ]);
  t.notRegex(await page.content(), /demo-customer/);
  t.deepEqual(await axeViolations(page), []);

  await page.locator('.hop', { hasText: 'catalog.get' }).click();
  await page.getByRole('link', { name: 'Open in console' }).click();
  await page.waitForURL(/catalog\.html/);
  t.is(await page.locator('#get').getByLabel('sku').inputValue(), 'TEA-001');
});

browserTest('REST calls, events and failures are in the trace, and what callers send stays text', async (t, open) => {
  const { result: { orderId } } = await order('CUP-001', 1);
  await order('POT-001', 9);
  await shop.call('catalog.<img src=x>', { text: '<img src=x>' });
  await fetch(`${shop.http}/api/orders/${orderId}/cancel`, { method: 'POST', headers });
  const page = await open(shop.activity);
  await until(async () => (await rowsOf(page)).at(-1)?.includes('stock.orderCancelled'));
  t.deepEqual(await rowsOf(page), [
    '0 POST /api/orders/:orderId/cancel gateway', '1 orders.cancel orders', '2 orderCancelled orders',
    '3 stock.orderCancelled stock',
  ]);
  // The outbox offers the event to the services that do not subscribe too, which is no failure of theirs.
  t.false(shop.logged().some(({ method }) => method === 'rpc.event'));
  const text = await shop.scrape();
  t.notRegex(text, /unknown_signal.*process="(orders|stock)"/);
  t.true(Number(/^signalyard_event_lag_sum.* (\S+)$/m.exec(text)[1]) < 60);

  await page.getByRole('button', { name: 'Failed only' }).click();
  t.is(await page.locator('[data-trace]').count(), 2);
  t.regex(await words(page.locator('.details')), /^catalog\.<img src=x> unknown_signal.*"text": "<img src=x>"/);
  t.is(await page.locator('main img').count(), 0);
  await page.getByLabel('Filter the calls').fill('out_of');
  t.regex(await words(page.locator('.details')), /^stock\.reserve out_of_stock.*Only 3 of POT-001 left/);
});

browserTest('a click holds while calls arrive, and a phone has the same colours and traffic', async (t, open) => {
  const page = await open(shop.activity);
  await page.locator('[data-trace]', { hasText: 'out_of_stock' }).hover();
  await page.mouse.down();
  await shop.call('catalog.get', { sku: 'POT-001' });
  const phone = await open(shop.activity, { viewport: { width: 390, height: 844 } });
  await phone.locator('.details', { hasText: /catalog\.get.*POT-001/s }).waitFor();
  await page.mouse.up();
  t.regex(await words(page.locator('.details')), /^stock\.reserve out_of_stock/);

  const hues = (each) => each.locator('.map g[class^=hue]').evaluateAll((stations) => (
    stations.map((station) => `${station.textContent.trim()} ${station.classList}`).sort()));
  t.deepEqual(await hues(phone), await hues(page));
  t.regex(await words(phone.locator('.traffic')), /orders → stock \d calls, 1 event, 1 failed/);
  t.is(await phone.evaluate(() => document.documentElement.scrollWidth), 390);
  t.deepEqual(await axeViolations(phone), []);
});

test.serial('one log and one metrics port cover every process, and outlast the death of one', async (t) => {
  await order('TEA-002', 1);
  const { id } = await until(() => [...shop.traces.values()].find(({ spans }) => (
    spans.some(({ data }) => data?.value?.sku === 'TEA-002'))));
  const linesOfOrder = () => shop.logged().filter(({ traceId }) => traceId === id);
  await until(() => linesOfOrder().length === 4);
  const pids = Object.fromEntries(linesOfOrder().map((line) => [line.process, line.pid]));
  t.deepEqual(Object.keys(pids).sort(), ['catalog', 'gateway', 'orders', 'stock']);
  const text = await shop.scrape();
  for (const [name, pid] of Object.entries(pids)) {
    t.regex(text, RegExp(`^rpc_server_call_duration_count\\{.*process="${name}",pid="${pid}"\\} [1-9]`, 'm'));
  }
  t.is(text.match(/^# TYPE rpc_server_call_duration /gm).length, 1);

  process.kill(pids.catalog, 'SIGKILL');
  await until(async () => (await shop.call('catalog.search', {})).result);
  const after = await shop.scrape();
  t.false(after.includes(`pid="${pids.catalog}"`));
  t.regex(after, /^rpc_server_call_duration_count\{.*"catalog.search",process="catalog".*\} 1$/m);
  t.regex(after, /^signalyard_client_retries_total\{rpc_method="catalog.search",process="gateway".*\} [1-9]/m);
  await shop.traceOf('catalog.search', 3);
  t.true(shop.traces.has(id));
});

test.serial('the last call is logged before the command ends', async (t) => {
  await shop.call('stock.level', { sku: 'TEA-001' });
  t.is(await shop.stop(), 0);
  t.is(shop.logged().filter(({ method }) => method === 'stock.level').length, 2);
});
