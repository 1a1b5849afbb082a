import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { delimiter, dirname, join } from 'node:path';
import test from 'ava';
import { marked } from 'marked';
import ts from 'typescript';
import { freePort, ROOT, startNode } from '../support/processes.js';
import { until } from '../support/waiting.js';
import { manifest, project, typeCheck, write } from './project.js';

const PAGES = ['README.md', ...readdirSync(join(ROOT, 'docs')).map((name) => `docs/${name}`)]
  .filter((page) => page.endsWith('.md'));

const read = (page) => readFileSync(join(ROOT, page), 'utf8');
/** A block whose first line is a comment with a file's name is that file. */
const fileOf = (code) => /^\/\/ ([\w./-]+\.[cm]?[jt]sx?)\n/.exec(code)?.[1];

function tokensOf(markdown, type) {
  const found = [];
  marked.walkTokens(marked.lexer(markdown), (token) => void (token.type === type && found.push(token)));
  return found;
}

async function withFreePorts(markdown) {
  for (const port of new Set(markdown.match(/\b700\d\b/g))) markdown = markdown.replaceAll(port, await freePort());
  return markdown;
}

/** Runs one `$` line and checks the lines shown under it. One that ends in `&` runs until the test ends. */
async function runCommand(t, cwd, entry) {
  const [line, ...shown] = entry.trimEnd().split('\n');
  const PATH = [join(cwd, 'node_modules/.bin'), dirname(process.execPath), process.env.PATH].join(delimiter);
  const child = spawn('sh', ['-c', `exec ${line.replace(/^npx | &$/g, '')}`], { cwd, env: { PATH } });
  t.teardown(() => child.kill('SIGKILL'));
  let output = '';
  for (const stream of [child.stdout, child.stderr]) stream.on('data', (chunk) => (output += chunk));
  const isShown = () => output.includes(shown.join('\n'));
  if (line.endsWith('&')) await until(() => isShown() || child.exitCode !== null, 60_000);
  else t.is((await once(child, 'close'))[0], 0, output);
  t.true(isShown(), `${line} printed:\n${output}`);
}

for (const page of ['docs/getting-started.md', 'docs/splitting.md', 'docs/writing-a-channel.md']) {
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

test('every link between pages leads somewhere, and the README lists every page', (t) => {
  const anchorsOf = (page) => tokensOf(read(page), 'heading')
    .map(({ text }) => text.toLowerCase().replace(/[^\w -]/g, '').replaceAll(' ', '-'));
  const linksOf = (page) => ['link', 'image'].flatMap((type) => tokensOf(read(page), type));
  const broken = PAGES.flatMap((page) => linksOf(page).filter(({ href }) => {
    if (/^\w+:/.test(href)) return false;
    const [path, anchor] = href.split('#');
    const target = path ? join(dirname(page), path) : page;
    return !existsSync(join(ROOT, target)) || (anchor && !anchorsOf(target).includes(anchor));
  }).map(({ href }) => `${page}: ${href}`));
  t.deepEqual(broken, []);
  t.deepEqual(PAGES.slice(1).filter((page) => !read('README.md').includes(`(${page})`)), []);
});
