import { Validator } from '@seriousme/openapi-schema-validator';
import test from 'ava';
import { join } from 'node:path';
import { LocalServiceClient } from 'signalyard';
import { describe, diff, mock, openapi, readDescription, renderSite, types } from 'signalyard/docs';
import { withRoutes } from 'signalyard/rest';
import { folderOf, run } from '../cli/commands.js';
import { listen } from '../rest/serving.js';
import { client } from '../support/hosting.js';
import { describing, judge, object, ref } from './descriptions.js';

const text = { type: 'string' };
const integer = { type: 'integer' };
const param = (name, schema = text, required = true) => ({ name, required, schema });
const documentOf = (method, schemas = {}) => ({
  openrpc: '1.3.2',
  info: { title: 'Trams', version: '1' },
  methods: [{ name: 'ride', params: [], ...method }],
  components: { schemas },
});
const lines = (changes) => changes.map(({ breaking, path, reason }) => `${breaking ? '!' : '+'} ${path} ${reason}`);
const refsOf = (document) => JSON.stringify(document).match(/(?<="\$ref":")[^"]*/g) ?? [];

async function mocked(t, document) {
  const server = await mock(document, { onError() {} });
  t.teardown(() => server.close());
  return client(t).connect('api', LocalServiceClient(server));
}

const SPREAD = {
  'api.yaml': Buffer.from(`\uFEFFopenrpc: 1.3.2
info: { title: Trams, version: 1.5 }
methods:
  - $ref: methods/ride.yml
components:
  tags: { City: { name: city } }
  schemas:
    Ticket: { $ref: 'shared%20parts.json#/Pass' }
`.replaceAll('\n', '\r\n'), 'utf16le'),
  'methods/ride.yml': `name: ride
tags: [{ $ref: '../api.yaml#/components/tags/City' }]
params:
  - { name: from, required: true, schema: { $ref: stop.json } }
result: { name: ticket, schema: { $ref: '../api.yaml#/components/schemas/Ticket' } }
errors: [{ $ref: '../shared parts.json#/Full' }]
examples: [{ name: Odd, params: [{ name: from, value: { $ref: data.json } }] }]
`,
  'methods/stop.json': JSON.stringify({ type: 'object', properties: { value: { $ref: '#' } } }),
  'shared parts.json': JSON.stringify({
    Full: { code: 7, message: 'No room.' },
    Pass: object({ zone: { $ref: '#/Zone' } }),
    Zone: { enum: ['A', 'B'] },
  }),
};

test('a document in YAML and spread over local files opens as one', (t) => {
  const api = readDescription(join(folderOf(t, SPREAD), 'api.yaml'));
  t.like(api.methods[0], {
    tags: [{ name: 'city' }],
    params: [{ name: 'from', schema: ref('stop') }],
    errors: [{ code: 7, message: 'No room.' }],
    examples: [{ params: [{ value: { $ref: 'data.json' } }] }],
  });
  t.deepEqual(api.components.schemas, {
    Ticket: object({ zone: ref('Zone') }),
    Zone: { enum: ['A', 'B'] },
    stop: { type: 'object', properties: { value: ref('stop') } },
  });
  t.deepEqual(Object.keys(api), ['openrpc', 'info', 'methods', 'components']);
});

test('a version in YAML stays as it was written', (t) => {
  const folder = folderOf(t, { 'api.yaml': 'openrpc: 1.0\ninfo: { title: Tram, version: 2.10 }\nmethods: []' });
  t.like(readDescription(join(folder, 'api.yaml')), { openrpc: '1.0', info: { version: '2.10' } });
});

test('in YAML, an empty member is left out and a number is text, but a null that lacks quotes is refused', (t) => {
  const read = (schema) => readDescription(join(folderOf(t, { 'api.yaml': `openrpc: 1.3.2
info: { title: Trams, version: '1', description: }
servers:
methods:
  - name: ride
    summary: 2024
    description:
    errors:
    examples: [{ name: 1, params: [{ name: from, value: null }] }]
    params:
      - name: from
        schema:
          ${schema}
` }), 'api.yaml'));
  const api = read('{ type: object, properties: , default: null }');
  t.deepEqual(api.methods, [{
    name: 'ride',
    summary: '2024',
    examples: [{ name: '1', params: [{ name: 'from', value: null }] }],
    params: [{ name: 'from', schema: { type: 'object', default: null } }],
  }]);
  t.regex(renderSite(api).get('methods.html'), /2024/);
  t.throws(() => read('$ref: #/components/schemas/Stop'), { message: /api\.yaml: .*put quotes around one that/ });
  for (const type of ['null', '[string, null]']) t.throws(() => read(`type: ${type}`), { message: /write "null"/ });
});

test('a mistake in any of the files is reported with its file and its line', (t) => {
  const read = (changed) => () => readDescription(join(folderOf(t, { ...SPREAD, ...changed }), 'api.yaml'));
  t.throws(read({ 'methods/ride.yml': 'name: a\nname: b' }), { message: /ride\.yml: not valid YAML: .* line 2/ });
  t.throws(read({ 'methods/stop.json': '{\n,' }), { message: /stop\.json, line 2/ });
  t.throws(read({ 'shared parts.json': '{}' }), { message: /refers to shared_parts#\/Full/ });
});

test('a remote reference is not fetched, and none dangles in what is written', async (t) => {
  let requests = 0;
  const url = await listen(t, (_request, response) => response.end(String(++requests)));
  const folder = folderOf(t, {
    'api.json': JSON.stringify(documentOf({
      name: 'tram.ride',
      params: [param('from', { $ref: `${url}/stop.json` }), param('to', { $ref: 'gone.json#/Stop' })],
      errors: [{ $ref: `${url}/errors.json#/Full` }],
    })),
  });
  const path = join(folder, 'api.json');
  const api = await describe(path);
  t.deepEqual(refsOf(api), []);
  t.true(api.methods[0].params[0].schema['x-unconverted'].includes(`${url}/stop.json`));
  t.deepEqual(api.methods[0]['x-unread'], [`${url}/errors.json#/Full`]);
  const routes = [{ method: 'POST', path: '/ride', service: 'tram', signal: 'ride' }];
  const written = openapi(withRoutes(readDescription(path), { routes }));
  t.deepEqual([...new Set(refsOf(written))], ['#/components/schemas/Problem']);
  t.deepEqual(await new Validator().validate(written), { valid: true });
  t.is(requests, 0);
});

test('a method by position has a tuple for its data, which its mock takes', async (t) => {
  const params = [param('from stop'), param('class', integer, false)];
  const [byPosition, either] = ['by-position', undefined]
    .map((paramStructure) => documentOf({ params, paramStructure }));
  t.regex(types(byPosition), /data: \[from_stop: string, class_\?: number\];/);
  t.regex(types(either), /"from stop": string;[^]*\} \| \[from_stop: string/);
  const api = await mocked(t, byPosition);
  await t.notThrowsAsync(api.ride(['Baixa', 2]));
  await t.throwsAsync(api.ride(['Baixa', 'first']), { code: -32602 });
});

test('types keep their word breaks and a record\'s values, and say nothing of a result that is not described', (t) => {
  const fares = { type: 'object', propertyNames: { enum: ['day', 'week'] }, additionalProperties: integer };
  const written = types(documentOf({}, { STOP_ID: text, stop_name: text, v1_2: text, Fares: fares }));
  t.deepEqual(written.match(/(?<=export type )\w+/g).slice(0, 3), ['STOP_ID', 'StopName', 'V1_2']);
  t.regex(written, /Fares = \{\s+day\?: number;\s+week\?: number;\s+\}/);
  t.regex(written, /result: unknown/);
});

test('rewording is never breaking, even inside what cannot be decided', (t) => {
  const worded = (words, name) => {
    const schema = {
      'oneOf': [{ ...text, pattern: '^a', ...words }, { allOf: [ref(name)], ...words }],
      'not': { const: 'ab', ...words },
      'x-label': words.title,
    };
    const at = param('at', schema);
    return documentOf({ params: [at], result: at }, { [name]: { ...text, ...words } });
  };
  t.deepEqual(lines(diff(worded({ title: 'A' }, 'Stop'), worded({ title: 'B', examples: ['a'] }, 'Halt'))), [
    '+ ride data has new wording, examples or defaults',
    '+ ride result has new wording, examples or defaults',
  ]);
});

test('a param may be renamed only where callers never sent its name', (t) => {
  const taking = (paramStructure, ...params) => documentOf({ paramStructure, params });
  const changes = (structure, ...after) => (
    lines(diff(taking(structure, param('a'), param('b')), taking(structure, ...after))));
  t.deepEqual(changes('by-position', param('c'), param('b')), ['+ ride data.a is now called c, in the same place']);
  t.regex(changes('by-position', param('c', integer), param('b'))[0], /^! ride data\.c no longer accepts text/);
  t.regex(changes('by-position', param('b'), param('a'))[0], /^! .* moved/);
  t.regex(changes('either', param('c'), param('b'))[0], /^!/);
});

test('diff --by-name lets fields move, unless the method has only positions', async (t) => {
  const [ab, ba] = [[param('a'), param('b')], [param('b'), param('a')]];
  const cwd = folderOf(t, {
    'old.json': JSON.stringify(documentOf({ params: ab })),
    'new.json': JSON.stringify(documentOf({ params: ba })),
  });
  t.like(await run(t, ['diff', 'old.json', 'new.json', '--by-name'], { cwd }), { status: 0 });
  const isBreaking = (before, after, byName) => diff(documentOf(before), documentOf(after), { byName })
    .some(({ breaking }) => breaking);
  t.true(isBreaking({ params: ab }, { params: ba }, false));
  t.false(isBreaking({ params: ab }, { params: ba, paramStructure: 'by-name' }, true));
  const paramStructure = 'by-position';
  t.true(isBreaking({ params: ab, paramStructure }, { params: ba, paramStructure }, true));
});

test('the mock tries other examples, branches and values, at any depth, before it gives up', async (t) => {
  const overlapping = { oneOf: [object({ n: integer, m: integer }), { type: 'object', required: ['n'] }] };
  for (const schema of [
    { ...integer, examples: ['one'], default: 0.5 },
    { type: 'boolean', not: { const: true } },
    { type: 'array', minItems: 1, items: object({ first: overlapping, second: { ...text, examples: [1] } }) },
    { ...object({ a: text, b: text }, 'a', 'b'), not: { required: ['a', 'b'] } },
    object({ id: integer, never: { allOf: [text, { maxLength: 1, minLength: 2 }] } }, 'never'),
  ]) {
    const api = await mocked(t, documentOf({ result: param('result', schema) }));
    t.true(judge(schema)(await api.ride()), JSON.stringify(schema));
  }
});

test('OpenAPI has summaries, the declared examples and a title for each branch', async (t) => {
  const way = {
    anyOf: [object({ by: { const: 'card' } }), object({ by: text, iban: text }), ref('Voucher'), text],
  };
  const api = describing({
    'description': 'Buys a [ticket](https://example.com), e.g. for `one` ride. It is valid for an hour.',
    'x-whole': undefined,
    'params': [param('line'), param('way', way)],
    'schemas': { Voucher: object({ code: text }) },
    'examples': [{
      name: 'By card',
      params: [{ name: 'line', value: '28' }, { name: 'way', value: { by: 'card' } }],
      result: { name: 'result', value: 'T-1' },
    }],
  });
  const routes = [{ method: 'POST', path: '/:line', service: 'shop', signal: 'buy' }];
  const document = openapi(withRoutes(api, { routes }));
  const { summary, parameters, requestBody, responses } = document.paths['/{line}'].post;
  const [sent, answered] = [requestBody, responses[200]].map(({ content }) => content['application/json']);
  t.is(summary, 'Buys a ticket, e.g. for one ride');
  t.deepEqual([parameters[0], sent, answered].map(({ examples }) => examples.By_card.value), [
    '28', { way: { by: 'card' } }, 'T-1',
  ]);
  t.deepEqual(sent.schema.properties.way.anyOf.map(({ title }) => title), ['card', 'With iban', 'Voucher', 'string']);
  t.regex(responses[200].description, /not described/);
  t.deepEqual(await new Validator().validate(document), { valid: true });
});
