import test from 'ava';
import { renderSite } from 'signalyard/docs';
import { axeViolations, browserTest, host, words } from './browsing.js';
import { railway } from './large-api.js';

const since = { ...railway, methods: [...railway.methods.slice(1), { name: 'stations.list', params: [] }] };
const guides = [{ name: 'start.md', markdown: '--- \ntitle: x\n---\t\n# Start\n\nשלום, `a.b()` עולם!\n\nHello.' }];
// Yellow is the hardest colour to read on white.
const files = renderSite(railway, { accent: '#ff0', since, guides });

const site = async (t) => (await host(t, '/', () => files)).base;
const pagesOf = (methods) => [...renderSite({ openrpc: '1.3.2', info: { title: 'T', version: '1' }, methods }).keys()]
  .filter((name) => /^methods.*\.html$/.test(name));

test('a service of more than 40 signals gets a page for each tag, or else for each prefix', (t) => {
  const methods = Array.from({ length: 41 }, (_, index) =>
    ({ name: index < 40 ? `${['eth', 'net'][index % 2]}_m${index}` : 'odd', params: [] }));
  t.deepEqual(pagesOf(methods.slice(1)), ['methods.html']);
  t.deepEqual(pagesOf(methods), ['methods.html', 'methods-eth.html', 'methods-net.html', 'methods-Other.html']);
  const tagged = methods.map((method, index) => ({ ...method, tags: [{ name: index < 9 ? 'Blocks' : 'Logs' }] }));
  t.deepEqual(pagesOf(tagged), ['methods.html', 'methods-Blocks.html', 'methods-Logs.html']);
  t.regex(files.get('bookings.html'), /id="ticket_get">\s*<a href="bookings-ticket.html#ticket_get"/);
});

test('llms.txt links to every page as Markdown, and the changes are told apart', (t) => {
  const linked = [...files.get('llms.txt').matchAll(/\]\((.+?)\)/g)].map(([, name]) => name);
  const expected = [...files.keys()].filter((name) => /\.(md|json)$|full/.test(name));
  t.deepEqual(linked.sort(), expected.sort());
  t.true(expected.includes('openapi.json'));
  t.regex(files.get('changes.html.md'), /## Breaking.*stations\.list.*## Compatible.*accounts\.createAccount/s);
  t.notRegex(files.get('start.html.md'), /title/);
});

test("the site's OpenAPI has each service's own server, and the token that every call needs", (t) => {
  const session = [{ name: 'session', kind: 'guard', refusal: 'unauthorized', reads: { cookie: 'sid' } }];
  const methods = railway.methods.filter(({ name }) => /get(Fare|Station)/.test(name))
    .map((method, index) => (index ? method : { ...method, 'x-policy': session }));
  const endpoints = { fares: 'https://fares.example/', stations: 'tcp://stations.example:7002' };
  const site = renderSite({ ...railway, methods }, { bearer: true, endpoints });
  const { security, paths } = JSON.parse(site.get('openapi.json'));
  t.deepEqual(security, [{ bearer: [] }]);
  t.deepEqual(Object.values(paths).map(({ get }) => [get.servers, get.security]), [
    [[{ url: 'https://fares.example' }], [{ 'cookie.sid': [], 'bearer': [] }]],
    [undefined, undefined],
  ]);
});

browserTest('the map fits, nothing scrolls sideways on a phone, and axe finds nothing', async (t, open) => {
  const base = await site(t);
  const page = await open(`${base}index.html`);
  const sideways = () => page.evaluate(() => [...document.querySelectorAll('html, main *')]
    .filter((box) => box.scrollWidth > box.clientWidth + 1 && !box.matches('input, select, textarea'))
    .filter((box) => box.matches('html') || getComputedStyle(box).overflowX !== 'visible')
    .map((box) => box.outerHTML.slice(0, 80)));
  for (const width of [1440, 1024, 320]) {
    await page.setViewportSize({ width, height: 800 });
    t.deepEqual(await sideways(), []);
    const boxes = await page.locator('.map a:visible').evaluateAll((all) => all.map((a) => a.getBoundingClientRect()));
    t.is(boxes.filter(({ left, right, height }) => left > 0 && right < width && height >= 28).length, 12, `${width}`);
  }
  t.deepEqual(await axeViolations(page), []);
  for (const name of ['bookings', 'bookings-ticket', 'changes']) {
    await page.goto(`${base}${name}.html`);
    await page.evaluate(() => document.querySelectorAll('.expand, .try').forEach((button) => button.click()));
    t.deepEqual(await sideways(), [], name);
  }
  await page.emulateMedia({ colorScheme: 'dark' });
  t.deepEqual(await axeViolations(page), []);
});

browserTest('a long enum folds, one control or printing unfolds all, and a page is copied', async (t, open) => {
  const page = await open(`${await site(t)}stations.html`, { permissions: ['clipboard-read'] });
  const showsAll = () => page.locator('#createStation').getByText('"EUR"').first().isVisible();
  t.false(await showsAll());
  await page.getByText('Expand all').click();
  t.true(await showsAll());
  await page.getByText('Fold again').click();
  t.false(await showsAll());
  await page.evaluate(() => dispatchEvent(new Event('beforeprint')));
  t.true(await showsAll());

  await page.getByText('Copy as Markdown').click();
  await page.getByText('Copied').waitFor();
  t.is(await page.evaluate(() => navigator.clipboard.readText()), files.get('stations.html.md'));
});

browserTest('search forgives a typo and finds error codes, and each paragraph runs its own way', async (t, open) => {
  const page = await open(`${await site(t)}start.html`);
  const starts = await page.locator('.guide p').evaluateAll((all) => all.map((paragraph) => {
    const range = new Range();
    range.setStart(paragraph.firstChild, 0);
    range.setEnd(paragraph.firstChild, 1);
    const { left, width } = paragraph.getBoundingClientRect();
    return Math.round((range.getBoundingClientRect().left - left) / width) ? 'right' : 'left';
  }));
  t.deepEqual(starts, ['right', 'left']);

  await page.keyboard.press('/');
  const best = async (query) => {
    await page.getByRole('combobox').fill(query);
    return page.getByRole('option').first().getAttribute('href');
  };
  t.is(await best('craeteRefund'), 'payments.html#createRefund');
  t.is(await best('pasenger remove'), 'bookings-passenger.html#passenger_remove');
  t.is(await best('4711'), 'bookings-ticket.html#ticket_update/errors/ticket_locked');
  t.is(await best('-32004'), 'index.html#errors/overloaded');
  await page.getByRole('combobox').fill('4712');
  t.is(await words(page.getByRole('status')), 'No results');
});
