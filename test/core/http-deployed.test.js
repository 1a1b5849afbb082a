import { once } from 'node:events';
import { createServer, request as send } from 'node:http';
import { createServer as createSecureServer } from 'node:https';
import { connect } from 'node:net';
import { buffer, json } from 'node:stream/consumers';
import { brotliCompressSync, createGzip, deflateSync, gunzipSync, gzipSync } from 'node:zlib';
import test from 'ava';
import express4 from 'express4';
import { HTTPClient, WebSocketClient } from 'signalyard';
import { rest } from 'signalyard/rest';
import { certificates } from '../support/certificates.js';
import { client, host } from '../support/hosting.js';
import { until } from '../support/waiting.js';
import { listening, post, request, sampler } from './wire.js';

const WORDS = 'café 漢字 🚂';
const GZIP = { 'accept-encoding': 'gzip' };
const JSON_TYPE = { 'content-type': 'application/json' };

const site = async (t, listener) => `http://127.0.0.1:${await listening(t, createServer(listener))}`;
const remote = (t, channel, options) => client(t, { retry: false, ...options }).connect('sampler', channel);

/** Resolves to the response, with its body as it came. */
async function ask(url, headers, body) {
  const [response] = await once(send(url, { method: body ? 'POST' : 'GET', headers }).end(body), 'response');
  return response;
}

/** A server that redirects `/to/STATUS?LOCATION` and `/loop`, and is the endpoint elsewhere. */
async function redirecting(t) {
  const { server } = await host(t, { sampler });
  const handler = server.httpHandler();
  const seen = [];
  const url = await site(t, (incoming, response) => {
    seen.push([incoming.url, incoming.headers.authorization]);
    const [, status, location] = /^\/to\/(\d+)\?(.*)/.exec(incoming.url) ?? [];
    if (incoming.url === '/loop') response.writeHead(307, { location: 'loop' }).end();
    else if (status) response.writeHead(Number(status), { location }).end('<h1>Moved</h1>');
    else handler(incoming, response);
  });
  return { url, seen };
}

test('a 307 or 308 within the origin is followed, with the calls and their headers', async (t) => {
  const { url, seen } = await redirecting(t);
  const sampled = remote(t, HTTPClient(`${url}/to/307?/to/308?${url}/rpc`, { headers: { authorization: 'mine' } }));
  t.deepEqual(await Promise.all([sampled.echo(1), sampled.echo(WORDS)]), [1, WORDS]);
  t.deepEqual(seen.at(-1), ['/rpc', 'mine']);
});

test('no redirect takes a call to another origin, round in circles, or into a GET', async (t) => {
  const [{ url, seen }, other] = await Promise.all([redirecting(t), redirecting(t)]);
  for (const [path, status, message] of [
    [`/to/307?${other.url}/`, 307, /to another origin, http:\/\/127\.0\.0\.1:\d+\)/],
    [`/to/308?${other.url.replace('http:', '')}/`, 308, /to another origin/],
    [`/to/308?${url.replace('http:', 'https:')}/`, 308, /to another origin/],
    ['/loop', 307, /after 5 redirects/],
    ['/to/302?/rpc', 302, /HTTP 302 Found/],
  ]) {
    t.like(await t.throwsAsync(remote(t, url + path).echo(1), { message }), { type: 'unavailable', data: { status } });
  }
  t.deepEqual(other.seen, []);
  t.false(seen.some(([path]) => path === '/rpc'));
});

test('a compressed answer is read, and a damaged one fails with the cause', async (t) => {
  const call = async (encoding, encode) => remote(t, await site(t, async (incoming, response) => {
    const answer = JSON.stringify({ jsonrpc: '2.0', id: (await json(incoming)).id, result: WORDS });
    response.writeHead(200, { 'content-encoding': encoding }).end(encode(answer));
  })).echo();
  for (const [encoding, encode] of Object.entries({ GZIP: gzipSync, deflate: deflateSync, br: brotliCompressSync })) {
    t.is(await call(encoding, encode), WORDS, encoding);
  }
  await t.throwsAsync(call('gzip', String), { message: /not valid gzip/ });
  await t.throwsAsync(call('gzip', (text) => gzipSync(text).subarray(0, -9)), { message: /not valid gzip/ });
  await t.throwsAsync(call('lzma', String), { message: /"lzma" of its answer is not supported/ });
});

test('an answer that inflates past the limit fails, and is read no further', async (t) => {
  for (const type of ['application/json', 'application/x-ndjson']) {
    let isDropped = false;
    const url = await site(t, (_incoming, response) => {
      response.on('close', () => (isDropped = true));
      response.writeHead(200, { 'content-type': type, 'content-encoding': 'gzip' });
      const gzip = createGzip();
      gzip.pipe(response);
      gzip.write(Buffer.alloc(5_000_000, 'x'), () => gzip.flush());
    });
    t.like(await t.throwsAsync(remote(t, url, { limits: { messageBytes: 50_000 } }).echo()), { type: 'too_large' });
    await until(() => isDropped);
  }
});

test('only a large answer is compressed, and only for a client that asks', async (t) => {
  const { server } = await host(t, { sampler });
  const routes = [{ method: 'GET', path: '/fill', service: 'sampler', signal: 'fill' }];
  const open = async (compress) => (
    (await server.listenHTTP({ compress, docs: true, fallback: rest(server.services, { routes, compress }) })).url);
  const [url, never] = [await open(), await open(false)];
  const forms = {
    'JSON-RPC': (at, length, headers) => ask(at, headers, request(1, 'sampler.fill', { length })),
    lines: (at, length, headers) => forms['JSON-RPC'](at, length, { ...headers, accept: 'application/x-ndjson' }),
    REST: (at, length, headers) => ask(`${at}/fill?length=${length}`, headers),
  };
  for (const [name, fill] of Object.entries(forms)) {
    for (const length of [10_000, 500_000]) {
      const response = await fill(url, length, { 'accept-encoding': 'br, GZip;q=0.5' });
      t.like(response.headers, { 'content-encoding': 'gzip', vary: 'Accept-Encoding' }, name);
      const answer = JSON.parse(gunzipSync(await buffer(response)));
      t.is((answer.result ?? answer).length, length, name);
    }
    const refusing = { 'accept-encoding': '*, gzip;q=0' };
    for (const plain of [[url, 100, GZIP], [url, 50_000, {}], [url, 50_000, refusing], [never, 50_000, GZIP]]) {
      const answer = await json(await fill(...plain));
      t.is((answer.result ?? answer).length, plain[1], name);
    }
  }
});

test('our client asks for no compression by itself', async (t) => {
  const { server } = await host(t, { sampler: (s) => s.on('asked', {}, (_data, call) => Object.keys(call.headers)) });
  t.false((await remote(t, (await server.listenHTTP()).url).asked()).includes('accept-encoding'));
});

test('a compressed batch holds no answer back for a later one, and a stream is not compressed', async (t) => {
  let release;
  const released = new Promise((resolve) => (release = resolve));
  const large = 'x'.repeat(20_000);
  const { server } = await host(t, {
    sampler: (s) => s.on('now', {}, () => large).on('later', {}, () => released).on('items', {}, async function* () {
      yield large;
    }),
  });
  const handler = server.httpHandler();
  const responses = [];
  const url = await site(t, (incoming, response) => handler(incoming, responses[responses.push(response) - 1]));
  const sampled = remote(t, HTTPClient(url, { headers: GZIP }));
  const [now, later] = [sampled.now(), sampled.later()];
  t.is(await now, large);
  release('later');
  t.is(await later, 'later');
  t.is(responses.at(-1).getHeader('content-encoding'), 'gzip');
  for await (const item of sampled.items.stream()) t.is(item, large);
  t.is(responses.at(-1).getHeader('content-encoding'), undefined);
});

/** A forward proxy that reaches nothing but `port` on loopback, and wants a password. */
async function forwardProxy(t, port, tls) {
  const seen = [];
  const admits = ({ method, url, headers }) => (
    seen.push(`${method} ${url}`) && headers['proxy-authorization'] === `Basic ${btoa('me:p@ss')}`);
  const proxy = (tls ? createSecureServer(tls) : createServer()).on('request', (incoming, response) => {
    if (!admits(incoming)) return response.writeHead(407).end();
    const { 'proxy-authorization': _, ...headers } = incoming.headers;
    const onward = { host: '127.0.0.1', port, method: 'POST', path: new URL(incoming.url).pathname, headers };
    incoming.pipe(send(onward, (answer) => answer.pipe(response.writeHead(answer.statusCode, answer.headers))));
  }).on('connect', (incoming, socket) => {
    if (!admits(incoming)) return socket.end('HTTP/1.1 407 Proxy Authentication Required\r\n\r\n');
    socket.write('HTTP/1.1 200 OK\r\n\r\n');
    socket.pipe(connect(port, '127.0.0.1').on('error', () => socket.destroy())).pipe(socket);
  });
  return { seen, url: `http://me:p%40ss@127.0.0.1:${await listening(t, proxy)}` };
}

test('HTTP and WebSocket go through a forward proxy, with TLS from end to end', async (t) => {
  const { ca, localhost } = await certificates({ localhost: 'DNS:localhost' });
  const { server } = await host(t, { sampler: (s) => s.on('asked', {}, (_data, call) => call.headers) });
  for (const [scheme, Client] of [['http', HTTPClient], ['ws', WebSocketClient]]) {
    for (const tls of [undefined, { ca }]) {
      const { port } = await server.listenHTTP({ tls: tls && localhost });
      const { url: proxy, seen } = await forwardProxy(t, port);
      const url = `${scheme}${tls ? 's' : ''}://localhost:${port}`;
      const headers = await remote(t, Client(url, { proxy, tls })).asked();
      t.like(headers, { host: `localhost:${port}`, 'proxy-authorization': undefined });
      t.is(seen[0], url.startsWith('http:') ? `POST ${url}/` : `CONNECT localhost:${port}`);
      const wrong = Client(url, { proxy: proxy.replace('me:', 'you:'), tls });
      t.notRegex((await t.throwsAsync(remote(t, wrong).asked(), { message: /HTTP 407/ })).message, /p(@|%40)ss/);
      if (!tls) continue;
      await t.throwsAsync(remote(t, Client(url, { proxy })).asked(), { message: /certificate/ });
      const misnamed = Client(url.replace('localhost', '127.0.0.1'), { proxy, tls });
      await t.throwsAsync(remote(t, misnamed).asked(), { message: /does not match/ });
    }
  }
  t.throws(() => HTTPClient('localhost', 1, { proxy: 'socks5://localhost' }), { message: /starts with http:/ });
});

test.serial("the environment's proxy is used only if asked for, and no_proxy holds", async (t) => {
  const { server } = await host(t, { sampler });
  const { url, port } = await server.listenHTTP();
  const { url: proxy, seen } = await forwardProxy(t, port);
  const before = { ...process.env };
  t.teardown(() => (process.env = before));
  for (const [options, exempt, requests] of [
    [{}, '', 0], [{ proxy: 'env' }, '', 1], [{ proxy: 'env' }, 'host, localhost:1', 1],
    [{ proxy: 'env' }, 'a.test, .LOCALHOST', 0], [{ proxy: 'env' }, `localhost:${port}`, 0], [{ proxy: 'env' }, '*', 0],
  ]) {
    Object.assign(process.env, { http_proxy: proxy, no_proxy: exempt });
    t.is(await remote(t, HTTPClient(url, options)).echo(1), 1);
    t.is(seen.splice(0).length, requests, exempt);
  }
});

test('a request that earlier middleware has touched works, or fails at once with the cause', async (t) => {
  const { server } = await host(t, { sampler });
  const routes = [{ method: 'POST', path: '/echo', service: 'sampler', signal: 'echo' }];
  const touches = {
    paused: [(incoming, next) => (incoming.pause(), setImmediate(next))],
    decoded: [(incoming, next) => (incoming.setEncoding('utf8'), next())],
    latin1: [(incoming, next) => (incoming.setEncoding('latin1'), next())],
    tapped: [(incoming, next) => (incoming.on('data', () => {}), next())],
    watched: [(incoming, next) => (incoming.on('readable', () => {}), setImmediate(next))],
    peeked: [(incoming, next) => incoming.once('readable', () => (incoming.unshift(incoming.read(1)), next()))],
    ascii: [(incoming, next) => (incoming.setEncoding('ascii'), next()), /decoded the body before/],
    nibbled: [(incoming, next) => incoming.once('readable', () => (incoming.read(1), next())), /read the body before/],
    drained: [(incoming, next) => incoming.on('end', next).resume(), /read the body before/],
  };
  for (const [name, [touch, failure]] of Object.entries(touches)) {
    // This parser passes over JSON, and leaves `{}` as the body.
    const app = express4().use(express4.urlencoded({ extended: false }))
      .use((incoming, _response, next) => touch(incoming, next));
    const url = await site(t, app.use(rest(server.services, { routes }), server.httpHandler()));
    for (const text of [WORDS, WORDS.repeat(10_000)]) {
      const called = await post(url, request(1, 'sampler.echo', { text }), JSON_TYPE);
      const routed = await post(`${url}/echo`, JSON.stringify({ text }), JSON_TYPE);
      if (!failure) t.true(called.body.result?.text === text && routed.body.text === text, name);
      else for (const message of [called.body.error.message, routed.body.detail]) t.regex(message, failure, name);
    }
  }
});
