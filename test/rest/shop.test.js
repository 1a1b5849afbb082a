import { gzipSync } from 'node:zlib';
import { Validator } from '@seriousme/openapi-schema-validator';
import { Ajv2020 } from 'ajv/dist/2020.js';
import test from 'ava';
import express5 from 'express';
import express4 from 'express4';
import { openapi } from 'signalyard/docs';
import { readRoutes, rest, withRoutes } from 'signalyard/rest';
import { z } from 'zod';
import { chromiumMissing, launchChromium } from '../support/chromium.js';
import { host } from '../support/hosting.js';
import { asker, form, listen, route, serve } from './serving.js';

const SHOP = new URL('../../examples/shop/', import.meta.url);
const ROUTES = readRoutes(new URL('routes.json', SHOP));
const CUSTOMER = { authorization: 'Bearer demo-customer' };
const STAFF = { authorization: 'Bearer demo-staff' };
const TEA = { lines: [{ sku: 'TEA-001', quantity: 2 }] };

/** A shop blocks the process while its databases start, so the tests that place orders take turns. */
async function openShop(t, options) {
  const { server } = await host(t, {});
  await server.load(new URL('services', SHOP));
  return { server, api: rest(server.services, { ...ROUTES, ...options }) };
}

/** Has an independent validator accept a document, and gives a test of values against any schema in it. */
async function accept(t, document) {
  const validator = new Validator();
  t.deepEqual(await validator.validate(structuredClone(document)), { valid: true });
  const ajv = new Ajv2020({ strict: false, validateFormats: false });
  return (schema, value) => ajv.validate({ ...schema, components: document.components }, value);
}

for (const [name, express] of Object.entries({ 'Express 4': express4, 'Express 5': express5 })) {
  test.serial(`the shop works under a path of ${name}, behind any body parser or none`, async (t) => {
    const { api } = await openShop(t);
    const parsers = {
      none: [],
      usual: [express.json(), express.urlencoded({ extended: true })],
      text: [express.text({ type: '*/*' })],
      raw: [express.raw({ type: '*/*' })],
    };
    const app = express();
    for (const [path, before] of Object.entries(parsers)) app.use(`/${path}`, ...before, api);
    const url = await listen(t, app.use((_request, response) => response.status(418).end()));
    const ask = asker(url);

    for (const path of Object.keys(parsers)) {
      const at = (place, options) => ask(place.replace(' ', ` /${path}/api`), options);
      const placed = await at('POST /orders', { json: TEA, headers: CUSTOMER });
      t.like(placed, { status: 201, body: { total: 1300 } }, path);
      const zipped = { ...CUSTOMER, 'content-type': 'application/json', 'content-encoding': 'gzip' };
      t.is((await at('POST /orders', { body: gzipSync(JSON.stringify(TEA)), headers: zipped })).status, 201, path);
      const cancelled = await at(`POST /orders/${placed.body.orderId}/cancel`, { headers: CUSTOMER });
      t.is(cancelled.body.status, 'cancelled', path);
      const delivery = { body: 'quantity=1', headers: { ...STAFF, ...form().headers } };
      t.like(await at('POST /stock/CUP-001/deliveries', delivery), { status: 200, body: { sku: 'CUP-001' } }, path);
      const curled = await at('POST /stock/CUP-001/deliveries', { ...delivery, body: '{"quantity":1}' });
      t.regex(curled.text, path === 'usual' ? /send it as application\/json/ : /"available"/, path);
      t.deepEqual((await at('GET /products?tag=ware&limit=1')).body.map(({ sku }) => sku), ['CUP-001'], path);
      t.regex((await at('GET /stock')).text, /POT-001[^]*event: end/, path);
      t.is((await at('PUT /products')).status, 405, path);
      t.is((await at('GET /elsewhere')).status, 418, path);
      t.deepEqual((await at('GET /openapi.json')).body.servers, [{ url: `/${path}` }]);
    }
  });
}

test.serial('REST cannot get round policy', async (t) => {
  const { api } = await openShop(t);
  const ask = asker(await listen(t, api));
  const account = { id: 'staff-1', isStaff: true };
  const { body: { orderId } } = await ask('POST /api/orders', { json: TEA, headers: STAFF });
  const deliveries = 'POST /api/stock/POT-001/deliveries';
  const claimed = `account=${encodeURIComponent(JSON.stringify(account))}`;
  for (const [place, options, status] of [
    [deliveries, { json: { quantity: 1 } }, 401],
    [deliveries, { json: { quantity: 1, account } }, 401],
    [`${deliveries}?authorization=Bearer+demo-staff`, { json: { quantity: 1, meta: STAFF } }, 401],
    [deliveries, { json: { quantity: 1, account }, headers: CUSTOMER }, 403],
    [`${deliveries}?${claimed}`, { json: { quantity: 1 }, headers: CUSTOMER }, 403],
    [`GET /api/orders/${orderId}?${claimed}`, { headers: CUSTOMER }, 400],
    [`GET /api/orders/${orderId}`, { headers: CUSTOMER }, 403],
    [`HEAD /api/orders/${orderId}`, {}, 401],
    [`POST /api/orders/${orderId}/cancel`, { json: { account }, headers: CUSTOMER }, 400],
    [`POST /api/orders/${orderId}/cancel`, { headers: CUSTOMER }, 403],
    ['POST /api/stock/reserve', { json: TEA, headers: CUSTOMER }, 405],
  ]) t.is((await ask(place, options)).status, status, place);
  t.is((await ask('GET /api/stock/POT-001')).body.available, 3);
  t.is((await ask(`GET /api/orders/${orderId}`, { headers: STAFF })).body.status, 'placed');
});

test.serial('the served OpenAPI document is valid, and real requests and answers match it', async (t) => {
  const { api, server } = await openShop(t);
  const ask = asker((await server.listenHTTP({ fallback: api })).url);
  const { body: document } = await ask('GET /api/openapi.json');
  const fits = await accept(t, document);
  t.deepEqual(document.paths, openapi(withRoutes(server.describe(), ROUTES)).paths);
  t.notRegex(JSON.stringify(document), /stock\.reserve/);

  const untried = new Set(Object.values(document.paths).flatMap(Object.values));
  for (const [template, field, options, status] of [
    ['GET /api/products', '', {}, 200],
    ['GET /api/products/{sku}', 'TEA-002', {}, 200],
    ['GET /api/products/{sku}', 'TEA-999', {}, 404],
    ['GET /api/products/{sku}', 'tea', {}, 400],
    ['POST /api/orders', '', { json: TEA, headers: CUSTOMER }, 201],
    ['POST /api/orders', '', { json: TEA }, 401],
    ['POST /api/orders', '', { json: { lines: [{ sku: 'POT-001', quantity: 9 }] }, headers: CUSTOMER }, 409],
    ['POST /api/orders', '', { json: { lines: [{ sku: 'POT-001' }] }, headers: CUSTOMER }, 400],
    ['GET /api/orders/{orderId}', 'order-1', { headers: CUSTOMER }, 200],
    ['POST /api/orders/{orderId}/cancel', 'order-1', { headers: CUSTOMER }, 200],
    ['POST /api/orders/{orderId}/cancel', 'order-1', { headers: CUSTOMER }, 409],
    ['GET /api/stock', '', {}, 200],
    ['GET /api/stock/{sku}', 'TEA-001', {}, 200],
    ['POST /api/stock/{sku}/deliveries', 'TEA-001', { json: { quantity: 5 }, headers: STAFF }, 200],
  ]) {
    const [method, path] = template.split(' ');
    const operation = document.paths[path][method.toLowerCase()];
    untried.delete(operation);
    const answer = await ask(template.replace(/{.*}/, field), options);
    t.is(answer.status, status, template);
    if (field) t.is(fits(operation.parameters[0].schema, field), status !== 400, template);
    const bodySchema = operation.requestBody?.content['application/json'].schema;
    if (options.json) t.is(fits(bodySchema, options.json), status !== 400, template);
    const { content } = operation.responses[status] ?? (status >= 400 && operation.responses['4XX']);
    const media = content[answer.headers['content-type'].split(';')[0]];
    const [schema, value] = answer.body
      ? [media.schema, answer.body]
      : [media['x-itemSchema'], JSON.parse(/data: (.*)/.exec(answer.text)[1])];
    t.true(fits(schema, value), template);
    t.false(fits(schema, {}), template);
  }
  t.is(untried.size, 0);
});

test('OpenAPI holds tuples, recursion, unions, any name and named sources, and no unrouted type', async (t) => {
  const { ask } = await serve(t, (s) => {
    const Tree = s.Named('木', { children: s.Array([s.Lazy(() => Tree)]) });
    const pair = s.TypedArray([s.String(), s.Integer()]);
    const shapes = s.Union([{ id: s.Integer(), radius: s.Number() }, { id: s.Integer(), side: s.Number() }]);
    s.on('plant', {
      key: s.Integer(), tree: Tree, tenant: s.String(), near: s.Obj({ opt: true }, { x: s.Number() }),
    }, () => ['a', 1], { result: pair })
      .on('draw', shapes, () => ({ why: 'none' }), {
        result: s.Named('Problem', { why: s.String() }), deprecated: 'Paint.',
      })
      .on('zod', z.object({ tags: z.array(z.string()).default([]) }), () => {}, {
        errors: { dark: { data: { lux: s.Number() } } },
      })
      .on('hidden', { secret: s.Named('Secret', { pin: s.String() }) }, () => {});
  }, [
    route('PUT /things/:key', 'plant', { from: { tree: 'body', tenant: 'header.X-Tenant', near: 'query' } }),
    route('PATCH /things/:id', 'draw'),
    route('GET /tags', 'zod'),
    route('DELETE /tags', 'zod', { status: 204 }),
    route('GET /absent', 'absent'),
    route('GET /nowhere', 'any', { service: 'nowhere' }),
  ]);
  const { body: document, text } = await ask('GET /openapi.json');
  const fits = await accept(t, document);
  const json = ({ content }) => content['application/json'].schema;
  t.deepEqual(Object.keys(document.paths), ['/things/{key}', '/tags']);
  t.notRegex(text, /Secret/);

  const { put, patch } = document.paths['/things/{key}'];
  t.deepEqual(put.parameters.map((it) => [it.in, it.name, it.required]), [
    ['path', 'key', true], ['header', 'x-tenant', true], ['query', 'near', false],
  ]);
  t.true(fits(json(put.requestBody), { children: [{ children: [] }] }));
  t.false(fits(json(put.requestBody), { children: [{}] }));
  t.deepEqual([['a', 1], [1, 'a'], ['a', 1, 2]].map((it) => fits(json(put.responses[200]), it)), [true, false, false]);
  t.like(patch, { deprecated: true, parameters: [{ name: 'key' }] });
  t.true(fits(json(patch.requestBody), { side: 1 }));
  t.true(fits(json(patch.responses[200]), (await ask('PATCH /things/1', { json: { side: 1 } })).body));

  const { get, delete: remove } = document.paths['/tags'];
  t.deepEqual([get.operationId, remove.operationId], ['it.zod', 'it.zod.delete']);
  t.is(remove.responses[204].content, undefined);
  const dark = (details) => ({ type: 'about:blank', title: '', status: 422, errorType: 'dark', details });
  const { schema } = get.responses[422].content['application/problem+json'];
  t.deepEqual([fits(schema, dark({ lux: 1 })), fits(schema, dark({}))], [true, false]);
});

test('beside JSON-RPC, the docs show the routes of each signal', async (t) => {
  const { api, server } = await openShop(t, { openapi: false });
  const ask = asker((await server.listenHTTP({ docs: true, fallback: api })).url);
  const [page] = /[\w/-]*catalog[\w/-]*\.html/.exec((await ask('GET /docs/')).text);
  t.regex((await ask(`GET /docs/${page}`)).text, /GET<\/b> \/api\/products\/:sku/);
  t.is((await ask('POST /', { json: { jsonrpc: '2.0', id: 1, method: 'catalog.search' } })).body.result.length, 4);
  t.is((await ask('GET /api/openapi.json')).status, 404);
});

(chromiumMissing ? test.skip : test)('in Chromium, a page on an allowed origin shops, and no other can', async (t) => {
  const blank = (_request, response) => response.setHeader('content-type', 'text/html').end('<body>');
  const [friend, stranger] = [await listen(t, blank), await listen(t, blank)];
  const { api, server } = await openShop(t, { cors: { origins: [friend] } });
  const shop = `${await listen(t, express5().use(api))}/api`;
  const browser = await launchChromium();
  t.teardown(() => browser.close());
  const page = await browser.newPage();
  const order = () => page.evaluate(async ([url, headers, body]) => {
    const response = await fetch(`${url}/orders`, { method: 'POST', headers, body }).catch(() => undefined);
    return response ? [response.status, (await response.json()).total] : 'blocked';
  }, [shop, { ...CUSTOMER, 'content-type': 'application/json' }, JSON.stringify(TEA)]);

  await page.goto(friend);
  t.deepEqual(await order(), [201, 1300]);
  const problem = await page.evaluate(async (url) => (await fetch(`${url}/orders/order-1`)).json(), shop);
  t.is(problem.errorType, 'unauthorized');
  t.deepEqual(await page.evaluate((url) => new Promise((resolve) => {
    const [source, levels] = [new EventSource(`${url}/stock`), []];
    source.onmessage = ({ data }) => levels.push(JSON.parse(data).available);
    source.addEventListener('end', () => resolve(source.close() ?? levels));
  }), shop), [24, 3, 498, 40]);

  const reached = [];
  server.use((_data, { method }, next) => reached.push(method) && next());
  await page.goto(stranger);
  t.is(await order(), 'blocked');
  await page.setContent(`<form method="post" action="${shop}/orders/order-1/cancel"><button>Go</button></form>`);
  const [posted] = await Promise.all([page.waitForResponse(/cancel/), page.evaluate(() => document.forms[0].submit())]);
  t.deepEqual([posted.status(), reached], [403, []]);
});
