import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { delimiter, dirname, join } from 'node:path';
import test from 'ava';
import ts from 'typescript';
import { freePort } from '../support/ports.js';
import { startNode } from '../support/processes.js';
import { until } from '../support/waiting.js';
import { PAGES, read, tokensOf } from './pages.js';
import { manifest, project, typeCheck, write } from './project.js';

/** The pages whose commands are run. docs/react.md needs a browser, and has a test of its own. */
const RUN = ['getting-started', 'concepts', 'signing-in', 'splitting', 'once', 'testing', 'deployment', 'protocol'];
const PORT = /\b700\d\b/g;

/** A block whose first line is a comment with a file's name is that file. */
const fileOf = (code) => /^\/\/ ([\w./-]+\.[cm]?[jt]sx?)\n/.exec(code)?.[1];

async function withFreePorts(markdown) {
  const ports = new Map();
  for (const port of new Set(markdown.match(PORT))) ports.set(port, await freePort());
  return markdown.replace(PORT, (port) => ports.get(port));
}

/** Runs one `$` line and checks the lines shown under it, where `…` is any text. With `&`, it outlasts the check. */
async function runCommand(t, cwd, entry) {
  const [line, ...shown] = entry.trimEnd().split('\n');
  const PATH = [join(cwd, 'node_modules/.bin'), dirname(process.execPath), process.env.PATH].join(delimiter);
  const child = spawn('sh', ['-c', `exec ${line.replace(/^npx | &$/g, '')}`], { cwd, env: { PATH } });
  t.teardown(() => child.kill('SIGKILL'));
  let output = '';
  for (const stream of [child.stdout, child.stderr]) stream.on('data', (chunk) => (output += chunk));
  const isShown = () => shown.join('\n').split('…').every((part) => output.includes(part));
  if (line.endsWith('&')) await until(() => isShown() || child.exitCode !== null, 60_000);
  else t.is((await once(child, 'close'))[0], 0, output);
  t.true(isShown(), `${line} printed:\n${output}`);
}

for (const page of RUN.map((name) => `docs/${name}.md`)) {
  test(`${page} runs as it is written`, async (t) => {
    const folder = project(t);
    for (const { lang, text } of tokensOf(await withFreePorts(read(page)), 'code')) {
      if (fileOf(text)) write(folder, fileOf(text), text);
      if (lang === 'console') for (const entry of text.split(/^\$ /m).slice(1)) await runCommand(t, folder, entry);
    }
  });
}

test("the README's program runs", async (t) => {
  const folder = project(t);
  const [{ text }] = tokensOf(await withFreePorts(read('README.md')), 'code');
  write(folder, 'greeter.js', ts.transpile(text, { target: 'es2023', module: 'esnext' }));
  const { exited, output } = startNode(t, ['greeter.js'], { cwd: folder });
  t.deepEqual([await exited, output], [0, { stdout: 'Hello, Ada\n', stderr: '' }]);
});

test("every page's code type-checks", async (t) => {
  const folder = project(t, Object.keys(manifest.devDependencies));
  for (const page of PAGES) {
    for (const [at, { lang, text }] of tokensOf(read(page), 'code').entries()) {
      if (['js', 'ts', 'tsx'].includes(lang)) write(folder, join(page, fileOf(text) ?? `${at}.${lang}`), text);
    }
  }
  const options = {
    checkJs: true, noImplicitAny: false, skipLibCheck: true, moduleDetection: 'force', lib: ['es2023', 'dom'],
    jsx: 'react-jsx',
  };
  t.deepEqual(await typeCheck(t, folder, options), { status: 0, errors: '' });
});
