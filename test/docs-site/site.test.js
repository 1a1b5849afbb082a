import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import test from 'ava';
import { renderSite } from 'signalyard/docs';
import { axeViolations, browserTest, host, words } from './browsing.js';
import { everywhere, hostileTexts, library } from './descriptions.js';

const PHONE = { viewport: { width: 360, height: 740 }, isMobile: true, hasTouch: true };
const guides = [{ name: 'start.md', markdown: '# First steps\n\n## Renewals\n\nAsk at the [desk](loans.html).' }];
const files = renderSite(library, { guides });

const folder = mkdtempSync(join(tmpdir(), 'docs site #'));
for (const [name, content] of files) writeFileSync(join(folder, name), content);
const fromDisk = (name, hash = '') => pathToFileURL(join(folder, name)).href + hash;
test.after.always(() => rmSync(folder, { recursive: true }));

browserTest('from a file, search finds signals, fields, errors, routes and guides', async (t, open) => {
  const page = await open(fromDisk('index.html'));
  await page.keyboard.press('/');
  const best = async (query) => {
    await page.getByRole('combobox').fill(query);
    return page.getByRole('option').first().getAttribute('href');
  };
  t.is(await best('borrow'), 'loans.html#borrow');
  t.is(await best('shelf'), 'books.html#find/input/onShelf');
  t.is(await best('already lent'), 'loans.html#borrow/errors/already_lent');
  t.is(await best('POST /loans'), 'loans.html#borrow');
  t.is(await best('RÉNEWALS'), 'start.html#renewals');
  t.is(await best('加入'), 'members.html#加入');
  await page.getByRole('combobox').fill('(no such[ thing');
  t.is(await words(page.getByRole('status')), 'No results');
});

browserTest('a deep link unfolds its field, shows it, and marks its signal in the menu', async (t, open) => {
  const id = 'borrow/input/delivery/by-post/postcode';
  const page = await open(fromDisk('loans.html', `#${id}`));
  t.is(await words(page.locator(':target')), 'postcode string required Where the parcel goes.');
  const { y } = await page.locator(':target').boundingBox();
  t.true(y > 50 && y < page.viewportSize().height, `the field is at ${y}`);
  t.is(await words(page.locator('[aria-current=location]')), 'borrow');
});

browserTest('the keyboard alone skips the menu, searches, and opens the console', async (t, open) => {
  const page = await open(fromDisk('books.html'));
  const press = async (...keys) => {
    for (const key of keys) await page.keyboard.press(key);
  };
  const focused = () => words(page.locator(':focus'));
  await press('Tab');
  t.is(await focused(), 'Skip to content');
  await press('Enter', 'Tab');
  t.is(await page.locator('main :focus').count(), 1);

  await press('Control+k');
  await page.keyboard.type('loans.');
  await press('ArrowDown', 'Enter');
  await page.waitForURL(/loans\.html#overdue$/);
  for (let stops = 0; stops < 15 && !await page.locator('#overdue .try:focus').count(); stops++) await press('Tab');
  await press('Enter', 'Tab', 'Tab');
  await page.keyboard.type('a/b');
  t.is(await page.getByLabel('Bearer token').inputValue(), 'a/b');
});

browserTest('under a path prefix it asks only for its own files, and keeps the theme and snippet', async (t, open) => {
  const { base, strays } = await host(t, '/team/api/', () => files);
  const page = await open(`${base}loans.html`, { colorScheme: 'dark', permissions: ['clipboard-read'] });
  const background = () => page.evaluate(() => getComputedStyle(document.body).backgroundColor);
  const requested = [];
  page.on('request', (request) => requested.push(request.url()));
  t.not(await background(), 'rgb(255, 255, 255)');
  await page.getByLabel('Switch between light and dark').click();
  await page.locator('#borrow').getByRole('button', { name: 'JavaScript' }).click();
  await page.getByRole('navigation').getByRole('link', { name: 'books' }).click();
  await page.waitForURL(`${base}books.html`);
  t.is(await background(), 'rgb(255, 255, 255)');

  await page.locator('#subjects .request').getByLabel('Copy').click();
  await page.getByLabel('Copied').waitFor();
  t.regex(await page.evaluate(() => navigator.clipboard.readText()), /^import .*remote\('books', 'subjects', {}\);$/s);
  t.deepEqual([...strays, ...requested.filter((url) => !url.startsWith(base))], []);
});

browserTest('without JavaScript, on a phone, the menu, the fields and every snippet can be read', async (t, open) => {
  const page = await open(fromDisk('index.html'), { ...PHONE, javaScriptEnabled: false });
  await page.getByLabel('Menu').click();
  await page.getByRole('navigation').getByRole('link', { name: 'loans' }).click();
  await page.waitForURL(/loans\.html$/);
  await page.locator('[id="borrow/errors/already_lent"] summary').click();
  const text = await words(page.locator('#borrow'));
  for (const part of ['weeks integer optional 1 to 6', 'Details object isbn', 'curl http', '.remote(', '| nc']) {
    t.true(text.includes(part), part);
  }
  t.deepEqual(await page.locator('main button:visible').allInnerTexts(), []);
});

browserTest('each page says what the description does', async (t, open) => {
  const page = await open(fromDisk('index.html'));
  const says = async (selector, ...parts) => {
    const text = await words(page.locator(selector));
    for (const part of parts) t.true(text.includes(part), `"${part}" is not in "${text}"`);
  };
  await says('section:has(#who-may-call-what)', 'staff. books.import loans.overdue', 'No filter books.find');
  await says('section:has(#vocabulary)', 'text string Words to look for. 2 to 80 characters books.find');
  await says('section:has(#events)', 'book.bought books');
  t.is(await page.locator('.map .track').count(), 4);
  await page.getByRole('link', { name: 'members, which needs loans, books' }).waitFor();

  await page.goto(fromDisk('books.html'));
  await says('#find', 'Idempotent', 'GET /books', 'shelf.room: /^[A-C]/i', 'text string required', '2 to 80 characters',
    'default 0', 'default false', 'Gives an Array<string>. one of "match" "a|z"');
  await says('#import', 'Deprecated Use the book.bought event.', 'could not be documented: a transform');
  await says('[id="event-book.bought"]', 'A new book has arrived.', "services.emit('book.bought'");
  await page.locator('[id="subjects/result/narrower"]').getByRole('link', { name: 'Subject' }).click();
  await says('#Subject', 'narrower Subject[]', 'Used by books.subjects');
});

browserTest('axe finds nothing, in light or dark, and nothing overflows a phone', async (t, open) => {
  const desktop = await open(fromDisk('index.html'));
  const inBothThemes = async () => {
    for (const colorScheme of ['light', 'dark']) {
      await desktop.emulateMedia({ colorScheme });
      t.deepEqual(await axeViolations(desktop), [], `${desktop.url()} in ${colorScheme}`);
    }
  };
  await inBothThemes();
  await desktop.goto(fromDisk('books.html'));
  await desktop.locator('#find .try').click();
  await inBothThemes();
  await desktop.keyboard.press('/');
  await desktop.keyboard.type('book');
  await inBothThemes();

  await desktop.setViewportSize({ width: 320, height: 640 });
  for (const name of ['index.html', 'books.html', 'loans.html', 'types.html', 'start.html']) {
    await desktop.goto(fromDisk(name));
    t.is(await desktop.evaluate(() => document.documentElement.scrollWidth), 320, name);
  }
  t.deepEqual(await axeViolations(desktop), []);
});

browserTest('hostile names, docs and examples stay text, even with no Content-Security-Policy', async (t, open) => {
  let text;
  const { base, site, strays } = await host(t, '/docs/', (origin) => {
    text = hostileTexts(`${origin}/outside`).join('\n\n');
    return renderSite(everywhere(text), { endpoint: origin, guides: [{ name: text, markdown: text }] });
  });
  const page = await open(`${base}index.html`);
  const pages = [...site.keys()].filter((name) => name.endsWith('.html'));
  t.is(pages.length, 4);
  for (const name of pages) {
    await page.goto(base + name);
    for (const button of await page.locator('.try').all()) await button.click();
    await page.keyboard.press('Control+k');
    await page.getByRole('combobox', { name: 'Search' }).fill('<img');
    t.true(await page.getByRole('listbox').getByRole('option').count() > 0);
    t.true((await page.locator('main').textContent()).includes('<script>window.ran = 1</script>'), name);
    t.deepEqual(await page.evaluate(() => [...document.body.querySelectorAll('*')].filter((element) =>
      element.matches('script, iframe, style, main img, [style*=url]') ||
      element.getAttributeNames().some((attribute) => attribute.startsWith('on')) ||
      (element instanceof HTMLAnchorElement && element.protocol !== 'http:')).map(({ outerHTML }) => outerHTML)), []);
    t.is(await page.evaluate(() => window.ran), undefined);
  }
  t.deepEqual(strays, []);
});
