import test from 'ava';
import { schema as s } from 'signalyard';
import { z } from 'zod';
import { host } from '../support/hosting.js';

class User {
  name = 'ada';
  hash = 'hidden';

  toJSON() {
    return { name: this.name };
  }
}

class Decimal {
  digits = [2, 5];

  toJSON() {
    return this.digits.join('.');
  }
}

/** Points back at itself by two ways, as the rows of an ORM do. */
function order() {
  const row = { total: new Decimal(), user: new User(), lines: [] };
  row.lines.push({ order: row }, { order: row });
  return row;
}

const shown = { name: 'ada' };
const decimal = { validate: (value) => value.digits.length, document: () => ({ type: 'integer' }) };
const shared = { price: new Decimal() };

const RESULTS = {
  'an optional hidden field': [{ name: s.String(), hash: s.String({ opt: true }) }, new User(), shown],
  'a required hidden field': [{ name: s.String(), hash: s.String() }, new User(), 'internal'],
  'rows in a list': [{ users: s.Array([s.Obj({ '*': s.Any() })]) }, { users: [new User()] }, { users: [shown] }],
  'a decimal': [{ total: s.String() }, { total: new Decimal() }, { total: '2.5' }],
  'a date and binary data': [
    { at: s.Date(), bytes: s.Binary() },
    { at: new Date(0), bytes: Buffer.from('hi') },
    { at: '1970-01-01T00:00:00.000Z', bytes: 'aGk=' },
  ],
  'a custom type': [{ total: decimal }, { total: new Decimal() }, { total: 2 }],
  'a loose Zod object': [z.looseObject({}), new User(), shown],
  'a hidden field that Zod requires': [z.object({ hash: z.string() }), new User(), 'internal'],
  'an instance that Zod asks for twice': [
    z.array(z.object({ price: z.instanceof(Decimal) })), [shared, shared], [{ price: '2.5' }, { price: '2.5' }],
  ],
  'circular fields that Zod drops': [z.object({ total: z.string() }), order(), { total: '2.5' }],
  'a row that Zod reaches through a circle': [
    z.object({ lines: z.array(z.object({ order: z.object({ user: z.looseObject({}) }) })) }),
    order(),
    { lines: Array(2).fill({ order: { user: shown } }) },
  ],
};

for (const [kind, [result, value, expected]] of Object.entries(RESULTS)) {
  test(`a result is checked by what it serialises to: ${kind}`, async (t) => {
    const { server } = await host(t, { a: (scope) => scope.on('get', {}, () => value, { result }) });
    t.deepEqual(await server.services.remote('a', 'get').catch(({ type }) => type), expected);
  });
}

const place = { city: s.String({ trim: true }), country: s.String({ default: 'NO' }) };
const WORDS = {
  'the word refuses': [s.Integer({ max: 5 }), s.Integer(), 6, 'invalid_params'],
  'the schema refuses': [s.Integer(), s.Integer({ max: 5 }), 6, 'invalid_params'],
  'the word refuses what the schema trimmed': [s.String({ min: 2 }), s.String({ trim: true }), 'a ', 'invalid_params'],
  'the schema refuses what the word trimmed beside a default': [
    place, { city: s.String({ min: 1 }) }, { city: ' ' }, 'invalid_params',
  ],
  'the word trims and adds a default': [
    place, { city: s.String({ min: 1 }) }, { city: ' Oslo' }, { city: 'Oslo', country: 'NO' },
  ],
  'the word converts': [s.Date(), s.String(), '2030-01-01', '2030-01-01T00:00:00.000Z'],
};

for (const [kind, [word, field, sent, expected]] of Object.entries(WORDS)) {
  test(`a word and a signal's schema both hold: ${kind}`, async (t) => {
    const { server } = await host(t, {
      a: (scope) => scope.vocabulary({ field: word }).on('put', { field }, (data) => data.field),
    });
    t.deepEqual(await server.services.remote('a', 'put', { field: sent }).catch(({ type }) => type), expected);
  });
}
