import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import test from 'ava';
import { readRoutes, rest } from 'signalyard/rest';
import { folderOf, run } from '../cli/commands.js';
import { asker, listen } from '../rest/serving.js';
import { host } from '../support/hosting.js';
import { freePort } from '../support/ports.js';
import { browserTest, tryIt, words } from './browsing.js';

const SHOP = new URL('../../examples/shop/', import.meta.url);
const LOGO = '<svg xmlns="http://www.w3.org/2000/svg" width="80" height="20"><rect width="80" height="20"/></svg>';
const EARLIER = { openrpc: '1.3.2', info: { title: 'T', version: '1.1.0' }, methods: [{ name: 'it.old', params: [] }] };
const BRAND = { 'logo.svg': LOGO, 'guides/start.md': '# First steps', 'v1.json': JSON.stringify(EARLIER) };

const ping = (s) => s.on('ping', {}, () => 'pong');
const textAt = async (url) => (await fetch(url)).text();

test("the shop's first page is under 60 kB on the wire, and its assets are kept until they change", async (t) => {
  const { server } = await host(t, {});
  await server.load(new URL('services', SHOP));
  const fallback = rest(server.services, readRoutes(new URL('routes.json', SHOP)));
  const { url } = await server.listenHTTP({ docs: true, fallback });
  const get = (path, headers = { 'accept-encoding': 'gzip' }) => asker(url)(`GET /docs/${path}`, { headers });

  const plain = await get('', {});
  const assets = [...new Set(plain.text.match(/(?<=")\w+\.(css|js|svg)\?v=\w+/g))];
  t.is(assets.length, 4);
  const [page, ...others] = await Promise.all(['', ...assets].map((path) => get(path)));
  const weight = [page, ...others].reduce((sum, { bytes }) => sum + bytes.length, 0);
  t.log(`${weight} bytes`);
  t.true(weight < 60_000);
  t.like(page.headers, { 'content-encoding': 'gzip', 'cache-control': 'private, no-cache' });
  for (const { headers } of others) t.regex(headers['cache-control'], /^private, .*immutable/);
  t.is((await get('site.js?v=older')).headers['cache-control'], 'private, no-cache');
  t.like(await get('', { 'if-none-match': page.headers.etag }), { status: 304, text: '' });

  t.true(plain.text.includes('href="openapi.json"'));
  t.true('/api/products' in (await get('openapi.json', {})).body.paths);
  t.true((await get('orders.html.md', {})).text.includes(`curl ${url}/api/orders`));
});

browserTest('a served site shows its title, logo, accent, guides and changes', async (t, open) => {
  const folder = folderOf(t, BRAND);
  const [logo, guides, since] = ['logo.svg', 'guides', 'v1.json'].map((name) => join(folder, name));
  const { server } = await host(t, { it: ping });
  const { url } = await server.listenHTTP({ docs: { title: 'Teas', accent: '#6d28d9', logo, guides, since } });
  const page = await open(`${url}/docs/`);
  t.is(await page.title(), 'Overview · Teas');
  t.like(await page.locator('.brand img').boundingBox(), { width: 104, height: 26 });
  t.is(await page.locator('[aria-current=page]').evaluate((link) => getComputedStyle(link).color), 'rgb(109, 40, 217)');
  await page.getByRole('link', { name: 'First steps' }).click();
  await page.getByRole('link', { name: 'What changed' }).click();
  await page.waitForURL(/changes/);
  t.regex(await words(page.locator('main')), /since version 1\.1\.0.* Breaking .*it\.old was removed/);
});

test('signalyard docs takes the same settings, and a listener refuses a wrong one at once', async (t) => {
  const cwd = folderOf(t, { ...BRAND, 'it.mjs': `export const setup = ${ping};` });
  const flags = '--logo logo.svg --accent #6d28d9 --since v1.json --bearer --tcp tcp://teas.example:9'.split(' ');
  t.like(await run(t, ['docs', 'it.mjs', '--out', 'site', ...flags], { cwd }), { status: 0 });
  const read = (name) => readFileSync(join(cwd, 'site', name), 'utf8');
  t.true(read('site.css').includes('#6d28d9') && read('site.css').includes(btoa(LOGO)));
  t.regex(read('changes.html'), /it\.old/);
  t.regex(read('it.html.md'), /Bearer \$TOKEN.*nc -w 5 teas\.example 9/s);

  const { server } = await host(t, { it: ping });
  const wrong = { logo: /there is no absent\.png/, titel: /titel/, accent: /a colour .* as "accent"/ };
  for (const [name, message] of Object.entries(wrong)) {
    await t.throwsAsync(server.listenHTTP({ docs: { [name]: 'absent.png' } }), { message });
  }
});

test('the nc snippet names no port that has other signals than the site', async (t) => {
  const { server } = await host(t, { it: ping });
  const all = await listen(t, server.httpHandler({ docs: true }));
  const some = await listen(t, server.httpHandler({ docs: true, expose: ['it.*'] }));
  const portAt = async (url) => /nc -w 5 \S+ (\d+)/.exec(await textAt(`${url}/docs/it.html.md`))?.[1];
  await server.listenTCP({ expose: ['it.ping'] });
  t.is(await portAt(all), undefined);
  const { port } = new URL((await server.listenTCP()).url);
  t.deepEqual([await portAt(all), await portAt(some)], [port, undefined]);
});

browserTest("a gateway's site has what it exposes of its backends, and follows their changes", async (t, open) => {
  const { server: north } = await host(t, { north: (s) => s.on('ping', {}, () => 'pong').on('wipe', {}, () => 0) });
  const { server: south } = await host(t, { south: ping });
  const { server: gateway } = await host(t, {});
  gateway.services.connect('north', (await north.listenHTTP()).url);
  const { url: southUrl, port } = await south.listenTCP({ port: await freePort() });
  gateway.services.connect('south', southUrl);
  const routes = [{ method: 'GET', path: '/ping', service: 'north', signal: 'ping' }];
  const fallback = rest(gateway.services, { routes });
  const { url } = await gateway.listenHTTP({ docs: true, expose: ['north.ping', 'south.*'], fallback });
  const index = () => textAt(`${url}/docs/search.js`);
  while (!/north\.ping.*south\.ping/.test(await index())) await sleep(20);
  t.notRegex(await textAt(`${url}/docs/llms-full.txt`), /wipe|tcp:/);

  const page = await open(`${url}/docs/north.html`);
  const { section, send } = await tryIt(page, 'ping');
  await section.getByLabel('Call by').selectOption('GET /ping');
  t.is(await send(), 'HTTP 200');

  await south.close();
  t.regex(await index(), /south\.ping/, 'a backend that is down stays as it last was');
  const { server: redeployed } = await host(t, { south: (s) => s.on('pong', {}, () => 'ping') });
  await redeployed.listenTCP({ port });
  while (!(await index()).includes('south.pong')) await sleep(20);
  await page.goto(`${url}/docs/index.html#call=south.pong`);
  await page.getByRole('button', { name: 'Send' }).click();
  await page.locator('.answer pre', { hasText: 'ping' }).waitFor();
  t.is(await words(page.locator('.answer pre')), '"ping"');
  t.is(await page.locator('#ping').count(), 0);
});
