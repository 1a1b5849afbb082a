import test from 'ava';
import { type } from 'arktype';
import fc from 'fast-check';
import { LocalServiceClient, schema as s } from 'signalyard';
import { jsonSchema } from 'signalyard/config';
import { diff, mock, readDescription, types } from 'signalyard/docs';
import * as v from 'valibot';
import { z } from 'zod';
import { route, serve } from '../rest/serving.js';
import { client, host } from '../support/hosting.js';
import { fixture, judge } from './descriptions.js';
import { setup as assorted } from './fixtures/assorted.js';

const lines = (changes) => changes.filter(({ breaking }) => breaking).map(({ path, reason }) => `${path} ${reason}`);
const echoing = (input, options) => (it) => it.on('echo', input, (data) => ({ data }), options);
const described = async (t, ...declared) => (await host(t, { it: echoing(...declared) })).server.describe();
const fieldsOf = ({ methods: [{ params }] }) => Object.fromEntries(params.map(({ name, schema }) => [name, schema]));

/** Calls the service `it` of a server and of its mock, and gives both verdicts. */
async function twins(t, setup) {
  const { server } = await host(t, { it: setup });
  const double = await mock(server.describe(), { onError() {} });
  t.teardown(() => double.close());
  const clients = [server, double].map((each) => client(t).connect('it', LocalServiceClient(each)));
  const verdicts = (signal, data) => (
    Promise.all(clients.map((it) => it[signal](data).then(() => 'taken', (error) => error.type))));
  return { verdicts, methods: server.describe().methods };
}

test('an optional result is described as nullable, and diff sees it become one', async (t) => {
  const User = s.Named('User', { name: s.String() });
  const Account = z.object({ name: z.string() });
  for (const [always, maybe] of [[User, User.clone({ opt: true })], [Account, Account.optional()]]) {
    const [before, after] = [await described(t, {}, { result: always }), await described(t, {}, { result: maybe })];
    const allowsNull = ({ methods, components }) => judge(methods[0].result.schema, components?.schemas)(null);
    t.deepEqual([before, after].map(allowsNull), [false, true]);
    t.deepEqual([lines(diff(before, after)), lines(diff(after, before))], [['it.echo result may now be null'], []]);
  }
});

test('optional data is described so, and diff sees it become required', async (t) => {
  for (const always of [s.String(), s.Obj({ a: s.String() })]) {
    const [before, after] = [await described(t, always.clone({ opt: true })), await described(t, always)];
    t.deepEqual([lines(diff(before, after)), lines(diff(after, before))], [['it.echo data is now required'], []]);
    t.deepEqual([before, after].map((api) => types(api).includes('| undefined')), [true, false]);
  }
});

test('conversions are stated in words, and diff knows when one matters', async (t) => {
  const text = (options) => described(t, { q: s.String(options) });
  t.deepEqual(fieldsOf(await text({ _doc: 'Words.', trim: true, lower: true, max: 9 })).q, {
    'type': 'string',
    'maxLength': 9,
    'description': 'Words.\n\nIt is trimmed and put in lower case before it is checked.',
    'x-convert': ['trim', 'lower'],
  });
  const changes = async (before, after) => lines(diff(await text(before), await text(after)));
  t.deepEqual(await changes({ enum: ['a'], lower: true }, { enum: ['a'] }), [
    'it.echo data.q no longer accepts a value that is valid only once it is put in lower case',
  ]);
  t.deepEqual(await changes({ min: 1 }, { min: 1, trim: true }), [
    'it.echo data.q no longer accepts a value that is valid only until it is trimmed',
  ]);
  t.deepEqual(await changes({ enum: ['a'] }, { enum: ['a'], lower: true }), []);
  t.deepEqual(await changes({ trim: true }, {}), []);
});

test('the flags of another library\'s regular expression are spelt out, or their loss is marked', async (t) => {
  for (const make of [(regex) => z.string().regex(regex).optional(), (regex) => v.pipe(v.string(), v.regex(regex))]) {
    const { code, twice } = fieldsOf(await described(t, { code: make(/^ab$/i), twice: make(/^(a)\1$/i) }));
    t.deepEqual(['aB', 'ac'].map((text) => judge(code)(text)), [true, false]);
    t.is(twice.pattern, undefined);
    t.regex(twice['x-unconverted'], /flags of \/\^\(a\)\\1\$\/i/);
  }
  const { both } = fieldsOf(await described(t, { both: z.string().regex(/a/i).regex(/b/) }));
  t.deepEqual(['Ab', 'aB'].map((text) => judge(both)(text)), [true, false]);
});

test('the keywords of later drafts reach the mock', async (t) => {
  const { verdicts } = await twins(t, echoing(jsonSchema({
    $schema: 'https://json-schema.org/draft/2020-12/schema',
    $defs: { Base: { type: 'object', properties: { id: { type: 'integer' } }, required: ['id'] } },
    $dynamicAnchor: 'node',
    $ref: '#/$defs/Base',
    type: 'object',
    properties: {
      tags: { type: 'array', prefixItems: [{ type: 'string' }], contains: { const: 'a' }, minContains: 2 },
      next: { $dynamicRef: '#node' },
    },
    unevaluatedProperties: false,
  })));
  for (const [data, verdict] of [
    [{ id: 1, tags: ['a', 'a'], next: { id: 2 } }, 'taken'],
    [{ id: 1, tags: ['a'] }, 'invalid_params'],
    [{ id: 1, other: 1 }, 'invalid_params'],
    [{ id: 1, next: {} }, 'invalid_params'],
    [{}, 'invalid_params'],
  ]) t.deepEqual(await verdicts('echo', data), [verdict, verdict], JSON.stringify(data));
});

test('a field that cannot be converted costs that field alone, in the description and over REST', async (t) => {
  const opaque = { opt: true, validate: (value) => value, document: () => JSON.parse('none') };
  for (const input of [
    z.object({ limit: z.number(), odd: z.bigint().optional() }),
    v.object({ limit: v.pipe(v.number(), v.brand('Limit')), odd: v.optional(v.bigint()) }),
    type({ 'limit': 'number', 'odd?': 'bigint' }),
    { limit: z.number(), odd: opaque },
    { limit: z.number(), odd: s.String({ opt: true, regex: /(a)\1/i }) },
  ]) {
    const { server, ask, errors } = await serve(t, echoing(input), [route('GET /', 'echo')]);
    t.deepEqual((await ask('GET /?limit=5')).body, { data: { limit: 5 } });
    const { limit, odd } = fieldsOf(server.describe());
    t.deepEqual([limit, typeof odd['x-unconverted']], [{ type: 'number' }, 'string']);
    t.regex(errors[0].message, /^Part of a schema of it\.echo cannot be described/);
  }
});

test('a library that offers only draft 2020-12 is asked for that', async (t) => {
  const write = ({ target }) => {
    if (target !== 'draft-2020-12') throw new Error(`No ${target}`);
    return { type: 'object', properties: { pair: { type: 'array', prefixItems: [{ type: 'string' }] } } };
  };
  const standard = { version: 1, vendor: 'newer', validate: (value) => ({ value }), jsonSchema: { input: write } };
  t.deepEqual(fieldsOf(await described(t, { '~standard': standard })), {
    pair: { type: 'array', items: [{ type: 'string' }] },
  });
});

test('params reach the handler as they were sent', async (t) => {
  const named = { name: s.String() };
  for (const [input, ...sent] of [
    [jsonSchema({ type: ['array', 'object'] }), [4, 5], [], [{}], { a: 1 }],
    [jsonSchema({ type: ['object', 'string'] }), 'a', {}],
    [jsonSchema({ type: ['object', 'null'], properties: { a: {} } }), null, { a: null }],
    [s.Obj({ nullable: true }, named), null, { name: 'a' }],
    [s.Named('Named', named, { nullable: true }), null, { name: 'a' }],
    [s.Obj({ opt: true }, named), undefined, { name: 'a' }],
    [z.object({ name: z.string() }).optional(), undefined],
    [z.object({ name: z.string() }).nullable(), null],
    [s.Array([s.Any()]), [], [[]], [null]],
  ]) {
    const { server } = await host(t, { it: echoing(input) });
    for (const data of sent) t.deepEqual((await server.services.remote('it', 'echo', data)).data, data);
  }
});

test('no params stand for the default, for nothing, or for an object without fields', async (t) => {
  for (const [input, data] of [
    [s.Obj({ default: { n: 1 } }, { n: s.Number() }), { n: 1 }],
    [s.Obj({ opt: true }, { n: s.Number({ default: 2 }) }), { n: 2 }],
    [s.String({ opt: true }), undefined],
  ]) {
    const { url } = await (await host(t, { it: echoing(input) })).server.listenHTTP();
    for (const params of [undefined, []]) {
      const body = JSON.stringify({ jsonrpc: '2.0', id: 1, method: 'it.echo', params });
      t.deepEqual((await (await fetch(url, { method: 'POST', body })).json()).result.data, data);
    }
  }
});

// The fixture is what release 0.1.0 wrote for the same module. Never write it again.
test('a service that has not changed since 0.1.0 described it has no breaking change', async (t) => {
  const saved = readDescription(fixture('assorted-0.1.0.json'));
  const today = (await host(t, { it: assorted })).server.describe();
  t.deepEqual(lines(diff(saved, today)), []);

  const narrowed = JSON.parse(JSON.stringify(today).replace('"maxLength":40', '"maxLength":30'));
  t.deepEqual(lines(diff(saved, narrowed)), ['it.text data.query no longer accepts text of a length above 30']);
});

const SCALARS = [
  null, true, 0, 1, 2.5, 7, '', ' ', '1', '+1', '.5', '2.0', 'a', 'A', ' a ', 'ab', 'aB ', 'abcd', 'ß', 'QQ==',
  '2030-01-31', '2030-02-30', '2020-01-31T09:30Z', '2030-01-31T09:30:00', 'May 1, 2031', 'a@b.co', ' A@b.co',
];
const some = (options) => fc.record(options, { requiredKeys: [] });
const yes = fc.constant(true);
const small = fc.integer({ min: 0, max: 2 });
const { type: anyType } = fc.letrec((tie) => {
  const inner = tie('type');
  const several = fc.array(inner, { minLength: 1, maxLength: 2 });
  const of = (name, options) => some(options).map((given) => s[name](given));
  const texts = { trim: yes, min: small, max: fc.constant(2), regex: fc.constantFrom(/^a/, /^[a-z]+$/i, /B$/) };
  const bare = fc.oneof(
    { maxDepth: 2 },
    fc.oneof(
      of('String', { ...texts, lower: yes }),
      of('String', { ...texts, upper: yes }),
      of('String', { trim: yes, lower: yes, enum: fc.constant(['a', 'ab']) }),
      of('Number', { min: small }),
      of('Integer', { max: small }),
      of('Boolean', { coerce: yes }),
      of('Date', { min: fc.constant('2025'), parse: yes }),
      of('Email', { normalize: fc.boolean() }),
      fc.constantFrom(s.Binary(), s.Any(), s.Literal(1), s.Literal('a')),
    ),
    several.map((items) => s.Array(items)),
    several.map((items) => s.TypedArray(items)),
    several.map((branches) => s.Union(branches)),
    some({ 'a': inner, 'b': inner, '*': inner }).map((fields) => s.Obj({}, { ...fields })),
    inner.map((target) => s.Named('Name', target)),
  );
  const common = fc.constantFrom({}, {}, { opt: true }, { nullable: true });
  return { type: fc.tuple(bare, common).map(([built, options]) => built.clone(options)) };
});
const VALUES = [
  undefined, {}, [], ...SCALARS,
  ...SCALARS.flatMap((a) => [[a], [a, a], { a }, { a, b: a }, { c: a }, { a: [a] }, [{ a }]]),
];

test('the mock takes just the data that the real service takes', async (t) => {
  const inputs = fc.sample(anyType, { seed: Number(process.env.SEED ?? 17), numRuns: 40 });
  const setup = (it) => inputs.forEach((input, index) => it.on(`s${index}`, input, () => null));
  const { verdicts, methods } = await twins(t, setup);
  const counts = { taken: 0, invalid_params: 0 };
  for (const [index, input] of inputs.entries()) {
    // Anything but an object travels by position, and such a method does not tell the order of its fields.
    const isByName = methods[index].paramStructure === 'by-name';
    for (const data of VALUES.filter((value) => !isByName || value === undefined || value?.constructor === Object)) {
      const [real, mocked] = await verdicts(`s${index}`, data);
      if (real !== mocked) t.fail(JSON.stringify({ real, mocked, data, schema: input.document() }));
      counts[real]++;
    }
  }
  t.true(counts.taken > 500 && counts.invalid_params > 500, JSON.stringify(counts));
});

test('an array reaches the handler of an object that has no fields and takes arrays', async (t) => {
  const { server } = await host(t, { it: echoing(type('object')) });
  const it = client(t).connect('it', LocalServiceClient(server));
  for (const data of [[1, 2], [[1]], [], { a: 1 }]) t.deepEqual(await it.echo(data), { data });
});

test('a field from a header reads the same in UTF-8 as in Latin-1', async (t) => {
  const routes = [route('GET /', 'echo', { from: { town: 'header.x-town' } })];
  const { ask } = await serve(t, echoing({ town: s.String() }), routes);
  for (const encoding of ['utf8', 'latin1']) {
    const headers = { 'x-town': Buffer.from('Malmö', encoding).toString('latin1') };
    t.deepEqual((await ask('GET /', { headers })).body, { data: { town: 'Malmö' } });
  }
});
