import { existsSync, readdirSync } from 'node:fs';
import { dirname, join } from 'node:path';
import test from 'ava';
import { ROOT } from '../support/processes.js';
import { PAGES, read, tokensOf } from './pages.js';

/** As GitHub makes them from headings. */
const anchorsOf = (page) => tokensOf(read(page), 'heading')
  .map(({ text }) => text.toLowerCase().replace(/[^\w -]/g, '').replaceAll(' ', '-'));

function leadsSomewhere(href, from) {
  const [path, anchor] = href.split('#');
  const target = path ? join(dirname(from), path) : from;
  return existsSync(join(ROOT, target)) && (!anchor || anchorsOf(target).includes(anchor));
}

test('every link and image leads to a file, and to a heading in it', (t) => {
  const broken = PAGES.flatMap((page) => ['link', 'image'].flatMap((type) => tokensOf(read(page), type))
    .filter(({ href }) => !/^\w+:/.test(href) && !leadsSomewhere(href, page))
    .map(({ href }) => `${page}: ${href}`));
  t.deepEqual(broken, []);
});

test('no two headings of a page share an anchor, which would send links to the first', (t) => {
  const shared = PAGES.flatMap((page) => anchorsOf(page)
    .filter((anchor, at, all) => all.indexOf(anchor) !== at)
    .map((anchor) => `${page}#${anchor}`));
  t.deepEqual(shared, []);
});

test('the pages that the code names exist', (t) => {
  const named = ['src', 'docs-gen', 'examples', 'scripts', 'test']
    .flatMap((folder) => readdirSync(join(ROOT, folder), { recursive: true }).map((file) => join(folder, file)))
    .filter((file) => /\.([jt]sx?|md)$/.test(file) && !file.includes('node_modules'))
    .flatMap((file) => (read(file).match(/(?<!\/)docs\/[\w-]+\.md(#[\w-]+)?/g) ?? []).map((href) => ({ file, href })));
  t.not(named.length, 0);
  t.deepEqual(named.filter(({ href }) => !leadsSomewhere(href, 'README.md')), []);
});

test('the README lists every page', (t) => {
  t.deepEqual(PAGES.slice(1).filter((page) => !read('README.md').includes(`(${page})`)), []);
});
