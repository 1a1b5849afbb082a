import { execFile } from 'node:child_process';
import { mkdirSync, readdirSync, readFileSync, symlinkSync } from 'node:fs';
import { delimiter, dirname, join } from 'node:path';
import { promisify } from 'node:util';
import test from 'ava';
import { manifest } from '../package/project.js';
import { client } from '../support/hosting.js';
import { ROOT, startNode } from '../support/processes.js';
import { folderOf, refused, run } from './commands.js';

const execute = promisify(execFile);
const read = (...path) => readFileSync(join(...path), 'utf8');

/** Does what `npm install` would, without a network. */
async function install(folder) {
  const { dependencies, devDependencies } = JSON.parse(read(folder, 'package.json'));
  const modules = join(folder, 'node_modules');
  mkdirSync(join(modules, 'signalyard'), { recursive: true });
  const tarball = join(folder, dependencies.signalyard.replace('file:', ''));
  await execute('tar', ['-xzf', tarball, '--strip-components=1', '-C', join(modules, 'signalyard')]);
  for (const name of Object.keys({ ...manifest.dependencies, ...devDependencies })) {
    mkdirSync(dirname(join(modules, name)), { recursive: true });
    symlinkSync(join(ROOT, 'node_modules', name), join(modules, name));
  }
}

test('init writes a project that passes its tests and serves, outside the checkout', async (t) => {
  const cwd = join(folderOf(t), 'My Notes!');
  t.like(await run(t, ['init', cwd]), { status: 0, stderr: '' });
  const { name, scripts } = JSON.parse(read(cwd, 'package.json'));
  t.deepEqual([name, scripts.start], ['my-notes', 'signalyard serve']);
  await install(cwd);

  const PATH = [join(cwd, 'node_modules/typescript/bin'), dirname(process.execPath), process.env.PATH].join(delimiter);
  t.regex((await execute('sh', ['-c', scripts.test], { cwd, env: { PATH } })).stdout, /pass 3\n.*fail 0\n/);

  const command = join('node_modules/signalyard', manifest.bin.signalyard);
  const [url] = await startNode(t, [command, 'serve', '--http', '0'], { cwd }).prints(/http:\/\/[^/\s]+(?=\n)/);
  const notes = client(t).connect('notes', url);
  const [, token] = read(cwd, '.env').trim().split('=');
  const add = (given) => notes.add({ text: 'Tea' }, { meta: { authorization: `Bearer ${given}` } });
  t.like(await t.throwsAsync(add('wrong')), { type: 'unauthorized' });
  t.deepEqual(await add(token), { id: 1, text: 'Tea', author: 'owner' });
});

test('init writes nothing if anything is in its way', async (t) => {
  const cwd = folderOf(t, { 'package.json': 'mine', services: 'a file' });
  symlinkSync('nowhere', join(cwd, '.env'));
  refused(t, await run(t, ['init'], { cwd }), 1, /Nothing was written.* has package.json, services, .env\./);
  t.deepEqual([readdirSync(cwd).sort(), read(cwd, 'package.json')], [['.env', 'package.json', 'services'], 'mine']);
  refused(t, await run(t, ['init', 'services'], { cwd }), 1, /services is not a folder/);
});

test("init keeps a repository's README, and --from names the dependency", async (t) => {
  const cwd = folderOf(t, { 'README.md': 'mine', '.gitignore': 'mine' });
  const from = 'git+https://example.com/signalyard.git';
  const { status, stderr } = await run(t, ['init', '--from', from], { cwd });
  t.regex(stderr, /\.gitignore was kept/);
  t.deepEqual([status, read(cwd, 'README.md'), read(cwd, '.gitignore')], [0, 'mine', 'mine']);
  t.deepEqual(JSON.parse(read(cwd, 'package.json')).dependencies, { signalyard: from });
  t.false(readdirSync(cwd).includes('vendor'));
});
