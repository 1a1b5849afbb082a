import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import test from 'ava';
import { bearerToken, Service } from 'signalyard';
import { describe, types } from 'signalyard/docs';
import { fixture, SHOP } from '../contract/descriptions.js';
import { client } from '../support/hosting.js';
import { folderOf, listening, refused, run } from './commands.js';

const SAVED = fixture('shop-format-1.json');
const ROUTES = JSON.stringify([
  { method: 'GET', path: '/levels/:sku', service: 'stock', signal: 'level' },
  { method: 'GET', path: '/gone', service: 'stock', signal: 'gone' },
]);

const greeter = (name) => `export const setup = (s) => s.on('greet', { name: s.String(${name}) }, () => 'Hello');`;
const read = (...path) => readFileSync(join(...path), 'utf8');

test('--help lists every command, and a command\'s own shows its options', async (t) => {
  const { stdout, status } = await run(t, ['--help']);
  t.is(status, 0);
  t.deepEqual(stdout.split('Commands:')[1].match(/(?<=^ {2})[\w-]+/gm), [
    'init', 'serve', 'call', 'list', 'emit', 'dead-letters', 'docs', 'describe', 'types', 'diff', 'mock', 'explain',
    'openapi', 'mcp', 'registry', 'help',
  ]);
  t.regex((await run(t, ['help', 'diff'])).stdout, /Usage: signalyard diff \[options\] <old> \[new\][^]*Exit status/);
  t.regex((await run(t, ['serve', '--help'])).stdout, /--config <file>/);
});

test('describe prints the same bytes for modules, for their running server and for its own output', async (t) => {
  const server = Service().use(bearerToken('secret'));
  t.teardown(() => server.close());
  await server.load(SHOP);
  const { url } = await server.listenTCP();
  const saved = join(folderOf(t), 'new', 'openrpc.json');
  await run(t, ['describe', ...['stock', 'orders', 'catalog'].map((name) => join(SHOP, `${name}.js`)), '--out', saved]);
  t.is(read(saved), `${JSON.stringify(server.describe(), null, 2)}\n`);
  t.is((await run(t, ['describe', url, '--token', 'secret'])).stdout, read(saved));
  t.is((await run(t, ['describe', saved])).stdout, read(saved));
  refused(t, await run(t, ['describe', url]), 1, /Cannot get a description from tcp:.* bearer token is required/);
});

test('what a setup module logs, leaves open or lacks does not spoil its description', async (t) => {
  const folder = folderOf(t, {
    'noisy.mjs': `export async function setup(s) {
      console.log('Connecting');
      setInterval(() => {}, 1000);
      await s.needs({ services: ['absent'], secret: ['key'] });
      s.on('odd', { validate: (value) => value, document() { throw new Error('No schema'); } }, () => {});
    }`,
  });
  const { status, stdout, stderr } = await run(t, ['describe', folder]);
  t.is(status, 0);
  t.deepEqual(JSON.parse(stdout)['x-services'], [{ name: 'noisy', needs: { secret: ['key'], services: ['absent'] } }]);
  t.regex(stderr, /^Connecting\nsignalyard: warning: A schema of noisy\.odd cannot be described: .*No schema\n$/);
});

test('diff exits with 0 for a safe change, 1 for a breaking one, and 2 when it has no verdict', async (t) => {
  const folder = folderOf(t, {
    'old/greeter.mjs': greeter('{ maxLength: 10 }'),
    'new/greeter.mjs': greeter('{ maxLength: 20 }'),
    'crash/greeter.mjs': 'export const setup = (s, ready) => setImmediate(() => { throw new Error("Boom"); });',
  });
  const diff = (...args) => run(t, ['diff', ...args], { cwd: folder });
  t.like(await diff('old', 'new'), {
    status: 0,
    stdout: 'safe      greeter.greet data.name now accepts text of a length above 10\n0 breaking, 1 safe\n',
  });
  const { status, stdout } = await diff('new', 'old', '--json');
  t.deepEqual([status, JSON.parse(stdout)], [1, [
    { breaking: true, path: 'greeter.greet data.name', reason: 'no longer accepts text of a length above 10' },
  ]]);
  refused(t, await diff('old', 'missing.json'), 2, /There is no file or folder missing\.json/);
  refused(t, await diff('old'), 2, /missing required argument 'new'/);
  t.is((await diff('old', 'crash')).status, 2);
});

test('docs merges sources into one site with guides and routes, or writes Markdown', async (t) => {
  const cwd = folderOf(t, {
    'greeter.mjs': greeter(''),
    'routes.json': ROUTES,
    'guides/more/start.md': Buffer.from('\uFEFF# Démarrer\r\n\r\nAsk for a token.\r\n', 'utf16le'),
  });
  const docs = (...args) => run(t, ['docs', 'greeter.mjs', SAVED, '--guides', 'guides', ...args], { cwd });
  t.like(await docs('--out', 'site', '--routes', 'routes.json', '--title', 'Teas'), {
    status: 0,
    stderr: 'signalyard: warning: GET /gone is left out: there is no stock.gone\n',
  });
  const overview = read(cwd, 'site/index.html');
  for (const text of [/greeter\.html/, /orders\.html/, /Démarrer/, /<h1>Teas</]) t.regex(overview, text);
  t.true(read(cwd, 'site/stock.html').includes('/levels/'));

  await docs('--out', 'guides/reference', '--format', 'markdown');
  const pages = readdirSync(join(cwd, 'guides/reference'));
  t.true(pages.includes('stock.md'));
  await docs('--out', 'guides/reference', '--format', 'markdown');
  t.deepEqual(readdirSync(join(cwd, 'guides/reference')), pages);
  refused(t, await docs('--out', 'guides/'), 1, /would overwrite the guides/);
  refused(t, await docs('--out', 'routes.json'), 1, /Cannot write routes\.json/);
});

test('types prints the declarations', async (t) => {
  t.like(await run(t, ['types', SAVED]), { status: 0, stdout: types(await describe(SAVED)) });
});

test('explain numbers the steps of each signal', async (t) => {
  const { stdout } = await run(t, ['explain', SHOP]);
  const steps = ['guard signedIn', 'guard staff', 'validation', 'transaction', 'once', 'handler'];
  t.true(stdout.includes(`stock.restock\n${steps.map((step, index) => `  ${index + 1}. ${step}\n`).join('')}`));
  t.regex(stdout, /^stock\.orderCancelled \(event\)$/m);
});

test('openapi prints the routed signals, and needs routes', async (t) => {
  const cwd = folderOf(t, { 'routes.json': ROUTES, 'bad.json': '[{ "method": "GET" }]' });
  const { stdout } = await run(t, ['openapi', SAVED, '--routes', 'routes.json', '--server', '/api'], { cwd });
  const { openapi, servers, paths } = JSON.parse(stdout);
  t.deepEqual([openapi, servers, Object.keys(paths)], ['3.1.0', [{ url: '/api' }], ['/levels/{sku}']]);
  refused(t, await run(t, ['openapi', SAVED]), 1, /No signal has a REST route/);
  refused(t, await run(t, ['openapi', SAVED, '--routes', 'bad.json'], { cwd }), 1, /bad\.json.*routes\[0\]/);
});

test('mock serves calls, routes and the real docs until SIGTERM', async (t) => {
  const cwd = folderOf(t, { 'routes.json': ROUTES });
  const mocked = await listening(t, ['mock', SAVED, '--http', '0', '--routes', 'routes.json'], { cwd });
  const level = { sku: 'TEA-001', available: 500 };
  t.deepEqual(await client(t).connect('stock', mocked.http).level({ sku: 'POT-001' }), level);
  t.deepEqual(await (await fetch(`${mocked.http}/levels/POT-001`)).json(), level);
  t.regex(await (await fetch(`${mocked.docs}stock.html`)).text(), /Tells how many are left/);
  mocked.child.kill();
  t.is(await mocked.exited, 0);
});
