import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import test from 'ava';
import { Services } from 'signalyard';
import { readRoutes, rest } from 'signalyard/rest';
import { z } from 'zod';
import { host } from '../support/hosting.js';
import { asker, form, listen, route, serve } from './serving.js';

const FIXTURE = new URL('fixtures/routes-format-1.json', import.meta.url);
const same = (data) => data;
const echo = (s) => s.on('echo', s.Obj({ strict: false }), same);

/** Each signal answers with its name and its data. */
const named = (...names) => (s) => names.forEach(
  (name) => s.on(name, s.Obj({ strict: false }), (data) => [name, data]),
);

test('the path, the query and the body merge, and the path wins', async (t) => {
  const { ask } = await serve(t, echo, [route('PUT /items/:id', 'echo')]);
  const merged = { id: 'mine', a: 'query', b: 'body' };
  t.deepEqual((await ask('PUT /items/mine?id=x&a=query&b=query', { json: { id: 'yours', b: 'body' } })).body, merged);
  t.deepEqual((await ask('PUT /items/mine/?a=query', form('id=yours&b=body'))).body, merged);
  t.deepEqual((await ask('PUT /items/a%2Fb%20%25%E7%85%8E?q=a+b%2B')).body, { id: 'a/b %煎', q: 'a b+' });
  t.is((await ask(`PUT /items/${'x'.repeat(2000)}`)).body.id.length, 2000);
  t.like(await ask('PUT /items/mine', { json: ['yours'] }), {
    status: 400, body: { detail: 'The body must be an object of fields, not an array' },
  });
});

test("a body cannot displace a field of the path by using the handler's own name for it", async (t) => {
  const setup = (s) => s.on('get', s.Obj({ strict: false }, { 'id as owner': s.String() }), same);
  const { ask } = await serve(t, setup, [route('PUT /:id', 'get')]);
  t.not((await ask('PUT /mine', { json: { owner: 'yours' } })).body.owner, 'yours');
});

const schemas = {
  'our schemas': (s) => s.Obj({
    flag: s.Boolean({ opt: true }),
    n: s.Integer({ opt: true }),
    zip: s.String({ opt: true }),
    ids: s.Array({ opt: true }, [s.Number()]),
    page: s.Union({ opt: true }, [s.Literal('last'), s.Integer()]),
    owner: s.Integer({ opt: true, nullable: true }),
    pair: s.TypedArray({ opt: true }, [s.String(), s.Boolean()]),
    near: s.Named('Point', s.Obj({ x: s.Number() })).clone({ opt: true }),
  }),
  Zod: () => z.object({
    flag: z.boolean(),
    n: z.int(),
    zip: z.string(),
    ids: z.array(z.number()),
    page: z.union([z.literal('last'), z.int()]),
    owner: z.int().nullable(),
    pair: z.tuple([z.string(), z.boolean()]),
    near: z.object({ x: z.number() }).meta({ id: 'Point' }),
  }).partial(),
};

for (const [name, schemaOf] of Object.entries(schemas)) {
  test(`text becomes what the field is, with ${name}`, async (t) => {
    const routes = [route('GET /', 'find'), route('POST /', 'find'), route('GET /:n/:ids', 'find')];
    const { ask } = await serve(t, (s) => s.on('find', schemaOf(s), same), routes);
    for (const [text, data] of Object.entries({
      'flag=false&zip=007&n=007': { flag: false, zip: '007', n: 7 },
      'flag=True&zip=true': { flag: true, zip: 'true' },
      'flag=on&zip=': { flag: true, zip: '' },
      'ids=1.5': { ids: [1.5] },
      'ids=1&ids=2': { ids: [1, 2] },
      'ids%5B%5D=1': { ids: [1] },
      'page=last&owner=null': { page: 'last', owner: null },
      'page=2&pair=1&pair=1': { page: 2, pair: ['1', true] },
      'near=%7B%22x%22:1%7D': { near: { x: 1 } },
    })) {
      t.deepEqual((await ask(`GET /?${text}`)).body, data, text);
      t.deepEqual((await ask('POST /', form(text))).body, data, text);
    }
    t.deepEqual((await ask('GET /3/4,5')).body, { n: 3, ids: [4, 5] });
    for (const text of ['n=', 'n=0x10', 'n=1.5', 'n=1&n=2', 'n=9007199254740993', 'flag=', 'flag=maybe', 'near={']) {
      const { status, body } = await ask(`GET /?${text}`);
      t.deepEqual([status, body.issues?.[0].path], [400, [text.split('=')[0]]], text);
    }
    t.is((await ask('POST /', { json: { flag: 'false' } })).status, 400, 'JSON has types of its own');
  });
}

test('the items of a list may be JSON text, and a body may be null where the data may', async (t) => {
  const { ask } = await serve(t, (s) => s.on('plot', s.Obj({ nullable: true }, {
    rows: s.Array([s.Array([s.Number()])]), tags: s.Array({ opt: true }, [s.String()]),
  }), same), [route('POST /', 'plot')]);
  t.deepEqual((await ask('POST /?rows=[1,2]&rows=[]&tags=[1]')).body, { rows: [[1, 2], []], tags: ['[1]'] });
  t.deepEqual((await ask('POST /?rows=[1,2]')).body, { rows: [[1, 2]] });
  t.like((await ask('POST /?rows=[1,')).body.issues, [{ path: ['rows', 0] }]);
  t.like(await ask('POST /', { json: null }), { status: 200, text: 'null' });
});

test('a route that names the sources of its fields takes nothing else', async (t) => {
  const from = { id: 'path.key', dry: 'query.dry-run', tenants: 'header.X-Tenant', photo: 'body' };
  const { ask } = await serve(t, (s) => s.on('put', {
    album: s.Integer(), id: s.String(), dry: s.Boolean({ opt: true }), tenants: s.Array([s.String()]),
    photo: { public: s.Boolean() },
  }, same), [route('PUT /:album/:key', 'put', { from, status: 202 })]);
  const expected = { album: 1, id: '2', dry: true, tenants: ['a', 'b'], photo: { public: false } };
  const headers = { 'x-tenant': 'a, b' };
  t.like(await ask('PUT /1/2?dry-run=1&id=9&other=1', {
    json: { public: false }, headers,
  }), { status: 202, body: expected });
  const posted = form('public=false');
  t.deepEqual((await ask('PUT /1/2?dry-run=1', {
    ...posted, headers: { ...posted.headers, ...headers },
  })).body, expected);
  t.like(await ask('PUT /1/2?tenants=a', { json: { public: false } }), {
    status: 400, body: { issues: [{ path: ['tenants'] }] },
  });
});

test('a signal whose data is no object takes the body as it is', async (t) => {
  const setup = (s) => s.on('sum', s.Array([s.Number()]), (all) => all.reduce((a, b) => a + b))
    .on('one', { a: s.Any() }, same);
  const { ask } = await serve(t, setup, [route('POST /sum', 'sum'), route('POST /one', 'one')]);
  t.is((await ask('POST /sum', { json: [1, 2] })).body, 3);
  t.is((await ask('POST /one', { json: 'text' })).status, 400);
});

test('a body is read however it was encoded', async (t) => {
  const { ask } = await serve(t, echo, [route('POST /', 'echo')]);
  const text = '{"name":\r\n"é煎🍵"}\r\n';
  const json = 'application/json';
  for (const [body, headers] of [
    [text, {}],
    [text, form().headers],
    ['name=%C3%A9煎🍵\r\n', form().headers],
    [`\uFEFF${text}`, { 'content-type': 'Application/JSON; charset=UTF-8' }],
    [text, { 'content-type': 'application/merge-patch+json', 'transfer-encoding': 'chunked' }],
    [Buffer.from(`\uFEFF${text}`, 'utf16le'), { 'content-type': json }],
    [gzipSync(text), { 'content-type': json, 'content-encoding': 'gzip' }],
  ]) t.deepEqual((await ask('POST /', { body, headers })).body, { name: 'é煎🍵' }, JSON.stringify(headers));
});

test('bad input gets a 4xx that names the cause', async (t) => {
  const limits = { messageBytes: 1000, depth: 8 };
  const { ask, errors } = await serve(t, echo, [route('POST /:id', 'echo')], { limits });
  const typed = (type, body = '{}') => ({ body, headers: { 'content-type': type } });
  const large = JSON.stringify({ text: 'x'.repeat(1000) });
  for (const [path, options, status, cause] of [
    ['/1', typed('application/json', '{"a":'), 400, /Parse error.*JSON/],
    ['/1', typed('application/json', Buffer.from('{"a":"é"}', 'latin1')), 400, /not valid UTF-8/],
    ['/1', { body: '{}', headers: { 'content-encoding': 'gzip' } }, 400, /not valid gzip/],
    ['/%E0%A4%A', {}, 400, /the path has percent-encoding/],
    ['/1?a=%zz', {}, 400, /the query has percent-encoding/],
    ['/1', form('a=%E9'), 400, /the form has percent-encoding/],
    ['/1', typed('application/xml'), 415, /"application\/xml" is not supported/],
    ['/1', typed('application/json; charset=klingon'), 415, /charset "klingon"/],
    ['/1', { body: '{}', headers: { 'content-encoding': 'lzma' } }, 415, /encoding "lzma"/],
    ['/1', { body: large }, 413, /1000 bytes \(limits.messageBytes\)/],
    ['/1', { body: large, headers: { 'transfer-encoding': 'chunked' } }, 413, /limits.messageBytes/],
    ['/1', { body: gzipSync(large), headers: { 'content-encoding': 'gzip' } }, 413, /limits.messageBytes/],
    ['/1', { body: '['.repeat(500) }, 413, /limits.depth/],
  ]) {
    const answer = await ask(`POST ${path}`, options);
    t.like(answer, {
      status, body: { status }, headers: { 'content-type': 'application/problem+json' },
    }, String(cause));
    t.regex(answer.body.detail, cause);
  }
  t.deepEqual(errors, []);
});

test('__proto__ and constructor are ordinary fields, and no paths', async (t) => {
  const { ask } = await serve(t, echo, [route('POST /a/:id', 'echo')]);
  const { text } = await ask('POST /a/1?constructor=a&toString=b', { body: '{"__proto__":{"admin":true}}' });
  t.deepEqual(JSON.parse(text), JSON.parse('{"constructor":"a","toString":"b","__proto__":{"admin":true},"id":"1"}'));
  t.is((await ask('POST /a/1?__proto__=x&__proto__=y')).text, '{"__proto__":["x","y"],"id":"1"}');
  t.is({}.admin, undefined);
  t.is((await ask('GET /constructor')).status, 404);
});

test('a resource stands for its usual routes and its actions', async (t) => {
  const { ask } = await serve(t, named('index', 'create', 'retrieve', 'update', 'delete', 'import', 'like'), [
    { resource: 'photos', service: 'it', prefix: 'api', id: 'photoId', actions: ['import'], targetedActions: ['like'] },
    { resource: 'notes', service: 'it', prefix: '/users/:user/', signals: { retrieve: 'like', delete: false } },
  ]);
  const one = { photoId: '7' };
  for (const [place, status, body] of [
    ['GET /api/photos', 200, ['index', {}]],
    ['POST /api/photos', 201, ['create', {}]],
    ['GET /api/photos/7', 200, ['retrieve', one]],
    ['PUT /api/photos/7', 200, ['update', one]],
    ['PATCH /api/photos/7', 200, ['update', one]],
    ['DELETE /api/photos/7', 200, ['delete', one]],
    ['POST /api/photos/import', 200, ['import', {}]],
    ['POST /api/photos/7/like', 200, ['like', one]],
    ['GET /users/1/notes/2', 200, ['like', { user: '1', id: '2' }]],
  ]) {
    const answer = await ask(place);
    t.deepEqual([answer.status, answer.body], [status, body], place);
  }
  t.like(await ask('DELETE /users/1/notes/2'), { status: 405, headers: { allow: 'GET, HEAD, PUT, PATCH, OPTIONS' } });
  t.like(await ask('OPTIONS /api/photos'), { status: 204, headers: { allow: 'GET, HEAD, POST, OPTIONS' } });
  t.is((await ask('POST /api/photos//like')).status, 404);
});

test('several APIs share a server, and each hands on what is not its own', async (t) => {
  const { server } = await host(t, { it: named('a', 'b', 'hidden') });
  const [first, second] = ['a', 'b'].map((name) => (
    rest(server.services, { prefix: name, routes: [route('GET /x/:id', name), route('POST /x:sort', name)] })));
  const ask = asker(await listen(t, (request, response) => first(request, response, () => second(request, response))));
  t.deepEqual((await ask('GET /b/x/1')).body, ['b', { id: '1' }]);
  t.deepEqual((await ask('POST /a/x:sort')).body, ['a', {}]);
  t.is((await ask('GET /b/x/%')).status, 400);
  t.is((await ask('POST /', { json: { jsonrpc: '2.0', id: 1, method: 'it.hidden' } })).status, 404);
});

test('a mistake in the options throws at once, and says where', (t) => {
  const refuses = (options, message) => t.throws(() => rest(Services(), options), { message });
  const get = route('GET /a/:id', 'x');
  refuses({ routes: [], prefx: 'a' }, /no option "prefx"/);
  refuses({}, /needs "routes"/);
  refuses({ routes: [get, { ...get, signal: undefined }] }, /^routes\[1\]: A route needs "signal"/);
  refuses({ routes: [get, route('get /a/:other/', 'y')] }, /^routes\[1\]: GET \/a\/:other is routed already/);
  refuses({ routes: [{ ...get, method: 'FETCH' }] }, /one of GET, POST, PUT, PATCH, DELETE as "method"/);
  refuses({ routes: [{ ...get, status: '201' }] }, /a status from 200 to 399/);
  refuses({ routes: [route('GET /a/{id}', 'x')] }, /"{id}" cannot stand in a path/);
  refuses({ routes: [{ ...get, from: { id: 'query' } }] }, /though the path has it/);
  refuses({ routes: [{ ...get, from: { a: 'cookie' } }] }, /a source is path, query, header or body/);
  refuses({ routes: [{ ...get, from: { a: 'path' } }] }, /the path lacks/);
  refuses({ routes: [{ resource: 'a', service: 'it', signals: { list: 'x' } }] }, /"list", which is none of index/);
  refuses({ routes: [], cors: { origins: ['*'] } }, /dangerouslyAllowAnyOrigin/);
  refuses({ routes: [], cors: { origins: [], credentials: 'false' } }, /cors.credentials must be true or false/);
  refuses({ routes: [], cors: { dangerouslyAllowAnyOrigin: true, credentials: true } }, /cannot allow credentials/);
  t.throws(() => rest({ routes: [] }), { message: /takes a client first/ });
});

test('a routes file of format 1 still means what it did', async (t) => {
  const { routes, ...options } = readRoutes(FIXTURE);
  const { ask } = await serve(t, named('search', 'like', 'rename'), routes, options);
  t.deepEqual((await ask('GET /v1/api/photos')).body, ['search', {}]);
  t.deepEqual((await ask('POST /v1/api/photos/1/like')).body, ['like', { photoId: '1' }]);
  const headers = { 'x-tenant': 't', 'origin': 'https://app.example.com' };
  t.like(await ask('PUT /v1/albums/1?dry=no', { json: { name: 'n' }, headers }), {
    status: 202,
    headers: { 'access-control-expose-headers': 'location' },
    body: ['rename', { albumId: '1', dry: 'no', tenant: 't', title: 'n', all: { name: 'n' } }],
  });
  t.is((await ask('GET /v1/spec.json')).body.info.title, 'Galería');
});

test('a routes file is read however it was saved, and a mistake names the file', (t) => {
  const folder = mkdtempSync(join(tmpdir(), 'routes-'));
  t.teardown(() => rmSync(folder, { recursive: true }));
  const read = (content) => {
    writeFileSync(join(folder, 'routes.json'), content);
    return readRoutes(join(folder, 'routes.json'));
  };
  const windows = `\uFEFF${readFileSync(FIXTURE, 'utf8').replaceAll('\n', '\r\n')}`;
  t.deepEqual(read(windows), readRoutes(FIXTURE));
  t.deepEqual(read(Buffer.from(windows, 'utf16le')), readRoutes(FIXTURE));
  t.deepEqual(read(JSON.stringify([route('GET /', 'x')])), { routes: [route('GET /', 'x')] });
  t.throws(() => read('{"routes": [],}'), { message: /routes.json, line 1, column 15/ });
  t.throws(() => read('{"format": 2}'), { message: /routes.json: Its format is 2/ });
  t.throws(() => read('[{"resource": "a"}]'), { message: /routes.json: routes\[0\]: A resource needs "service"/ });
});
