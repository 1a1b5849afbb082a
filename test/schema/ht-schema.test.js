import test from 'ava';
import { schema as s, ValidationError } from 'signalyard';
import { problems } from './problems.js';

test('a regex may be text, and an option that is null is not set', (t) => {
  const word = s.String({ regex: '^h[ae]y$', min: null, enum: null, trim: null });
  t.is(word.validate('hey'), 'hey');
  t.deepEqual(problems(word, 'hoy'), ['must match /^h[ae]y$/']);
  t.throws(() => s.String({ regex: '(' }), { instanceOf: TypeError, message: /"regex" is not valid/ });
});

test('coerce makes a boolean of anything that is there', (t) => {
  const flag = s.Boolean({ coerce: true });
  t.deepEqual(['false', 1, [], '', 0, null].map(flag.validate), [true, true, true, false, false, false]);
  t.deepEqual(problems(flag, undefined), ['is required']);
});

test('parse takes timestamps and other formats, and bounds may be timestamps', (t) => {
  const when = s.Date({ parse: true, min: 1000 });
  t.deepEqual(when.validate(2000), new Date(2000));
  t.deepEqual(when.validate('Tue, 01 Jan 2030 09:00:00 GMT'), new Date('2030-01-01T09:00:00Z'));
  t.deepEqual(problems(when, 999), ['must not be before 1970-01-01T00:00:01.000Z']);
  for (const value of ['soon', '2030-02-30', true, null]) t.is(problems(when, value).length, 1);
  t.is(problems(s.Date({ parse: false }), 2000).length, 1);
});

test('sanitize escapes HTML once the text has been checked', (t) => {
  const html = s.String({ sanitize: true, max: 8 });
  t.is(html.validate('<a b="&>'), '&lt;a b=&#34;&amp;&gt;');
  t.deepEqual(problems(html, 1), ['must be a string']);
  t.deepEqual([html.document().maxLength, html.document('output').maxLength], [8, undefined]);
});

test('clone applies each of its arguments in turn', (t) => {
  const point = s.Obj({ x: s.Number(), y: s.Number() });
  for (const copy of [point.clone(['x'], { opt: true }), point.clone({ opt: false }, ['x'], { opt: true })]) {
    t.deepEqual([copy.validate(undefined), copy.keys], [undefined, ['x']]);
  }
});

test('validate answers a callback later, and does not throw', async (t) => {
  const answers = [];
  const keep = (...answer) => answers.push(answer);
  t.is(s.Number().validate('1', keep), undefined);
  s.Number().validate('one', 'count', keep);
  t.deepEqual(answers, []);
  await new Promise(setImmediate);
  t.deepEqual(answers[0], [null, 1]);
  t.true(answers[1][0] instanceof ValidationError);
  t.deepEqual(['1', '2'].map(s.Number().validate), [1, 2]);
});

test('String, Number, Boolean and Date stand for their types', (t) => {
  const row = s.Object({ a: String, default: Number, c: s.Array([Boolean]), d: { e: Date } });
  t.deepEqual(row.validate({ a: 'a', default: '1', c: [true], d: { e: '2030-01-01' } }), {
    a: 'a', default: 1, c: [true], d: { e: new Date('2030-01-01') },
  });
  t.deepEqual(problems(s.Object({ a: String }), { a: 1 }), ['a must be a string']);
  t.throws(() => s.Object({ a: Object }), { message: /"a" must be a schema/ });
});

test('keys has each field\'s schema under its name, and is still a list', (t) => {
  const { keys } = s.Object({ size: s.Integer(), length: s.String() });
  t.is(keys.size.validate('3'), 3);
  t.deepEqual(keys, ['size', 'length']);
});

test('generate builds the schema that a document of ht-schema stands for', (t) => {
  const saved = {
    name: 'Object',
    args: { strict: false },
    comment: 'A film.',
    children: {
      'title as name': { name: 'String', args: { trim: true } },
      'tags': { name: 'Array', args: { opt: true }, children: [{ name: 'Number', args: {} }] },
      'pair': { name: 'TypedArray', args: {}, children: [{ name: 'Boolean' }, { name: 'Any' }] },
    },
  };
  const film = s.generate(saved);
  t.deepEqual(film.validate({ title: ' Up ', tags: ['1'], pair: [true, 0], year: 1 }), {
    name: 'Up', tags: [1], pair: [true, 0], year: 1,
  });
  t.is(film.document().description, 'A film.');
  t.throws(() => s.generate({ name: 'constructor' }), { message: /no type "constructor"/ });
  t.throws(() => s.generate(film.document()), { message: /use jsonSchema/ });
});

test('clone and keys know a renamed field by its whole key too', (t) => {
  const film = s.Object({ 'title as name': s.String({ trim: true }), 'year': s.Integer() });
  t.deepEqual(film.clone(['title as name']).validate({ title: 'Up' }), { name: 'Up' });
  t.is(film.keys['title as name'].validate(' Up '), 'Up');
  t.deepEqual(film.keys, ['title', 'year']);
});
