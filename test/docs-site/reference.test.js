import { Ajv } from 'ajv';
import addFormats from 'ajv-formats';
import test from 'ava';
import { marked } from 'marked';
import { match, schema, Service } from 'signalyard';
import { renderMarkdown, renderSite } from 'signalyard/docs';
import { host } from '../support/hosting.js';
import { everywhere, foreign, hostileTexts, library } from './descriptions.js';

const found = (text, pattern) => [...text.matchAll(pattern)].map(([, match]) => match);
const withText = (description) => ({ ...foreign, info: { ...foreign.info, description } });
const asHtml = (files) => new Map([...files].map(([name, markdown]) => [name, marked(markdown)]));

const guides = [
  { name: 'index.md', markdown: '# Start\n\nSee [limits](more/Books.md#limits).\n\n## Same\n\n## Same' },
  { name: 'more/Books.md', markdown: '# More\n\n## Limits\n\nBack to the [start](../index.md).' },
];
const alike = {
  ...library,
  methods: [
    ...library.methods,
    ...['books.Find', 'books.find?', 'Books.find', 'types.a', '../up.a', '書庫.探す', '書庫.借りる', '__proto__.constructor']
      .map((name) => ({ name, params: [{ name: 'a b', schema: {} }, { name: 'a-b', schema: {} }] })),
  ],
};

for (const [format, pages] of [
  ['site', renderSite(alike, { guides })],
  ['Markdown', asHtml(renderMarkdown(alike, { guides }))],
]) {
  test(`in the ${format}, files and anchors are distinct and every link leads to one`, (t) => {
    const names = [...pages.keys()];
    t.is(new Set(names.map((name) => name.toLowerCase())).size, names.length);
    t.deepEqual(names.filter((name) => /^\.|[/\\:]/.test(name)), []);
    const ids = (name) => found(pages.get(name), / id="([^"]*)"/g);
    for (const name of names.filter((file) => /\.(html|md)$/.test(file))) {
      t.deepEqual(ids(name), [...new Set(ids(name))]);
      for (const href of found(pages.get(name), / (?:href|src)="([^"]*)"/g)) {
        const [file, id] = decodeURI(href).split('#');
        t.true(id ? ids(file || name).includes(id) : pages.has(file), `${href} in ${name}`);
      }
    }
  });
}

async function describeShop() {
  const server = Service();
  await server.load(new URL('../../examples/shop/services', import.meta.url));
  const description = server.describe();
  await server.close();
  return description;
}

const examplesFit = test.macro(async (t, describe) => {
  const api = await describe();
  const ajv = addFormats(new Ajv({ strict: false }));
  const fits = (schema, value) => ajv.validate({ ...schema, components: api.components }, value);
  const entries = [...renderMarkdown(api).values()].flatMap((page) => page.split(/^## /m));
  for (const { name, params, result, 'x-whole': whole } of api.methods) {
    const entry = entries.find((text) => text.startsWith(`${name}\n`));
    const data = JSON.parse(/-d '([^']*)'/.exec(entry)[1]).params;
    for (const [index, param] of params.entries()) {
      const value = data[whole ? index : param.name];
      t.true(value === undefined ? !param.required : fits(param.schema, value), `${name}: ${param.name}`);
    }
    const [, answer] = /(?:Result|Items):\n\n```json\n([^`]*)/.exec(entry) ?? [];
    t.true(answer ? fits(result.schema, JSON.parse(answer)) : entry.includes('Not described'), name);
  }
});

test('every example input and result fits its schema', examplesFit, () => library);
test("every example input and result on the shop's pages fits its schema", examplesFit, describeShop);

test("a server's title, vocabulary and patterns reach its pages", async (t) => {
  const { server } = await host(t, {}, { info: { title: 'Weather', version: '3.1.0', _doc: 'Rain **or** shine.' } });
  server.vocabulary({ city: schema.String({ maxLength: 40, _doc: 'In English.' }) });
  await server.add('sky', (s) => s
    .vocabulary({ days: s.Integer({ min: 1 }) })
    .on('now', s.fields({ required: ['city', 'other'] }), () => 1, { pattern: { get: /^now/, city: match.string } })
    .on('soon', s.fields({ optional: ['city', 'days'] }), () => 1)
    .on('week', { days: s.Integer({ max: 7 }) }, () => 1));

  const pages = renderMarkdown(server.describe());
  t.regex(pages.get('index.md'), /^# Weather\n\nVersion 3\.1\.0\n\nRain \*\*or\*\* shine\./);
  t.deepEqual(pages.get('index.md').match(/^\| `(city|days|other)`.*/gm).map((row) => row.replace(/\(.*?\)/g, '')), [
    '| `city` | string | In English.<br>at most 40 characters | [`sky.now`], [`sky.soon`] |',
    '| `days` | integer | at least 1 | [`sky.soon`] |',
    '| `days` | integer | 1 to 7 | [`sky.week`] |',
  ]);
  t.true(pages.get('sky.md').includes('**Pattern:** `get: /^now/`, `city: any string`'));
  t.throws(() => Service({ info: { name: 'Weather' } }), { message: /info has no option "name"/ });
});

test('Markdown tables stay whole, with nested fields by their paths and text as it was written', (t) => {
  const pages = asHtml(renderMarkdown(library));
  const rows = found(pages.get('books.md') + pages.get('loans.md'), /<tr>(.*?)<\/tr>/gs)
    .map((row) => found(row, /<td>(.*)<\/td>/g).map((cell) => cell.replace(/<.*?>/g, '').replaceAll('&quot;', '"')));
  const row = (name) => rows.find(([first]) => first === name);
  t.deepEqual(row('skip'), ['skip', 'integer', 'no', 'default 0; at least 0']);
  t.deepEqual(row('order'), ['order', 'string', 'no', 'Gives an Array&lt;string&gt;.one of "match" "a|z"']);
  t.deepEqual(row('books[].weeks'), ['books[].weeks', 'integer', 'no', '1 to 6']);
  t.deepEqual(row('[].year'), ['[].year', 'integer | null', 'yes', '']);
});

test('hostile text stays text when the Markdown is rendered by a reader that allows HTML', (t) => {
  const texts = hostileTexts('http://outside.invalid/x');
  for (const text of [...texts, texts.join('\n\n')]) {
    const files = renderMarkdown(everywhere(text), { guides: [{ name: text, markdown: text }] });
    for (const page of asHtml(files).values()) {
      t.deepEqual(found(page, /(<(?:script|img|svg|iframe|style)|<[^>]* on\w+=)/gi), [], text);
      t.deepEqual(found(page, /href="((?:java|data)[^"%]*:)/gi), [], text);
    }
  }
});

test("another project's document gets bare names, params by position and no extensions", (t) => {
  const page = renderMarkdown(foreign, { endpoint: 'https://sums.example/rpc' }).get('methods.md');
  t.regex(page, /curl https:\/\/sums\.example\/rpc .*"method": "add",\s+"params": \[2, 3\]\s+}/s);
  t.regex(page, /{ plain: true }.*remote\('api', 'add', \[2, 3\]\)/s);
  t.regex(page, /\| `a` \| integer \| yes \| The first\./);
  t.notRegex(page, /\| nc /);
});

test('a guide gives the same page with a BOM, CRLF or front matter', (t) => {
  const markdown = '# Start\n\nOne\nline.\n\n## Next\n\n```sh\na\nb\n```\n';
  const page = (text) => renderSite(foreign, { guides: [{ name: 'a.md', markdown: text }] }).get('a.html');
  t.regex(page(markdown), /<title>Start · Sums/);
  t.is(page(`\uFEFF${markdown.replaceAll('\n', '\r\n')}`), page(markdown));
  t.is(page(`---\nweight: 1\n---\n${markdown}`), page(markdown));
});

test('types that all refer to each other, and Markdown nested without end, give pages of bounded size', (t) => {
  const names = Array.from({ length: 20 }, (_, index) => `T${index}`);
  const properties = Object.fromEntries(names.map((name) => [name, { $ref: `#/components/schemas/${name}` }]));
  const site = renderSite({
    ...withText(`${'>'.repeat(5000)} deep`),
    methods: [{ name: 'walk', params: [{ name: 'from', schema: properties.T0 }] }],
    components: { schemas: Object.fromEntries(names.map((name) => [name, { type: 'object', properties }])) },
  });
  t.true(site.get('methods.html').length < 500_000);
  t.regex(site.get('index.html'), / deep</);
});

test('a document that is not OpenRPC, a misspelt option or an endpoint that is not HTTP is refused', (t) => {
  for (const render of [renderSite, renderMarkdown]) {
    t.throws(() => render(library, { guide: [] }), { message: /has no option "guide"/ });
  }
  t.throws(() => renderSite({ openapi: '3.1.0' }), { message: /it is OpenAPI/ });
  t.throws(() => renderSite(library, { endpoint: 'localhost:7001' }), { message: /must be an http:.*localhost:7001/ });
});
