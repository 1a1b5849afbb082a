import { once } from 'node:events';
import { createServer } from 'node:http';
import test from 'ava';
import axe from 'axe-core';
import { chromiumMissing, launchChromium } from '../support/chromium.js';

let browser;
test.after.always(async () => (await browser)?.close());

/** Opens a page in a context of its own. A script's error or a breach of the page's policy fails the test. */
async function open(t, faults, url, options) {
  const context = await (await (browser ??= launchChromium())).newContext(options);
  t.teardown(() => context.close());
  const page = await context.newPage();
  page.on('pageerror', (error) => faults.push(error.message));
  page.on('console', (message) => /Content.Security.Policy/i.test(message.text()) && faults.push(message.text()));
  await page.goto(url);
  return page;
}

/** A test that gets `open(url, contextOptions)` beside its `t`. */
export function browserTest(title, run) {
  (chromiumMissing ? test.skip : test.serial)(title, async (t) => {
    const faults = [];
    await run(t, (url, options) => open(t, faults, url, options));
    t.deepEqual(faults, []);
  });
}

/** A plain file host, with no Content-Security-Policy. `strays` lists the requests for anything but the site. */
export async function host(t, prefix, render) {
  const strays = [];
  const server = createServer(({ url }, response) => {
    const body = url.startsWith(prefix) && site.get(decodeURIComponent(url.slice(prefix.length)));
    if (!body) strays.push(url);
    if (url.endsWith('.svg')) response.setHeader('content-type', 'image/svg+xml');
    response.writeHead(body ? 200 : 404).end(body || '');
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  t.teardown(() => server.close().closeAllConnections());
  const origin = `http://127.0.0.1:${server.address().port}`;
  const site = render(origin);
  return { base: origin + prefix, origin, site, strays };
}

/** What axe finds on the page as it stands. */
export async function axeViolations(page) {
  if (!await page.evaluate(() => 'axe' in window)) await page.evaluate(axe.source);
  const { violations } = await page.evaluate(() => window.axe.run({ resultTypes: ['violations'], preload: false }));
  return violations.flatMap(({ id, nodes }) => nodes.map(({ html }) => `${id}: ${html}`));
}

/** An element's text as a reader sees it, on one line. */
export async function words(locator) {
  return (await locator.innerText()).replace(/\s+/g, ' ').trim();
}

/** Opens a signal's console. `send` resolves to the outcome, once there is one. */
export async function tryIt(page, signal) {
  const section = page.locator(`[id="${signal}"]`);
  await section.getByRole('button', { name: 'Try it' }).click();
  const press = (name) => section.getByRole('button', { name, exact: true }).click();
  const outcome = () => words(section.locator('.outcome:not(.running)'));
  return {
    section,
    press,
    outcome,
    field: (name) => section.getByRole('textbox', { name, exact: true }),
    send: () => press('Send').then(outcome),
    body: () => section.locator('.answer pre').innerText(),
    feed: () => section.locator('.feed code').allInnerTexts(),
  };
}
