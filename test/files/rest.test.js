// What REST does with files beyond the plain case, and its envelope, actions and stacks.
import { once } from 'node:events';
import { request } from 'node:http';
import { Readable } from 'node:stream';
import { text } from 'node:stream/consumers';
import test from 'ava';
import { guard, ServiceError } from 'signalyard';
import { rest } from 'signalyard/rest';
import { asker, listen, route, serve } from '../rest/serving.js';
import { client, host } from '../support/hosting.js';
import { until } from '../support/waiting.js';
import { gatewayTo } from './ways.js';

const formOf = (...parts) => parts.reduce((form, part) => (form.append(...part), form), new FormData());
const FILE = new File(['abc'], 'a.txt', { type: 'text/plain' });

async function start(t, options) {
  const reads = [];
  const put = ({ file, ...others }) => {
    const read = file ? text(file) : Promise.resolve();
    reads.push(read);
    return read.then((content) => ({ content, ...others }));
  };
  const served = await serve(t, (s) => {
    const file = s.File({ maxBytes: 100, types: ['text/*'] });
    s.on('put', { file, n: s.Integer({ opt: true }) }, put)
      .on('edit', { file: s.File({ opt: true }), n: s.Integer() }, put)
      .on('guarded', { file }, put, { guard: guard('nobody', () => false) })
      .on('get', {}, () => FILE, { result: s.File() })
      .on('breaks', { size: s.Integer({ opt: true }) }, ({ size }) => ({
        type: 'a/b', size, stream: Readable.from((async function* () {
          yield 'abc';
          throw new Error('the disk failed');
        })()),
      }), { result: s.File() })
      .on('count', {}, async function* () {
        yield 1;
        throw new ServiceError('No more', { type: 'conflict' });
      });
  }, [
    ...['put', 'edit', 'guarded'].map((signal) => route(`POST /${signal}`, signal)),
    ...['get', 'breaks', 'count'].map((signal) => route(`GET /${signal}`, signal)),
    route('POST /named', 'put', { from: { file: 'body.upload', n: 'body.count' } }),
    route('POST /whole', 'put', { from: { file: 'body', n: 'query' } }),
    route('POST /without', 'edit', { from: { n: 'query' } }),
  ], options);
  const post = async (path, body, headers) => (await fetch(served.url + path, { method: 'POST', body, headers })).json();
  return { ...served, post, reads };
}

test('a route takes its file from where `from` says, and an optional one may be left out', async (t) => {
  const { post } = await start(t);
  t.deepEqual(await post('/named', formOf(['count', '2'], ['upload', FILE])), { content: 'abc', n: 2 });
  t.deepEqual(await post('/whole?n=2', FILE), { content: 'abc', n: 2 });
  t.deepEqual(await post('/whole?n=2', formOf(['file', FILE])), { content: 'abc', n: 2 });
  t.deepEqual(await post('/without?n=2', formOf(['file', FILE])), { n: 2 });
  t.deepEqual(await post('/edit', formOf(['n', '2'])), { n: 2 });
  t.deepEqual(await post('/edit', '{"n":2}', { 'content-type': 'application/json' }), { n: 2 });
  t.deepEqual(await post('/put', '', { 'content-type': 'text/plain' }), { content: '' });
});

test('a file that cannot be taken gets the status and the words for its cause', async (t) => {
  const { post } = await start(t);
  const refusals = [
    [['/put', 'x'.repeat(101)], 413, /over the limit of 100 bytes/],
    [['/put', formOf(['file', new File(['x'.repeat(101)], 'b', FILE)])], 413, /over the limit of 100 bytes/],
    [['/put', FILE, { 'content-type': 'image/png' }], 400, /text\/\*, not image\/png/],
    [['/put', formOf(['other', FILE])], 400, /in the part "file"/],
    [['/put', formOf(['file', FILE], ['file', FILE])], 400, /send one file/],
    [['/put', formOf(['n', '1'])], 400, /file is required/],
    [['/put', 'abc', { 'content-type': 'multipart/form-data' }], 400, /form is not valid/],
    [['/put', formOf(['file', FILE]), { origin: 'http://other.test' }], 403, /origin/i],
  ];
  for (const [asked, status, words] of refusals) {
    const problem = await post(...asked);
    t.is(problem.status, status);
    t.regex(problem.detail, words);
  }
});

test('a guard answers before the body has come, and a body that breaks off is never whole', async (t) => {
  const { url, reads } = await start(t);
  const begin = (path, type, start) => {
    const outgoing = request(url + path, { method: 'POST', headers: { 'content-type': type } }).on('error', () => {});
    outgoing.write(start);
    t.teardown(() => outgoing.destroy());
    return outgoing;
  };
  const part = '--b\r\ncontent-disposition: form-data; name="file"; filename="a"\r\ncontent-type: text/plain\r\n\r\nabc';
  for (const body of [['text/plain', 'abc'], ['multipart/form-data; boundary=b', part]]) {
    t.is((await once(begin('/guarded', ...body), 'response'))[0].statusCode, 401);
    const outgoing = begin('/put', ...body);
    await until(() => reads.length);
    outgoing.destroy();
    await t.throwsAsync(reads.pop());
  }
  const [unclosed] = await once(begin('/put', 'multipart/form-data; boundary=b', part).end(), 'response');
  t.regex(await text(unclosed), /form is not valid/);
  await t.throwsAsync(reads.pop());
});

test('a download answers HEAD, and one that breaks off is never a whole response', async (t) => {
  const { ask, url } = await start(t);
  t.like(await ask('HEAD /get'), { status: 200, text: '', headers: { 'content-length': '3', 'content-type': 'text/plain' } });
  for (const query of ['', '?size=3', '?size=9']) {
    const outcome = await fetch(`${url}/breaks${query}`).then(async (it) => (await it.text(), it.status)).catch(() => 'cut');
    t.true(['cut', 500].includes(outcome), `${outcome}`);
  }
});

test('an envelope shapes results and every error, leaves files and items alone, and shows in OpenAPI', async (t) => {
  const envelope = {
    result: (data, { signal }) => ({ signal, data }),
    error: ({ errorType }) => ({ error: errorType }),
  };
  const { ask } = await start(t, { envelope });
  t.deepEqual((await ask('POST /edit', { json: { n: 1 } })).body, { signal: 'edit', data: { n: 1 } });
  t.like(await ask('POST /edit', { json: {} }), { status: 400, text: '{"error":"invalid_params"}' });
  t.like(await ask('GET /nowhere'), { status: 404, text: '{"error":"not_found"}' });
  t.is((await ask('GET /get')).text, 'abc');
  t.is((await ask('GET /count')).text, 'data: 1\n\nevent: error\ndata: {"error":"conflict"}\n\n');
  const { responses } = (await ask('GET /openapi.json')).body.paths['/edit'].post;
  for (const status of [200, '4XX']) t.deepEqual(responses[status].content, { 'application/json': { schema: {} } });
});

test('an envelope that throws or gives a promise is reported, and the caller gets a plain problem', async (t) => {
  const { ask, errors } = await start(t, { envelope: { result: async () => ({}), error: () => JSON.parse('{') } });
  t.like((await ask('POST /edit', { json: { n: 1 } })).body, { status: 500, errorType: 'internal' });
  t.deepEqual(errors.map(({ name }) => name), ['TypeError', 'SyntaxError']);
});

test('an action and a targeted action share a name, with one signal or two', async (t) => {
  const setup = (s) => s.on('archive', s.Any(), (data) => ['archive', data]).on('one', s.Any(), (data) => ['one', data]);
  const resource = { service: 'it', actions: ['archive'], targetedActions: ['archive'] };
  const { ask } = await serve(t, setup, [
    { ...resource, resource: 'a' },
    { ...resource, resource: 'b', signals: { ':id/archive': 'one' } },
  ]);
  const answers = await Promise.all(['a', 'a/7', 'b', 'b/7'].map((path) => ask(`POST /${path}/archive`, { json: {} })));
  t.deepEqual(answers.map(({ body }) => body),
    [['archive', {}], ['archive', { id: '7' }], ['archive', {}], ['one', { id: '7' }]]);
});

test("show.stack gives the handler's stack only where every server on the way exposes errors", async (t) => {
  function failingHandler({ isOwn }) {
    throw isOwn ? new ServiceError('No', { type: 'conflict' }) : new Error('No');
  }
  const shows = async (services, isOwn, show = { stack: true }) => {
    const routes = [route('POST /', 'fail', { service: 'locker' })];
    const { text: answer } = await asker(await listen(t, rest(services, { routes, show })))('POST /', { json: { isOwn } });
    return answer.includes('failingHandler');
  };
  const at = (url) => {
    const services = client(t);
    services.connect('locker', url);
    return services;
  };
  for (const exposeErrors of [true, false]) {
    const { server } = await host(t, { locker: (s) => s.on('fail', s.Any(), failingHandler) }, { exposeErrors });
    const { url } = await server.listenTCP();
    const gateway = await gatewayTo(t, url, { exposeErrors: true });
    for (const services of [at(url), at(gateway.url)]) {
      for (const isOwn of [true, false]) t.is(await shows(services, isOwn), exposeErrors);
    }
    t.false(await shows(at((await gatewayTo(t, url)).url), true));
    t.false(await shows(at(url), true, {}));
    if (exposeErrors) t.true(await shows(server.services, true));
  }
});
