import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { gzipSync } from 'node:zlib';
import { InvokeCommand, LambdaClient as Sdk } from '@aws-sdk/client-lambda';
import test from 'ava';
import { LambdaClient, lambdaHandler } from 'signalyard/lambda';
import { rest } from 'signalyard/rest';
import { asker, listen, route } from '../rest/serving.js';
import { conforms } from '../support/conformance.js';
import { client, host } from '../support/hosting.js';
import { freePort } from '../support/ports.js';
import { refusal, startInvokeApi } from './invoke-api.js';

const aws = await startInvokeApi();
test.after.always(() => aws.close());

function deploy(handler) {
  const name = randomUUID();
  aws.functions.set(name, handler);
  return name;
}

conforms('Lambda', {
  connect: (server) => LambdaClient(deploy(lambdaHandler(server)), aws.options),
  cannot: {
    pushes: 'an invocation has one answer',
    cancellation: 'Lambda cannot stop an invocation',
    disconnection: 'a function does not learn that its invoker has gone',
  },
}, test.serial);

const ROUTES = [
  route('POST /items/:id', 'save'), route('GET /time', 'time'), route('GET /hang', 'hang'),
  route('GET /image', 'image'), route('GET /count/:size', 'count'),
];

function setup(s, ready, notes) {
  s.on('save', { id: s.String(), name: s.String(), tags: s.Array({ opt: true }, [s.String()]) }, async (data, call) => {
    call.head({ status: 201, headers: { 'location': '/items/1', 'set-cookie': ['a=1', 'b=2'] } });
    return { ...data, ...call.meta };
  })
    .on('time', {}, async (_data, { deadline, source }) => ({ left: deadline - Date.now(), address: source.address }))
    .on('hang', {}, () => new Promise(() => {}))
    .on('note', {}, async () => notes.push(await sleep(30, 'noted')))
    .on('image', {}, async (_data, call) => {
      call.head({ headers: { 'content-type': 'image/png' } });
      return Buffer.from([137, 255]);
    }, { result: s.Binary() })
    .on('count', { size: s.Integer() }, async function* ({ size }) {
      for (let n = 0; n < 8; n++) yield 'x'.repeat(size);
    });
  ready();
}

async function start(t, options) {
  const { server } = await host(t, {});
  const notes = [];
  await server.add('it', setup, notes);
  const api = rest(server.services, { routes: ROUTES, meta: ({ headers: { cookie } }) => ({ cookie }) });
  return { notes, server, handler: lambdaHandler(server, { rest: api, ...options }) };
}

const left = (milliseconds) => ({ getRemainingTimeInMillis: () => milliseconds });
const rpc = (method, id) => ({ jsonrpc: '2.0', id, method: `it.${method}` });
const v2 = (method, rawPath, more) => ({
  version: '2.0', rawPath, rawQueryString: '', headers: {},
  requestContext: { stage: '$default', http: { method, sourceIp: '192.0.2.1' } }, ...more,
});
const v1 = (httpMethod, path, more) => ({
  httpMethod, path, headers: null, queryStringParameters: null, body: null,
  requestContext: { stage: 'prod', identity: { sourceIp: '192.0.2.1' } }, ...more,
});

test('the AWS SDK alone calls the handler with plain JSON-RPC', async (t) => {
  const FunctionName = deploy((await start(t)).handler);
  const sdk = new Sdk(aws.options);
  t.teardown(() => sdk.destroy());
  const invoke = async (event) => {
    const { Payload, FunctionError } = await sdk.send(new InvokeCommand({
      FunctionName, Payload: JSON.stringify(event),
    }));
    return FunctionError ? Payload.transformToString() : JSON.parse(Payload.transformToString());
  };
  const data = { id: '1', name: '煎茶' };
  t.deepEqual(await invoke({ ...rpc('save', 0), params: data }), { jsonrpc: '2.0', id: 0, result: data });
  t.like(await invoke([rpc('absent', 1), rpc('note')]), [{ id: 1, error: { code: -32601 } }]);
  t.like(await invoke({ method: 7 }), { error: { code: -32600 } });
  t.regex(await invoke({ source: 'aws.events', detail: {} }), /no kind that lambdaHandler takes.*source, detail/);
});

test('REST is served from an event of format 2.0, with a base64 body, cookies and a stage', async (t) => {
  const { handler } = await start(t);
  const requestContext = { stage: 'prod', http: { method: 'POST' } };
  const result = await handler(v2('POST', '/prod/items/a%2Fb', {
    requestContext,
    rawQueryString: 'tags=a%2Cb&tags=%C3%A9',
    cookies: ['x=1', 'y=2'],
    headers: { 'authorization': 'Bearer a', 'content-type': 'application/json', 'content-encoding': 'gzip' },
    body: gzipSync('{"name":"煎茶"}').toString('base64'),
    isBase64Encoded: true,
  }));
  t.like(result, {
    statusCode: 201, cookies: ['a=1', 'b=2'], headers: { location: '/items/1' }, isBase64Encoded: false,
  });
  t.deepEqual(JSON.parse(result.body), {
    id: 'a/b', name: '煎茶', tags: ['a,b', 'é'], authorization: 'Bearer a', cookie: 'x=1; y=2',
  });
  t.like(await handler(v2('GET', '/image')), { body: 'if8=', isBase64Encoded: true });
  t.like(await handler(v2('HEAD', '/image')), { statusCode: 200, body: '' });
  const document = await handler(v2('GET', '/prod/openapi.json', {
    requestContext: { stage: 'prod', http: { method: 'GET' } },
  }));
  t.deepEqual(JSON.parse(document.body).servers, [{ url: '/prod' }]);
});

test('REST is served from an event of format 1.0, whose query and body are decoded already', async (t) => {
  const { handler } = await start(t);
  const result = await handler(v1('POST', '/items/thé vert', {
    headers: { 'Content-Type': 'application/json; charset=ISO-8859-1', 'User-Agent': '煎' },
    queryStringParameters: { tags: '100%' },
    multiValueQueryStringParameters: { tags: ['a&b+c', '100%'] },
    body: '{"name":"é"}',
  }));
  t.like(result, { statusCode: 201, multiValueHeaders: { 'set-cookie': ['a=1', 'b=2'] } });
  t.deepEqual(JSON.parse(result.body), { id: 'thé vert', name: 'é', tags: ['a&b+c', '100%'] });
  t.is((await handler(v1('POST', '/items/1', { body: '{' }))).statusCode, 400);
  t.is((await handler(v1('POST', '/items/1', { body: 'x'.repeat(5_000_000) }))).statusCode, 413);
});

test('JSON-RPC by HTTP is on without a REST API, and beside one only if asked for', async (t) => {
  const { handler, server } = await start(t);
  const event = v2('POST', '/', { body: JSON.stringify(rpc('time', 1)) });
  t.is((await handler(event)).statusCode, 404);
  for (const taking of [lambdaHandler(server), (await start(t, { jsonRpc: true })).handler]) {
    t.is(JSON.parse((await taking(event)).body).result.address, '192.0.2.1');
  }
  const origin = 'https://app.example.com';
  const fromPage = { ...event, headers: { origin, host: 'api.example.com' } };
  t.is((await lambdaHandler(server)(fromPage)).statusCode, 403);
  const allowed = await lambdaHandler(server, { cors: { origins: [origin] } })(fromPage);
  t.is(allowed.headers['access-control-allow-origin'], origin);
  t.regex((await lambdaHandler(server, { docs: true })(v2('GET', '/docs/'))).body, /<html/);
  t.throws(() => lambdaHandler(server, { routes: [] }), { message: /no option "routes"/ });
});

test('each call gets its deadline from the time that its own invocation has left', async (t) => {
  const { handler } = await start(t, { jsonRpc: true });
  const ways = [
    async (signal, time) => handler(rpc(signal, 1), left(time)),
    async (signal, time) => handler({ ...rpc(signal, 1), meta: { timeout: null } }, left(time)),
    async (signal, time) => JSON.parse((await handler(v2('POST', '/', {
      body: JSON.stringify(rpc(signal, 1)),
    }), left(time))).body),
    async (signal, time) => {
      const { statusCode, body } = await handler(v1('GET', `/${signal}`), left(time));
      return statusCode === 504 ? { error: { code: -32001 } } : { result: JSON.parse(body) };
    },
  ];
  await Promise.all(ways.map(async (call) => {
    const [short, long, late] = await Promise.all([call('time', 10_000), call('time', 25_000), call('hang', 150)]);
    t.true(short.result.left < 10_000 && long.result.left > 10_000 && long.result.left < 25_000);
    t.is(late.error.code, -32001);
  }));
});

test('a notification has been handled before the invocation ends', async (t) => {
  const { handler, notes } = await start(t, { jsonRpc: true });
  t.is(await handler(rpc('note')), null);
  t.is(notes.length, 1);
  t.is((await handler(v2('POST', '/', { body: JSON.stringify(rpc('note')) }))).statusCode, 204);
  t.is(notes.length, 2);
});

test('a notification that fails, fails its invocation, unless answers would be lost with it', async (t) => {
  const { server, errors } = await host(t, {
    it: (s) => s.on('note', {}, () => Promise.reject(new Error('a secret')))
      .on('hang', {}, () => new Promise(() => {})),
  });
  const handler = lambdaHandler(server);
  const error = await t.throwsAsync(handler(rpc('note')));
  t.is(error.type, 'internal');
  t.notRegex(error.message, /secret/);
  t.is(errors[0].message, 'a secret');
  t.like(await t.throwsAsync(handler([rpc('absent')])), { type: 'unknown_signal' });
  t.like(await t.throwsAsync(handler(rpc('hang'), { getRemainingTimeInMillis: () => 150 })), { type: 'timeout' });
  t.like(await handler([rpc('note'), { jsonrpc: '2.0', id: 1, method: 'rpc.health' }]), [{ id: 1 }]);
  t.is(await handler({ jsonrpc: '2.0', method: 'rpc.event', params: { service: 'it', name: 'unwanted' } }), null);
});

test("an HTTP API's named stage is taken off a path of format 1.0, and a REST API's path is left alone", async (t) => {
  const { handler } = await start(t);
  const statusOf = async (more) => (await handler(v1('GET', '/prod/time', more))).statusCode;
  t.deepEqual([await statusOf({ version: '1.0' }), await statusOf()], [200, 404]);
});

test('a stream comes as one body of events, unless Lambda could not carry it', async (t) => {
  const { handler } = await start(t);
  t.is((await handler(v2('GET', '/count/1'))).body, `${'data: "x"\n\n'.repeat(8)}event: end\ndata: null\n\n`);
  const { statusCode, body } = await handler(v2('GET', '/count/1000000'));
  t.like({ statusCode, ...JSON.parse(body) }, { statusCode: 500, errorType: 'too_large' });
});

test("a REST API in front of a function gets its handlers' statuses and headers", async (t) => {
  const services = client(t);
  services.connect('it', LambdaClient(deploy((await start(t)).handler), aws.options));
  const ask = asker(await listen(t, rest(services, { routes: ROUTES })));
  t.like(await ask('POST /items/1?tags=a', { json: { name: 'n' } }), {
    status: 201, headers: { location: '/items/1' }, text: '{"id":"1","name":"n","tags":["a"]}',
  });
  t.regex((await ask('GET /count/1')).text, /^(data: "x"\n\n){8}event: end/);
});

test('LambdaClient signs its invocations, names the version, and sends notifications as events', async (t) => {
  const name = deploy((await start(t)).handler);
  const services = client(t);
  await services.connect('it', LambdaClient(name, { ...aws.options, qualifier: 'live' })).time();
  await services.notify('it', 'time');
  t.deepEqual(aws.invocations.filter((invocation) => invocation.name === name), (
    ['RequestResponse', 'Event'].map((type) => ({ name, qualifier: 'live', type, isSigned: true }))));
});

test('a call is sent again if Lambda throttled it, and never if it may have run', async (t) => {
  const { handler } = await start(t);
  const attempt = async (failure) => {
    let attempts = 0;
    const name = deploy((event) => (event.method === 'it.time' && ++attempts === 1 ? failure() : handler(event)));
    const outcome = await client(t).connect('it', LambdaClient(name, aws.options)).time()
      .then(() => 'ok', ({ type }) => type);
    return [outcome, attempts];
  };
  const throwing = (error) => () => Promise.reject(error);
  t.deepEqual(await attempt(throwing(refusal(429, 'TooManyRequestsException', 'Rate exceeded'))), ['ok', 2]);
  t.deepEqual(await attempt(throwing(refusal(500, 'ServiceException', 'Oops'))), ['unavailable', 1]);
  t.deepEqual(await attempt(throwing(refusal(413, 'RequestTooLargeException', 'Too large'))), ['too_large', 1]);
  t.deepEqual(await attempt(throwing(new Error('Out of memory'))), ['internal', 1]);
  t.deepEqual(await attempt(throwing(new Error('Task timed out after 3.00 seconds'))), ['timeout', 1]);
  t.deepEqual(await attempt(() => ({ statusCode: 200 })), ['unavailable', 1]);
});

test('a missing function or an unreachable endpoint is unavailable, with the cause', async (t) => {
  const call = (options) => client(t, { retry: false })
    .connect('it', LambdaClient('absent', { ...aws.options, ...options })).any();
  await t.throwsAsync(call(), {
    message: /lambda:absent is unavailable: ResourceNotFoundException: Function not found/,
  });
  await t.throwsAsync(call({ endpoint: `http://127.0.0.1:${await freePort()}` }), { message: /ECONNREFUSED/ });
});
