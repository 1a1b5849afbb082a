import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import test from 'ava';
import { build } from 'esbuild';
import { marked } from 'marked';
import { chromiumMissing, launchChromium } from '../support/chromium.js';
import { host } from '../support/hosting.js';
import { ROOT } from '../support/processes.js';

const browserTest = chromiumMissing ? test.skip : test;

async function bundle({ text, lang }, options) {
  const stdin = { contents: text, loader: lang, resolveDir: ROOT };
  return (await build({ stdin, bundle: true, format: 'esm', write: false, ...options })).outputFiles[0].text;
}

browserTest('the code that opens docs/react.md runs as it is written', async (t) => {
  const [service, app] = marked.lexer(readFileSync(join(ROOT, 'docs/react.md'), 'utf8'))
    .filter(({ type }) => type === 'code');
  const code = await bundle(service, { alias: { signalyard: import.meta.resolve('signalyard') }, external: ['file:*'] });
  const { setup } = await import(`data:text/javascript,${encodeURIComponent(code)}`);
  const script = await bundle(app, { jsx: 'automatic' });
  const rpc = (await host(t, { notes: setup })).server.httpHandler();
  const site = createServer((request, response) => {
    if (request.url === '/rpc') return rpc(Object.assign(request, { url: '/' }), response);
    response.setHeader('content-type', request.url === '/app.js' ? 'text/javascript' : 'text/html');
    response.end(request.url === '/app.js' ? script : '<!doctype html><script type="module" src="/app.js"></script>');
  });
  await once(site.listen(0, '127.0.0.1'), 'listening');
  const browser = await launchChromium();
  t.teardown(() => browser.close().then(() => site.close()));

  const page = await browser.newPage();
  await page.goto(`http://localhost:${site.address().port}`);
  for (const shown of ['Buy milk', 'That is on line 2.']) {
    await page.getByLabel('New note').fill('Buy milk');
    await page.keyboard.press('Enter');
    await page.getByText(shown).waitFor();
  }
  t.deepEqual(await page.locator('li').allTextContents(), ['Buy tea', 'Buy milk']);
});
