import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import test from 'ava';
import fc from 'fast-check';
import { merge, readDescription } from 'signalyard/docs';
import { describing, fixture, object, ref } from './descriptions.js';

const folder = mkdtempSync(join(tmpdir(), 'signalyard-'));
test.after.always(() => rmSync(folder, { recursive: true }));

function read(content) {
  const path = join(folder, 'api.json');
  writeFileSync(path, content);
  return readDescription(path);
}

test('another project\'s references are followed, and those to other documents are left as they are', (t) => {
  const library = readDescription(fixture('library.openrpc.json'));
  const [lend, count] = library.methods;
  t.is(count.name, 'shelf.count');
  t.deepEqual(lend.params.map(({ name }) => name), ['isbn', 'days']);
  t.deepEqual(lend.errors, [{ code: 409, message: 'The book is out.' }]);
  t.deepEqual(lend.examples[0].params, [{ name: 'isbn', value: '9780000000002' }, { name: 'days', value: 7 }]);
  t.like(library.components.schemas, {
    Loan: { properties: { isbn: ref('Isbn'), reader: { $ref: 'people.json#/Reader' } } },
    Isbn: lend.params[0].schema,
  });
  t.deepEqual(read(JSON.stringify(library)), library);
});

test('a file reads the same with a byte-order mark, in UTF-16 and with CRLF', (t) => {
  const text = readFileSync(fixture('library.openrpc.json'), 'utf8').replace(/\r?\n/g, '\r\n');
  const expected = readDescription(fixture('library.openrpc.json'));
  for (const marked of [text, `\uFEFF${text}`]) {
    t.deepEqual(read(marked), expected);
    t.deepEqual(read(Buffer.from(marked, 'utf16le')), expected);
    t.deepEqual(read(Buffer.from(marked, 'utf16le').swap16()), expected);
  }
  t.throws(() => read(Buffer.from(text, 'latin1')), { message: /api\.json.*not valid UTF-8/ });
});

test('a syntax error names the file, the line and the column', (t) => {
  for (const [text, message] of [
    ['{\r\n  "a": 1,\r\n}', /api\.json, line 3, column 1: .*expected a name in double quotes, found "}"/],
    ['{\n  "a": tru\n}', /line 2, column 8: .*expected a value/],
    ['[1\n 2]', /line 2, column 2: .*expected a comma or \]/],
    ['{"a": "C:\\Users"}', /line 1, column 10: .*expected a valid escape/],
    ['{}\n{}', /line 2, column 1: .*expected nothing more/],
    ['', /line 1, column 1: .*found the end/],
    ['['.repeat(100_000), /line 1, column 100001/],
  ]) t.throws(() => read(text), { instanceOf: SyntaxError, message });
});

test('JSON that is cut short is reported on its last line', (t) => {
  fc.assert(fc.property(fc.array(fc.jsonValue()), fc.nat(), (value, cut) => {
    const whole = JSON.stringify(value, null, 2);
    const text = whole.slice(0, cut % whole.length);
    t.throws(() => read(text), { message: new RegExp(`line ${text.split('\n').length},`) });
  }), { seed: 4, numRuns: 60 });
});

test('a document that cannot be used is refused with the cause', (t) => {
  const withParam = (param) => ({ openrpc: '1.3.2', methods: [{ name: 'a', params: [param] }] });
  for (const [document, message] of [
    [{ openapi: '3.1.0' }, /api\.json: Not an OpenRPC document: it is OpenAPI/],
    [[], /no "openrpc" version/],
    [{ openrpc: '1.3.2' }, /methods must be an array/],
    [{ openrpc: '1.3.2', methods: [], servers: [null] }, /servers\[0\] must be an object/],
    [{ ...describing({}), 'x-signalyard': 2 }, /format 2 .*upgrade signalyard/],
    [withParam({ $ref: 'other.json#/Id' }), /a\.params\[0\] refers to other\.json#\/Id, which is not in this document/],
    [withParam({ $ref: '#/methods/0/params/0' }), /refers to itself/],
    [withParam({ name: 'id', schema: ref('Gone') }), /schemas\/Gone, which is not in this document/],
    [withParam({ name: 'id', schema: { anyOf: {} } }), /"anyOf" that is not an array/],
    [withParam({ name: 'id', schema: { items: { type: 'Integer' } } }), /has the type "Integer"; the types are/],
    [withParam({ name: 'id', schema: { minimum: '1' } }), /has the minimum "1", which is not a number/],
  ]) t.throws(() => read(JSON.stringify(document)), { message });
});

test('merging renames a type that differs, however deep the difference lies, and shares the others', (t) => {
  const selling = (name, Id) => describing({
    name,
    data: ref('Item'),
    schemas: { Item: object({ id: ref('Id'), price: ref('Money') }), Id, Money: { type: 'integer' } },
  });
  const second = selling('shop.sell', { type: 'integer' });
  const merged = merge([selling('shop.buy', { type: 'string' }), second, second]);
  t.deepEqual(merged.methods.map(({ params }) => params[0].schema), [ref('Item'), ref('Item2')]);
  t.deepEqual(Object.keys(merged.components.schemas), ['Item', 'Id', 'Money', 'Item2', 'Id2']);
  t.deepEqual(merged.components.schemas.Item2.properties, { id: ref('Id2'), price: ref('Money') });
});

test('merging refuses a signal that is described in two ways', (t) => {
  t.throws(() => merge([describing({}), describing({ data: { type: 'string' } })]), {
    message: 'The signal shop.buy is described twice, in different ways',
  });
});
