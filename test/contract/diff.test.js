import test from 'ava';
import fc from 'fast-check';
import { diff, readDescription } from 'signalyard/docs';
import { describing, fixture, judge, object, ref } from './descriptions.js';

const text = { type: 'string' };
const number = { type: 'number' };
const integer = { type: 'integer' };
const kind = (name, fields) => object({ kind: { const: name }, ...fields });

const lines = (changes) => changes.map(({ breaking, path, reason }) => `${breaking ? '!' : '+'} ${path} ${reason}`);
const changes = (before, after) => lines(diff(describing(before), describing(after)));

test('an input may be widened and not narrowed, and each change has its path and reason', (t) => {
  for (const [narrow, wide, narrowed, widened] of [
    [integer, number, ' no longer accepts a fraction', ' now accepts a fraction'],
    [
      { ...text, maxLength: 5 },
      text,
      ' no longer accepts text of a length above 5',
      ' now accepts text of a length above 5',
    ],
    [{ enum: ['a'] }, { enum: ['a', 'b'] }, ' no longer accepts "b"', ' now accepts "b"'],
    [text, { type: ['string', 'null'] }, ' no longer accepts null', ' now accepts null'],
    [object({ a: text }), object({ a: text }, 'a'), '.a is now required', '.a is no longer required'],
    [object({}), object({ a: text }, 'a'), '.a was removed, and is now refused', '.a was added'],
    [
      { type: 'array', items: object({ 'a b': { ...integer, minimum: 1 } }) },
      { type: 'array', items: object({ 'a b': integer }) },
      '[]["a b"] no longer accepts a number below 1',
      '[]["a b"] now accepts a number below 1',
    ],
    [
      { oneOf: [kind('card'), kind('cash')] },
      { oneOf: [kind('card'), kind('cash'), kind('gift')] },
      ' no longer accepts an object whose kind is "gift"',
      ' now accepts an object whose kind is "gift"',
    ],
  ]) {
    t.deepEqual(changes({ data: wide }, { data: narrow }), [`! shop.buy data${narrowed}`]);
    t.deepEqual(changes({ data: narrow }, { data: wide }), [`+ shop.buy data${widened}`]);
  }
});

test('a result may be narrowed or gain a field, and may not be widened or lose one', (t) => {
  for (const [narrow, wide, widened, narrowed] of [
    [{ enum: ['a'] }, { enum: ['a', 'b'] }, ' may now be "b"', ' is now never "b"'],
    [object({ a: text }), object({ a: text }, 'a'), '.a may now be missing', '.a is now always there'],
    [object({ a: text, b: text }), object({ a: text }), '.b was removed', '.b was added'],
    [object({ a: text, b: text }, 'b'), object({ a: text }), '.b was removed', '.b was added'],
  ]) {
    t.deepEqual(changes({ result: narrow }, { result: wide }), [`! shop.buy result${widened}`]);
    t.deepEqual(changes({ result: wide }, { result: narrow }), [`+ shop.buy result${narrowed}`]);
  }
});

test('what cannot be decided is breaking, unless it stayed as it was', (t) => {
  const unless = (banned, maxLength) => ({ data: { ...text, not: { const: banned }, maxLength } });
  t.deepEqual(changes(unless('a', 5), unless('b', 5)), [
    '! shop.buy data cannot be shown to be safe, given the change to not',
  ]);
  t.deepEqual(changes(unless('a', 5), unless('a', 9)), ['+ shop.buy data now accepts text of a length above 5']);
  t.regex(changes({ data: { ...text, pattern: 'a' } }, { data: { ...text, pattern: 'a|b' } })[0], /^!/);
});

test('a schema that cannot be worked out may still come to allow null', (t) => {
  const both = { ...text, allOf: [{ pattern: 'a' }, { pattern: 'b' }] };
  const orNull = (schema) => ({ data: { anyOf: [schema, { type: 'null' }] } });
  t.true(changes({ data: both }, orNull(both)).every((line) => line.startsWith('+')));
  t.deepEqual(changes({ data: { ...both, maxLength: 5 } }, { data: both }), [
    '+ shop.buy data now accepts text of a length above 5',
  ]);
  const keyed = { type: 'object', propertyNames: { maxLength: 1 } };
  t.deepEqual(changes(orNull(keyed), { data: { ...keyed, type: ['object', 'null'] } }), [
    '+ shop.buy data has new wording, examples or defaults',
  ]);
});

test('a change inside a recursive type is found, and renaming a type breaks nothing', (t) => {
  const tree = (name, label) => ({
    data: ref(name),
    schemas: { [name]: object({ label, children: { type: 'array', items: ref(name) } }) },
  });
  t.deepEqual(changes(tree('Tree', number), tree('Tree', integer)), [
    '! shop.buy data.label no longer accepts a fraction',
  ]);
  t.false(diff(describing(tree('Tree', text)), describing(tree('Node', text))).some((change) => change.breaking));
  t.deepEqual(changes(tree('Tree', text), tree('Tree', text)), []);
});

test('signals, errors, policy, streaming, idempotency and routes are held to the contract', (t) => {
  const soldOut = (code, left) => ({
    errors: [{ code, message: '', data: { 'x-type': 'sold_out', 'x-data': object({ left }) } }],
  });
  t.deepEqual(changes({}, { name: 'shop.order' }), ['! shop.buy was removed', '+ shop.order was added']);
  t.deepEqual(changes(soldOut(1, integer), soldOut(2, number)), [
    '! shop.buy error sold_out has the code 2 in place of 1',
    '! shop.buy error sold_out data.left may now be a fraction',
  ]);
  t.deepEqual(changes(
    { 'x-idempotent': true, 'x-routes': [{ method: 'POST', path: '/buy' }] },
    { 'x-stream': true, 'x-policy': [{ name: 'admin' }], deprecated: true },
  ), [
    '! shop.buy must now pass the filter admin',
    '! shop.buy now streams',
    '! shop.buy is no longer idempotent',
    '! shop.buy lost the route POST /buy',
    '+ shop.buy is now deprecated',
  ]);
});

test('a route keeps its statuses, its envelope and the places of its fields', (t) => {
  const routed = (route) => ({
    'x-whole': false,
    'params': [{ name: 'id', schema: text }, { name: 'till', schema: text }],
    'x-routes': [{ method: 'PUT', path: '/:id', ...route }],
  });
  const from = (place) => [{ field: 'id', in: 'path', name: 'id' }, { field: 'till', in: place, name: 'till' }];
  const before = routed({ statuses: { gone: 422 } });
  t.deepEqual(changes(before, routed({ status: 200, statuses: { gone: 422, late: 409 }, sources: from('body') })), []);
  t.deepEqual(changes(before, routed({
    status: 202, statuses: { gone: 410 }, envelope: ['result'], sources: from('header'),
  })), [
    '! shop.buy at PUT /:id answers 202 in place of 200',
    '! shop.buy at PUT /:id answers gone with 410 in place of 422',
    '! shop.buy at PUT /:id now puts its result in an envelope',
    '! shop.buy at PUT /:id no longer takes till from body.till',
  ]);
});

test('an event is an input of each of its subscribers', (t) => {
  const heard = (schemas) => ({
    events: Object.entries(schemas).map(([service, schema]) => ({ name: 'sold', service, schema })),
  });
  t.deepEqual(changes(heard({ mail: number }), heard({ mail: integer })), [
    '! event sold in mail data no longer accepts a fraction',
  ]);
  t.deepEqual(changes(heard({ mail: number }), heard({})), [
    '! event sold in mail was removed, and no service subscribes any more',
  ]);
  t.deepEqual(changes(heard({}), heard({ mail: number })), ['+ event sold in mail was added']);
  t.deepEqual(changes(heard({ mail: number }), heard({ ledger: integer })), [
    '! event sold in ledger data no longer accepts a fraction',
    '+ event sold in mail was removed; others still subscribe',
    '+ event sold in ledger was added',
  ]);
});

test('another project\'s params keep their places, and an optional one may follow them', (t) => {
  const before = readDescription(fixture('library.openrpc.json'));
  const withParams = (change) => ({
    ...before,
    methods: before.methods.map((one) => (one.name === 'lend_book' ? { ...one, params: change(one.params) } : one)),
  });
  t.deepEqual(lines(diff(before, withParams((params) => [...params, { name: 'note', schema: text }]))), [
    '+ lend_book data.note was added',
  ]);
  t.deepEqual(lines(diff(before, withParams((params) => params.toReversed()))), [
    '! lend_book data.isbn moved from place 1 to 2, for callers by position',
    '! lend_book data.days moved from place 2 to 1, for callers by position',
  ]);
});

// Schemas and values are drawn from a small world, so that they meet often.
const SCALARS = [null, true, false, -1, 0, 0.5, 1, 2, 3, '', 'a', 'b', 'ab', 'abc'];
const small = fc.integer({ min: 0, max: 2 });
const some = (type, keywords) => fc.record({ type: fc.constant(type), ...keywords }, { requiredKeys: ['type'] });
const { schema } = fc.letrec((tie) => {
  const inner = tie('schema');
  const several = fc.array(inner, { minLength: 1, maxLength: 2 });
  const bounds = { minimum: small, maximum: small, exclusiveMinimum: small, multipleOf: fc.constantFrom(1, 2) };
  const others = fc.oneof(fc.boolean(), inner);
  return {
    schema: fc.oneof(
      { maxDepth: 2, depthSize: 'large' },
      fc.oneof(
        fc.constantFrom({}, { type: 'boolean' }, { type: ['string', 'null'] }, ref('List')),
        fc.record({ enum: fc.subarray(SCALARS, { minLength: 1, maxLength: 3 }) }),
        some('number', bounds),
        some('integer', bounds),
        some('string', { minLength: small, maxLength: small, pattern: fc.constantFrom('^a', 'b$') }),
      ),
      some('array', { items: fc.oneof(inner, several), additionalItems: others, minItems: small, maxItems: small }),
      some('object', {
        properties: fc.record({ a: inner, b: inner }, { requiredKeys: [] }),
        required: fc.subarray(['a', 'b']),
        additionalProperties: others,
      }),
      fc.oneof(...['anyOf', 'oneOf', 'allOf'].map((key) => fc.record({ [key]: several })), fc.record({ not: inner })),
    ),
  };
});

const wrap = (values) => values.flatMap((value) => [[value], { a: value }, { b: value }, { c: value }]);
const PAIRS = SCALARS.flatMap((a) => SCALARS.flatMap((b) => [[a, b], { a, b }]));
const SHALLOW = [...SCALARS, [], {}, [1, 1, 1], ...wrap([...SCALARS, [], {}])];
const VALUES = [...SHALLOW, ...PAIRS, ...wrap(SHALLOW)];

/** Each schema that is one edit away: a keyword or a branch taken out, at any depth. */
function edits(node) {
  if (typeof node !== 'object' || node === null) return [];
  return Object.keys(node).flatMap((key) => {
    if (Array.isArray(node)) {
      const shorter = node.length > 1 ? [node.toSpliced(key, 1)] : [];
      return [...shorter, ...edits(node[key]).map((to) => node.with(key, to))];
    }
    const { [key]: value, ...rest } = node;
    return [rest, ...edits(value).map((to) => ({ ...node, [key]: to }))];
  });
}

test('when a change is called compatible, every input that was valid still is', (t) => {
  const verdicts = { compatible: 0, breaking: 0 };
  const listOf = (item) => ({ List: { anyOf: [item, { type: 'array', items: ref('List') }] } });
  fc.assert(fc.property(schema, schema, fc.nat(), fc.constantFrom(number, integer), (data, other, pick, item) => {
    const edited = edits(data).at(pick % edits(data).length) ?? other;
    const later = [edited, other].map((to) => ({ data: to, schemas: listOf(item) }));
    const versions = [{ data, schemas: listOf(number) }, ...later];
    const judges = versions.map((version) => judge(version.data, version.schemas));
    for (const [from, to] of [[0, 1], [1, 0], [0, 2], [2, 0]]) {
      const breaking = diff(describing(versions[from]), describing(versions[to])).some((change) => change.breaking);
      verdicts[breaking ? 'breaking' : 'compatible']++;
      const lost = breaking ? -1 : VALUES.findIndex((value) => judges[from](value) && !judges[to](value));
      if (lost >= 0) throw new Error(JSON.stringify({ lost: VALUES[lost], from: versions[from], to: versions[to] }));
    }
  }), { seed: 4, numRuns: 400 });
  t.true(verdicts.compatible > 300 && verdicts.breaking > 300, JSON.stringify(verdicts));
});
