import { mkdtemp, readFile, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import Ajv from 'ajv';
import test from 'ava';
import { schema as s, Service, ServiceError } from 'signalyard';
import { fromConfig, jsonSchema } from 'signalyard/config';
import { problems } from '../schema/problems.js';

// Saved by release 0.1. Never edit it: it stands for the files that users keep.
const SAVED = new URL('fixtures/booking-0.1.json', import.meta.url);
const seat = { row: 3, side: 'côté cour' };

class Booking {
  seats = [];

  reserve({ seat, note }) {
    this.seats.push(seat);
    return `${seat.row}/${note}`;
  }

  list(_data, callback) {
    callback(null, { seats: this.seats, total: this.seats.length });
  }

  async introduce() {}
}

async function host(t, config, handlers = new Booking(), options) {
  const faults = [];
  const server = Service({ onError: (error) => faults.push(error) });
  t.teardown(() => server.close());
  await server.add('booking', fromConfig(config, handlers, options));
  const call = (signal, data) => server.services.remote('booking', signal, data);
  const issues = async (signal, data) => {
    const error = await t.throwsAsync(call(signal, data));
    t.is(error.type, 'invalid_params');
    return error.data.issues.map(({ path, message }) => `${path.join('.')} ${message}`);
  };
  return { server, call, issues, faults };
}

async function save(t, content) {
  const folder = await mkdtemp(join(tmpdir(), 'signalyard-config-'));
  t.teardown(() => rm(folder, { recursive: true }));
  await writeFile(join(folder, 'booking.json'), content);
  return join(folder, 'booking.json');
}

test('a file saved by release 0.1 serves its commands through the methods of a class', async (t) => {
  const { call } = await host(t, SAVED);
  t.is(await call('reserve', { seat, note: null }), '3/null');
  t.deepEqual(await call('list'), { seats: [seat], total: 1 });
  t.is(await call('introduce', { host: { email: 'a@example.com' }, guest: { email: 'b@example.com' } }), null);
});

test('typed arguments are validated, and untyped ones only have to be there', async (t) => {
  const { issues } = await host(t, SAVED);
  t.deepEqual(await issues('reserve', { extra: 1 }), [
    'seat is required', 'note is required', 'extra is not a known field',
  ]);
  t.deepEqual(await issues('reserve', { seat: { row: 1 }, note: 0 }), ['seat.side is required']);
  t.deepEqual(await issues('reserve', { seat: { ...seat, row: '3' }, note: 0 }), ['seat.row must be an integer']);
  const guest = { email: 'a@example.com', friends: [{ email: 'nobody' }] };
  t.deepEqual(await issues('reserve', { seat: { ...seat, guest }, note: 0 }), [
    'seat.guest.friends.0.email must match format "email"',
  ]);
});

test('an answer that does not fit its event is masked, and onError learns why', async (t) => {
  const messaging = { 'count()': { event: 'counted(total: integer)' } };
  const { call, faults } = await host(t, { messaging }, { count: () => 'many' });
  t.like(await t.throwsAsync(call('count')), { type: 'internal' });
  t.regex(faults[0].message, /must be an integer/);
});

test('the description has the arguments in order, the event, and each object once', async (t) => {
  const { methods, components } = (await host(t, SAVED)).server.describe();
  const reserve = methods.find(({ name }) => name === 'booking.reserve');
  t.deepEqual(reserve.params.map(({ name, required }) => [name, required]), [['seat', true], ['note', true]]);
  t.like(reserve, { description: 'Holds a seat.', result: { schema: { type: 'string' } } });
  t.deepEqual(Object.keys(components.schemas).sort(), ['Guest', 'Seat', 'Seats']);
  t.deepEqual(components.schemas.Seat.required, ['row', 'side']);
});

test('a file gives the same service with a BOM, in UTF-16 or with CRLF', async (t) => {
  const text = await readFile(SAVED, 'utf8');
  const utf16 = () => Buffer.from(`\uFEFF${text}`, 'utf16le');
  const clean = (await host(t, JSON.parse(text))).server.describe();
  for (const content of [`\uFEFF${text}`, utf16(), utf16().swap16(), text.replaceAll('\n', '\r\n')]) {
    t.deepEqual((await host(t, await save(t, content))).server.describe(), clean);
  }
});

test('a mistake in a file names the file, and a syntax error its line and column too', async (t) => {
  const start = (path) => t.throws(() => fromConfig(path, {})).message.replace(path, 'FILE');
  t.regex(start(await save(t, '{\r\n  "messaging": {},\r\n}')), /^FILE, line 3, column 1: not valid JSON/);
  t.is(start(await save(t, '{}')), 'FILE: "messaging" is missing.');
  t.is(start('no-such-config.json'), 'Cannot read FILE: there is no such file');
});

test('a mistake in a configuration fails at start-up and says where', (t) => {
  const command = (signature, entry = {}) => ({ messaging: { [signature]: entry } });
  const object = (A, others) => ({ objects: { A, ...others }, messaging: {} });
  const mistakes = [
    [[], 'the configuration must be an object, not an array'],
    [command('go'), 'messaging.go: expected a signature'],
    [command('go(a b)'), 'messaging["go(a b)"]: expected an argument'],
    [command('go(a, a)'), 'messaging["go(a, a)"]: the argument "a" is there twice'],
    [command('go(a: Set)'), 'messaging["go(a: Set)"]: there is no type "Set"'],
    [command('go(a: constructor)'), 'messaging["go(a: constructor)"]: there is no type'],
    [command('go()', { event: 'gone(a: Set)' }), 'messaging["go()"]: event: there is no type "Set"'],
    [command('go()', { evnet: 'gone()' }), 'messaging["go()"]: a command has "event" and "_doc", not "evnet"'],
    [command('stop()'), 'messaging["stop()"]: the handlers have no function "stop"'],
    [command('toString()'), 'messaging["toString()"]: the handlers have no function "toString"'],
    [{ messaging: { 'go()': {}, 'go(a)': {} } }, 'messaging["go(a)"]: the command "go" is declared twice'],
    [object({ properties: { b: ':B' } }), 'objects.A.properties.b: there is no type "B"'],
    [object({ items: 'string' }), 'objects.A.items: expected a JSON Schema or a reference'],
    [object({ properties: { b: null } }), 'objects.A.properties.b: expected a JSON Schema, not null'],
    [object({ properties: { b: { optional: 'yes' } } }), 'objects.A.properties.b: "optional" must be true or false'],
    [object({ properties: { b: { type: 'text' } } }), 'objects.A: properties.b.type must be "array", '],
    [object({ items: ':B' }, { B: { pattern: '(' } }), 'objects.B: Invalid regular expression'],
    [object(':B', { B: ':A' }), 'objects.A: its references run in a circle'],
  ];
  for (const [config, start] of mistakes) {
    const expected = `fromConfig: ${start}`;
    t.is(t.throws(() => fromConfig(config, { go() {} })).message.slice(0, expected.length), expected);
  }
});

test('an object keeps its own definitions, id and draft', async (t) => {
  const Pair = {
    $schema: 'https://json-schema.org/draft/2020-12/schema',
    $id: 'https://example.com/pair',
    prefixItems: [{ $ref: '#/$defs/count' }, ':Größe'],
    $defs: { count: { type: 'integer' } },
  };
  const Größe = { properties: { cm: { type: 'number' } }, unevaluatedProperties: false };
  const config = { objects: { Pair, Größe }, messaging: { 'go(pair: Pair)': {} } };
  const { call, issues } = await host(t, config, { go: ({ pair }) => pair });
  t.deepEqual(await call('go', { pair: [1, { cm: 2 }] }), [1, { cm: 2 }]);
  t.deepEqual(await issues('go', { pair: ['a'] }), ['pair.0 must be an integer']);
  t.deepEqual(await issues('go', { pair: [1, { cm: 2, mm: 3 }] }), ['pair.1.mm is not a known field']);
});

test('jsonSchema reads each draft, and documents it as a draft-07 that agrees', (t) => {
  const positive = { type: 'number', exclusiveMinimum: 0 };
  const documents = [
    { $schema: 'http://json-schema.org/draft-04/schema#', id: 'a', items: [{ minimum: 0, exclusiveMinimum: true }] },
    { $schema: 'http://json-schema.org/draft-06/schema#', items: [positive] },
    { $id: 'https://example.com/a', items: [{ $ref: 'b' }], definitions: { b: { $id: 'b', ...positive } } },
    {
      $schema: 'https://json-schema.org/draft/2019-09/schema',
      items: [{ $ref: '#b' }],
      $defs: { b: { $anchor: 'b', ...positive } },
    },
    { $schema: 'https://json-schema.org/draft/2020-12/schema', prefixItems: [positive] },
    { prefixItems: [positive] },
  ];
  for (const document of documents) {
    const outer = s.Obj({ list: jsonSchema(document) });
    const allows = new Ajv({ strict: false }).compile(outer.document());
    t.deepEqual([problems(outer, { list: [1, 0] }), allows({ list: [1, 0] })], [[], true]);
    t.deepEqual([problems(outer, { list: [0] }), allows({ list: [0] })], [['list.0 must be > 0'], false]);
  }
});

test('jsonSchema gives a schema like any other, and judges dates as they travel', (t) => {
  const stamp = jsonSchema({ type: 'object', properties: { at: { type: ['string', 'null'] }, never: false } });
  t.deepEqual(stamp.keys, ['at', 'never']);
  t.deepEqual(stamp.validate({ at: new Date(0) }), { at: new Date(0) });
  t.deepEqual(problems(stamp, { at: 1 }), ['at must be a string or null']);
  t.deepEqual(problems(stamp, { never: 1 }), ['never is not allowed']);
  t.is(stamp.clone({ opt: true }).validate(undefined), undefined);
  t.deepEqual(problems(jsonSchema({ $async: true, type: 'string' }), 1), ['must be a string']);
});

test('jsonSchema refuses what is no JSON Schema', (t) => {
  t.throws(() => jsonSchema('seat.json'), { message: /takes a JSON Schema, not "seat.json"/ });
  t.throws(() => jsonSchema({ items: { minimum: 'one' } }), { message: /not valid: items.minimum must be a number/ });
  t.throws(() => jsonSchema({ $ref: 'other.json' }), { message: /can't resolve reference other.json/ });
  t.throws(() => jsonSchema({ $schema: 'http://json-schema.org/draft-03/schema#' }), { message: /only drafts 4, 6/ });
});

test('uniqueItems reads each item a few times, however many there are', (t) => {
  const unique = jsonSchema({ type: 'array', uniqueItems: true });
  let reads = 0;
  unique.validate(Array.from({ length: 1000 }, (_, index) => ({ get id() { reads++; return index; } })));
  t.true(reads < 5000, `${reads} reads`);
  t.deepEqual(problems(unique, [1, '1', [1], null]), []);
  t.deepEqual(problems(unique, [{ a: 1, b: 2 }, { b: 2, a: 1 }]), ['must not have duplicate items']);
});

test('a long text that is nearly a URL is refused without stalling', (t) => {
  const url = jsonSchema({ type: 'string', format: 'url' });
  t.deepEqual(problems(url, 'https://example.com/a?b'), []);
  t.deepEqual(problems(url, `http://${'a:'.repeat(1 << 20)} `), ['must match format "url"']);
});

test('a file may have comments, and a mistake after one keeps its place', async (t) => {
  const text = `// Bookings\r\n{ /* "objects":\r\n */ "messaging": { // the commands\r\n
    "list()": { "_doc": "See https://example.com/a \\" /* b */" } } }`;
  const { server } = await host(t, await save(t, text));
  t.is(server.describe().methods[0].description, 'See https://example.com/a " /* b */');
  const broken = await save(t, '{ /* a\n b */ , }');
  t.throws(() => fromConfig(broken, {}), { message: /line 2, column 7/ });
});

test('with errorFirst: false, a handler answers with callback(value)', async (t) => {
  const handlers = {
    name: 'Ada',
    later(_data, callback) {
      setImmediate(() => callback(`${this.name} in ${callback.method}`));
    },
    async waits(_data, callback) {
      callback(0);
    },
    fails: (_data, callback) => callback(new ServiceError('No seats', { type: 'conflict' })),
    returns: () => 'plain',
    reads: (_data, { method }) => method,
  };
  const messaging = { 'later()': {}, 'waits()': {}, 'fails()': {}, 'returns()': {}, 'reads()': {} };
  const { call } = await host(t, { messaging }, handlers, { errorFirst: false });
  t.deepEqual(await Promise.all(['later', 'waits', 'returns', 'reads'].map((name) => call(name))), [
    'Ada in booking.later', 0, 'plain', 'booking.reads',
  ]);
  await t.throwsAsync(call('fails'), { message: 'No seats' });
  t.is(await (await host(t, { messaging }, handlers)).call('reads'), 'booking.reads');
  t.throws(() => fromConfig({ messaging }, handlers, { errorFirst: 'no' }), { message: /errorFirst/ });
});
