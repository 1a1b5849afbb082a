import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import test from 'ava';
import express from 'express';
import { Service } from 'signalyard';
import { renderSite } from 'signalyard/docs';
import { axeViolations, browserTest, host, tryIt, words } from './browsing.js';
import { foreign } from './descriptions.js';
import { AWKWARD, openDesk, proofOf, SCAN, TOKEN } from './desk.js';

const HOSTILE = '<img src=x onerror="window.ran = 1">';

/** Signals that wait for the test, so that it can see what the console shows while they run. */
function setup(s, ready, job) {
  s.on('run', {}, async (_data, { update }) => {
    update(HOSTILE);
    await new Promise((resolve) => (job.finish = resolve));
    return HOSTILE;
  });
  s.on('follow', {}, async function* (_data, { abortSignal }) {
    job.aborted = once(abortSignal, 'abort');
    yield* ['é 書', { second: true }];
    await job.aborted;
  });
  ready();
}

const job = {};
const server = Service();
let docs;
let desk;
test.before(async () => {
  await server.load(new URL('../../examples/shop/services', import.meta.url));
  await server.add('仕事', setup, job);
  docs = `${(await server.listenHTTP({ port: 0, docs: true })).url}/docs/`;
  desk = await openDesk();
});
test.after.always(() => Promise.all([server, desk.server].map((each) => each.close({ timeout: 0 }))));

const atDesk = (open, url = `${desk.docs}desk.html`) =>
  open(url, { ...desk.signedIn, permissions: ['clipboard-read'] });

/** The text that assistive software reads with a control. */
const issuesOf = (field) => field.evaluate((control) =>
  document.getElementById(control.getAttribute('aria-describedby')).textContent);

test('the served site allows no inline or outside script, and no framing', async (t) => {
  const { headers } = await fetch(docs);
  t.regex(headers.get('content-security-policy'), /^default-src 'none'; script-src 'self'; .*frame-ancestors 'none'/);
  t.notRegex(headers.get('content-security-policy'), /unsafe|\*|https?:/);
  t.is((await fetch(`${docs}constructor`)).status, 404);
});

browserTest('an order is placed from the console, after a refusal and a validation error', async (t, open) => {
  const page = await open(`${docs}orders.html#place`);
  const { section, field, send, body, feed, press } = await tryIt(page, 'place');
  t.is(await send(), 'unauthorized');

  await field('Bearer token').fill('demo-customer');
  t.is(await send(), 'Result');
  t.like(JSON.parse(await body()), { customer: 'customer-1', status: 'placed', total: 1300 });
  t.deepEqual(await feed(), ['"pricing"', '"reserving"']);
  t.regex(await words(section.locator('.timing')), /^[\d.]+ m?s$/);

  await field('lines').fill('[{ "sku": "TEA-001", "quantity": 0 }]');
  t.is(await send(), 'invalid_params');
  t.regex(await issuesOf(field('lines')), /^lines\[0\]\.quantity .*1/);
  t.is(await page.locator(':focus').getAttribute('aria-invalid'), 'true');
  t.deepEqual(await axeViolations(page), []);

  await press('curl');
  const snippet = await words(section.locator('.snippet.shown'));
  t.true(snippet.startsWith(`curl ${new URL(docs).origin} `) && snippet.includes('"quantity": 0'), snippet);

  await page.goto(`${docs}stock.html`);
  const restock = await tryIt(page, 'restock');
  t.is(await restock.send(), 'forbidden', 'the token is kept from page to page');
  await restock.field('Bearer token').fill('Bearer demo-staff');
  await restock.field('quantity').fill('many');
  t.is(await restock.send(), 'invalid_params');
  t.regex(await issuesOf(restock.field('quantity')), /^quantity .*(integer|number)/);
  t.is(await issuesOf(restock.field('sku')), '');

  await restock.press('Edit as JSON');
  await restock.field('Input').fill('{ "sku": ');
  await restock.press('Send');
  t.regex(await issuesOf(restock.field('Input')), /is not valid JSON/);
});

browserTest('progress and stream items show while a call runs, and Cancel aborts its handler', async (t, open) => {
  const page = await open(`${docs}仕事.html`);
  const run = await tryIt(page, 'run');
  await run.press('Send');
  await run.section.locator('.feed li').waitFor();
  t.is(await words(run.section.locator('.outcome')), 'Running');
  job.finish();
  t.is(await run.outcome(), 'Result');
  t.deepEqual([...await run.feed(), await run.body()].map((text) => JSON.parse(text)), [HOSTILE, HOSTILE]);

  const follow = await tryIt(page, 'follow');
  await follow.press('Send');
  await follow.section.getByText('item 2').waitFor();
  t.deepEqual(await follow.feed(), ['"é 書"', '{ "second": true }']);
  await follow.press('Cancel');
  t.is(await follow.outcome(), 'Cancelled');
  await job.aborted;

  await page.goto(`${docs}stock.html`);
  t.is(await (await tryIt(page, 'count')).send(), '4 items');
});

browserTest('mounted under a prefix, the console finds its server, and the policy stops a script', async (t, open) => {
  const app = express().use('/team/rpc', server.httpHandler({ docs: true })).listen(0, '127.0.0.1');
  t.teardown(() => app.close().closeAllConnections());
  await once(app, 'listening');
  const endpoint = `http://127.0.0.1:${app.address().port}/team/rpc/`;

  const page = await open(`${endpoint}docs`);
  t.is(await words(page.locator('.endpoint')), endpoint);
  await page.locator('.cards').getByRole('link', { name: 'search' }).click();
  const { send, body } = await tryIt(page, 'search');
  t.is(await send(), 'Result');
  t.like(JSON.parse(await body()), [{ sku: 'TEA-001' }]);

  // This breach is meant.
  page.removeAllListeners('console');
  t.deepEqual(await page.evaluate(() => new Promise((resolve) => {
    document.addEventListener('securitypolicyviolation', ({ blockedURI }) => resolve([blockedURI, 'ran' in window]));
    document.body.append(Object.assign(document.createElement('script'), { text: 'window.ran = 1' }));
  })), ['inline', false]);
});

test('without JavaScript, a served page says that the address in its snippets is a stand-in', async (t) => {
  t.regex(await (await fetch(`${docs}stock.html`)).text(), /<noscript>.*localhost:7001.* stands in for /s);
  t.notRegex(renderSite(foreign, { endpoint: 'https://sums.example' }).get('methods.html'), /<noscript>/);
});

browserTest('a built site calls the server that the reader names, and says why when it cannot', async (t, open) => {
  const { base, origin } = await host(t, '/', (own) => renderSite(foreign, { endpoint: `${own}/nothing` }));
  const sums = Service({ defaultService: 'sums' });
  t.teardown(() => sums.close());
  await sums.add('sums', (s) => s.on('add', { a: s.Integer(), b: s.Integer() }, ({ a, b }) => a + b));
  const closed = await sums.listenHTTP({ port: 0 });
  const allowing = await sums.listenHTTP({ port: 0, cors: { origins: [origin] } });

  const { field, send, body } = await tryIt(await open(`${base}methods.html`), 'add');
  t.is(await send(), 'Failed');
  t.regex(await body(), /answered HTTP 404/);
  await field('Server').fill(closed.url);
  t.is(await send(), 'Failed');
  t.regex(await body(), /cors option/);
  await field('Server').fill(allowing.url);
  t.is(await send(), 'Result');
  t.is(await body(), '5');
});

browserTest('the console sends meta and headers, and recalls and shares a call without secrets', async (t, open) => {
  const page = await atDesk(open);
  const { section, field, send, body, press } = await tryIt(page, 'mirror');
  await field('Bearer token').fill(TOKEN);
  await section.getByText('Headers and meta').click();
  await field('Meta').fill('[]');
  t.is(await send(), 'Failed');
  t.regex(await body(), /Meta must be a JSON object/);
  await field('Meta').fill('{ "locale": "fr" }');
  await field('Headers').fill('Host: elsewhere');
  await send();
  t.regex(await body(), /does not let a page send the header Host/);

  await field('Headers').fill('X-Shop: north');
  const data = { text: 'a&b#c é', more: { user: 'ann', password: 'hunter2' } };
  await field('text').fill(data.text);
  await field('more').fill(JSON.stringify(data.more));
  t.is(await send(), 'Result');
  t.deepEqual(JSON.parse(await body()), { data, locale: 'fr', shop: 'north' });

  await press('Copy link');
  await section.getByText('Copied').waitFor();
  const link = await page.evaluate(() => navigator.clipboard.readText());
  t.notRegex(link, RegExp(`${TOKEN}|hunter2|north|locale`));
  const shared = (await atDesk(open, link)).locator('#mirror');
  t.is(await shared.getByLabel('text').inputValue(), data.text);
  t.deepEqual(JSON.parse(await shared.getByLabel('more').inputValue()), { user: 'ann' });
  t.is(await shared.getByLabel('Bearer token').inputValue(), '');
  t.false(await shared.locator('.answer').isVisible(), 'a link sends nothing');

  await page.reload();
  await tryIt(page, 'mirror');
  await section.getByLabel('Recent calls').selectOption({ index: 1 });
  t.is(await field('text').inputValue(), data.text);

  await page.goto(`${desk.docs}index.html#call=desk.<b>gone`);
  t.is(await words(page.getByRole('alert')), 'This API has no signal desk.<b>gone.');
});

browserTest('the console moves files, streams, and repeats a write, by JSON-RPC and REST', async (t, open) => {
  const page = await atDesk(open);
  const [pay, watch, store, fetch] = [
    await tryIt(page, 'pay'), await tryIt(page, 'watch'), await tryIt(page, 'store'), await tryIt(page, 'fetch'),
  ];
  t.regex(await words(store.section), /Upload.* scan file required at most 2 MB\s*of type image\/\*/);
  t.regex(await words(fetch.section), /Download.* Result file/);
  await pay.field('Bearer token').fill(TOKEN);
  await pay.field('Cookie sid').fill('s-1');
  t.is(await store.send(), 'invalid_params');
  await store.section.getByLabel('scan').setInputFiles({ name: 'é.png', mimeType: 'image/png', buffer: SCAN });

  for (const [index, outcome] of ['Result', 'HTTP 200'].entries()) {
    for (const { section } of [pay, watch, store, fetch]) await section.getByLabel('Call by').selectOption({ index });
    await pay.field('Idempotency key').fill(`key-${index}`);
    for (const attempt of ['first', 'repeat']) {
      t.is(await pay.send(), outcome);
      t.deepEqual(JSON.parse(await pay.body()), [proofOf(AWKWARD), index + 1], attempt);
    }
    t.is(await watch.send(), '1 item');
    t.deepEqual(await watch.feed(), [`"${proofOf({ text: AWKWARD.text })}"`]);
    t.is(await store.send(), outcome);
    t.is(await store.body(), `"${proofOf(['@a;b', 'image/png', SCAN])}"`);
    t.is(await fetch.send(), 'File');
    const [saved] = await Promise.all([page.waitForEvent('download'), fetch.section.getByText('Save').click()]);
    t.is(saved.suggestedFilename(), 'reçu.txt');
    t.is(readFileSync(await saved.path(), 'utf8'), proofOf({ id: 'a/b c' }));
  }

  await store.field('label').fill('');
  t.is(await store.send(), '400 invalid_params');
  t.is(await store.field('label').getAttribute('aria-invalid'), 'true');
  t.deepEqual(await axeViolations(page), []);
});
