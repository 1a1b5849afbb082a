import { randomBytes } from 'node:crypto';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import test from 'ava';
import { HTTPClient, Services } from 'signalyard/browser';
import ts from 'typescript';
import { chromiumMissing, launchChromium } from '../../test/support/chromium.js';
import { freePort } from '../../test/support/ports.js';
import { ROOT, startNode } from '../../test/support/processes.js';
import { until } from '../../test/support/waiting.js';

const browserTest = chromiumMissing ? test.skip : test.serial;
const HERE = join(ROOT, 'examples/web');

test.serial('the help desk is strict TypeScript, without a cast', (t) => {
  const { config } = ts.readConfigFile(join(HERE, 'tsconfig.json'), ts.sys.readFile);
  const { fileNames, options } = ts.parseJsonConfigFileContent(config, ts.sys, HERE);
  const program = ts.createProgram(fileNames, options);
  const files = program.getSourceFiles().filter(({ fileName }) => fileName.startsWith(HERE));
  const mistakes = files.flatMap((file) => ts.getPreEmitDiagnostics(program, file));
  t.is(ts.formatDiagnostics(mistakes, ts.createCompilerHost(options)), '');

  const isCast = (node) => (
    ts.isAssertionExpression(node) || ts.isNonNullExpression(node) || node.kind === ts.SyntaxKind.AnyKeyword);
  const hasCast = (node) => isCast(node) || ts.forEachChild(node, hasCast);
  t.true(options.strict && files.length > 5);
  t.deepEqual(files.filter(hasCast).map(({ fileName }) => fileName), []);
});

browserTest('a user signs in, pages, uploads and downloads, and misses nothing when the server restarts', async (t) => {
  const DESK_DATA = mkdtempSync(join(tmpdir(), 'desk-'));
  const env = { ...process.env, DESK_DATA, PORT: await freePort(), API_PORT: await freePort() };
  const { child, exited, output, prints } = startNode(t, ['examples/web/start.js'], { env });
  const browser = await launchChromium();
  t.teardown(async () => {
    await browser.close();
    child.kill('SIGINT');
    await exited;
    rmSync(DESK_DATA, { recursive: true });
  });
  const [, url] = await prints(/help desk is at (\S+)/);
  const api = `http://127.0.0.1:${env.API_PORT}`;
  const isUp = () => until(async () => (await fetch(`${api}/health`)).ok, 60_000);
  await isUp();

  const page = await browser.newPage();
  const errors = [];
  page.on('pageerror', (error) => errors.push(error.message));
  const click = (name) => page.getByRole('button', { name }).first().click();
  const shows = (text) => page.getByText(text).first().waitFor();
  const tickets = page.locator('.ticket');
  await page.goto(url);
  await page.getByLabel('Name').fill('Ada');
  await page.getByLabel('Password').fill('wrong');
  await click('Sign in');
  await shows('That is not the password.');
  await page.getByLabel('Password').fill('demo');
  await click('Sign in');
  await shows('Barbara opened #7');
  const [cookie] = await page.context().cookies();
  t.like(cookie, { name: 'session', httpOnly: true, sameSite: 'Lax' });

  await until(async () => await tickets.count() === 5);
  await click('Show older');
  await until(async () => await tickets.count() === 7);

  await page.getByLabel('Title').fill('<b>Crash</b> on start');
  writeFileSync(join(DESK_DATA, 'huge.bin'), Buffer.alloc(40_000_000));
  await page.getByLabel('Attachment').setInputFiles(join(DESK_DATA, 'huge.bin'));
  await click('Open ticket');
  await shows('"huge.bin" is over the limit');

  const buffer = randomBytes(300_000);
  await page.getByLabel('Attachment').setInputFiles({ name: 'journal é.bin', mimeType: '', buffer });
  await click('Open ticket');
  await shows('<b>Crash</b> on start');
  const [download] = await Promise.all([page.waitForEvent('download'), click('journal é.bin')]);
  t.is(download.suggestedFilename(), 'journal é.bin');
  t.true(readFileSync(await download.path()).equals(buffer));

  // The page is kept from coming back until it has missed something.
  const colleague = Services();
  t.teardown(() => colleague.close());
  const desk = colleague.connect('desk', HTTPClient(api, { headers: { cookie: `session=${cookie.value}` } }));
  for (const [signal, id] of [['SIGTERM', 7], ['SIGKILL', 5]]) {
    const pids = () => [...output.stdout.matchAll(/kill (\d+)/g)].map(([, pid]) => Number(pid));
    const before = pids();
    await page.route('**/rpc', (route) => route.abort());
    process.kill(before.at(-1), signal);
    await until(() => pids().length > before.length);
    await isUp();
    await desk.close({ id });
    await desk.close({ id: id - 1 });
    await page.unroute('**/rpc');
    await shows(`Ada closed #${id - 1}`);
  }
  t.deepEqual((await page.locator('.entry span').allTextContents()).slice(0, 6), [
    'Ada closed #4', 'Ada closed #5', 'Ada closed #6', 'Ada closed #7', 'Ada opened #8', 'Barbara opened #7',
  ]);
  await until(async () => await page.locator('.badge', { hasText: 'Closed' }).count() === 4);

  await click('Sign out');
  await shows('Any name will do.');
  t.deepEqual([await page.context().cookies(), errors], [[], []]);
});
