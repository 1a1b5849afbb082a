import { createRequire } from 'node:module';
import { pathToFileURL } from 'node:url';
import test from 'ava';
import Ajv from 'ajv';
import { schema } from 'signalyard';
import { describe, diff, explain, merge, readDescription, renderSite, types } from 'signalyard/docs';
import { z } from 'zod';
import { host } from '../support/hosting.js';
import { fixture, SHOP } from './descriptions.js';

const require = createRequire(import.meta.url);
const SAVED = fixture('shop-format-1.json');

async function shop(t) {
  const { server } = await host(t, {});
  await server.load(SHOP);
  return server;
}

/** Uses what the shop does not: whole data, recursion, Zod, patterns, limits and deprecation. */
function oddities(s) {
  const Tree = s.Named('Tree', { children: s.Array([s.Lazy(() => Tree)]) });
  s.on('double', s.Number(), (n) => n * 2, { examples: [{ data: 2, result: 4 }], deprecated: 'Use `walk`.' })
    .on('walk', Tree, () => {}, { concurrency: 2, errors: { deep: { data: Tree }, wide: 'Too wide.' } })
    .on('parse', z.object({ text: z.string().optional(), n: z.number() }), () => {}, { pattern: { n: 1 } })
    .on('list', schema.Array([s.Date()]), async function* () {}, { result: s.Binary() });
}

test('descriptions are valid against the official meta-schema, merged ones too', async (t) => {
  const { openrpcDocument } = require('@open-rpc/meta-schema');
  const { $schema: _dialect, ...metaSchema } = openrpcDocument;
  // It refers to a meta-schema of JSON Schema by URL. Ajv's own of draft 7 stands in, so that nothing is fetched.
  const text = JSON.stringify(metaSchema)
    .replace(/"https:\/\/meta\.json-schema\.tools\/?#\/definitions\/JSONSchemaObject\/properties\/\$ref"/g,
      '"http://json-schema.org/draft-07/schema#/properties/$ref"')
    .replace(/"https:\/\/meta\.json-schema\.tools\/?"/g, '"http://json-schema.org/draft-07/schema"');
  const validate = new Ajv({ strict: false, validateFormats: false }).compile(JSON.parse(text));
  const odd = (await host(t, { oddities })).server.describe();
  for (const description of [await describe(SHOP), odd, await describe([odd, SHOP, fixture('library.openrpc.json')])]) {
    t.true(validate(description), JSON.stringify(validate.errors));
  }
  t.false(validate({ ...odd, methods: [{ name: 'a', params: [{ name: 'b', schema: { type: 'text' } }] }] }));
});

test('@open-rpc/client-js calls the shop', async (t) => {
  const { Client, HTTPTransport, RequestManager } = await import('@open-rpc/client-js');
  const { url } = await (await shop(t)).listenHTTP();
  const headers = { authorization: 'Bearer demo-customer' };
  const other = new Client(new RequestManager([new HTTPTransport(url, { headers })]));
  t.teardown(() => other.close());

  const lines = [{ sku: 'TEA-001', quantity: 2 }];
  t.is((await other.request({ method: 'orders.place', params: { lines } })).total, 1300);
  t.deepEqual(await other.request({ method: 'stock.level', params: ['TEA-001'] }), { sku: 'TEA-001', available: 498 });
  await t.throwsAsync(other.request({ method: 'catalog.get', params: ['XXX-000'] }), { code: -32008 });
  t.deepEqual(await other.request({ method: 'rpc.discover' }), await describe(SHOP));
});

test('@open-rpc/schema-utils-js accepts the shop\'s description, and checks calls by it', async (t) => {
  const { validateOpenRPCDocument, dereferenceDocument, MethodCallValidator } = require('@open-rpc/schema-utils-js');
  const description = await describe(SHOP);
  t.is(validateOpenRPCDocument(description), true);
  // It would fetch a reference to another document.
  t.deepEqual(JSON.stringify(description).match(/"\$ref":"(?!#\/)[^"]*/g), null);
  const calls = new MethodCallValidator(await dereferenceDocument(description));
  t.deepEqual(calls.validate('orders.place', [[{ sku: 'TEA-001', quantity: 2 }]]), []);
  t.true(calls.validate('orders.place', [[{ sku: 'tea' }]]).length > 0);
});

test('modules, URLs, files and descriptions are all sources, and several merge', async (t) => {
  const { server } = await host(t, { oddities });
  const { url } = await server.listenHTTP();
  const library = fixture('library.openrpc.json');
  t.deepEqual(
    await describe([pathToFileURL(SHOP), new URL(url), library, server.describe()]),
    merge([(await shop(t)).describe(), server.describe(), readDescription(library)]),
  );
});

test('a source that cannot be read is named, without its password', async (t) => {
  const { url, close } = await (await host(t, {})).server.listenHTTP();
  await close();
  const { message } = await t.throwsAsync(describe(url.replace('//', '//me:secret@')));
  t.true(message.startsWith(`Cannot get a description from ${url}: `) && !message.includes('secret'), message);
  await t.throwsAsync(describe('localhost:7001'), { message: /a server's URL starts with http/ });
  await t.throwsAsync(describe(url.replace('http', 'nats')), { message: /on a broker, add the service to ask/ });
  await t.throwsAsync(describe([]), { message: /at least one source/ });
  await t.throwsAsync(describe(SAVED, { token: 'a' }), { message: /token/ });
});

test('a description explains what it knows, as the setup modules do, and warns of the rest', async (t) => {
  const warnings = [];
  const ofStock = (all) => all.filter(({ method }) => method.startsWith('stock.')).map(({ method, kind, steps }) => (
    { method, kind, steps: steps.filter((step) => !['vocabulary', 'transaction'].includes(step.kind)) }));
  const partial = await explain(await describe(SHOP), { onWarning: (message) => warnings.push(message) });
  t.deepEqual(ofStock(partial), ofStock(await explain(SHOP)));
  t.regex(warnings.join(), /does not show middleware/);
});

// The fixture is what the first release wrote. Never write it again: every later release has to open it.
test('a description saved in format 1 opens in every tool', async (t) => {
  const saved = await describe(SAVED);
  t.is(saved['x-signalyard'], 1);
  t.regex(types(saved), /export type StockContract = [^]*type: "out_of_stock"/);
  t.regex(renderSite(saved).get('orders.html'), /Two packets of tea/);
  t.deepEqual(diff(saved, { ...saved, 'x-events': [] }).map(({ breaking, path }) => [breaking, path]), [
    [true, 'event orderCancelled in stock'],
  ]);
});
