import { setTimeout as sleep } from 'node:timers/promises';
import test from 'ava';
import { guard, ServiceError, WebSocketClient } from 'signalyard';
import { rest } from 'signalyard/rest';
import { client, host } from '../support/hosting.js';
import { until } from '../support/waiting.js';
import { gatewayTo } from './ways.js';

const COOKIE = 'session=a%20b; Path=/; HttpOnly; SameSite=Lax';
const LINES = { accept: 'application/x-ndjson' };
const signedIn = guard('signedIn', ({ cookies }) => cookies.get('session') === 'a b' && { user: 'ada' });
const startSession = (cookies) => cookies.set('session', 'a b');

const locker = (s) => s
  .on('login', { isWrong: s.Boolean({ opt: true }) }, async ({ isWrong }, { cookies }) => {
    await sleep(20);
    if (!isWrong) startSession(cookies);
    return !isWrong;
  })
  .on('signUp', {}, (_data, { cookies }) => (cookies.set('session', 'a b'), Math.random()), { once: true })
  .on('expel', {}, (_data, { cookies }) => {
    cookies.delete('session');
    throw new ServiceError('Expelled', { type: 'forbidden' });
  })
  .on('late', {}, (_data, { cookies }) => void setTimeout(() => startSession(cookies), 20))
  .on('quick', {}, () => 'quick')
  .on('me', {}, (_data, { context }) => context.user, { guard: signedIn });

const request = (signal, params, id = 1) => ({ jsonrpc: '2.0', id, method: `locker.${signal}`, params });
const post = async (url, body, headers) => {
  const response = await fetch(url, { method: 'POST', body: JSON.stringify(body), headers });
  return { status: response.status, cookies: response.headers.getSetCookie(), text: await response.text() };
};

const DOORS = {
  directly: async (_t, server) => (await server.listenHTTP()).url,
  'through a gateway': async (t, server) => (await gatewayTo(t, (await server.listenTCP()).url)).url,
  'through two gateways': async (t, server) => (
    (await gatewayTo(t, (await gatewayTo(t, (await server.listenHTTP()).url)).url)).url),
};

for (const [name, open] of Object.entries(DOORS)) {
  test(`${name}: a login sets a cookie, even in a batch and after one that failed, and a guard reads it`, async (t) => {
    const { server, errors } = await host(t, { locker });
    const url = await open(t, server);
    const batch = (params, headers) => post(url, [request('quick'), request('login', params, 2)], headers);
    t.deepEqual((await batch({ isWrong: true }, LINES)).cookies, []);
    for (const headers of [LINES, {}]) t.deepEqual((await batch({}, headers)).cookies, [COOKIE]);
    t.regex((await post(url, request('me'), { cookie: 'other=1; session=a%20b' })).text, /"ada"/);
    t.regex((await post(url, request('me'))).text, /unauthorized/);
    const socket = WebSocketClient(url.replace('http', 'ws'), { headers: { cookie: 'session=a%20b' } });
    t.is(await client(t).connect('locker', socket).me(), 'ada');
    t.deepEqual(errors, []);
  });

  test(`${name}: a failure keeps its cookie, and the repeat of a once call gets that of the first`, async (t) => {
    const url = await open(t, (await host(t, { locker })).server);
    t.regex((await post(url, request('expel'))).cookies[0], /^session=; Max-Age=0;/);
    const first = await post(url, request('signUp'), { 'idempotency-key': 'k' });
    t.deepEqual(first.cookies, [COOKIE]);
    t.deepEqual(await post(url, request('signUp'), { 'idempotency-key': 'k' }), first);
  });

  test(`${name}: a page that poses as a gateway is not shown the cookie, and cannot claim one`, async (t) => {
    const url = await open(t, (await host(t, { locker })).server);
    const meta = { cookie: 'session=a%20b', head: true };
    const posing = (signal) => post(url, { ...request(signal), meta }, { ...LINES, origin: url });
    t.notRegex((await posing('login')).text, /session/);
    t.regex((await posing('me')).text, /unauthorized/);
  });
}

test('REST sets and reads cookies, with the service in this process or another', async (t) => {
  const { server } = await host(t, { locker });
  const remote = client(t);
  remote.connect('locker', (await server.listenTCP()).url);
  const routes = ['login', 'me', 'expel'].map((signal) => ({ method: 'POST', path: `/${signal}`, service: 'locker', signal }));
  for (const services of [server.services, remote]) {
    const { url } = await server.listenHTTP({ fallback: rest(services, { routes }) });
    const json = { 'content-type': 'application/json' };
    t.deepEqual((await post(`${url}/login`, {}, json)).cookies, [COOKIE]);
    t.is((await post(`${url}/me`, {}, { ...json, cookie: 'session=a%20b' })).text, '"ada"');
    t.is((await post(`${url}/me`, {}, json)).status, 401);
    t.regex((await post(`${url}/expel`, {}, json)).cookies[0], /^session=; Max-Age=0;/);
  }
});

test('where a cookie cannot be set, the call succeeds and onError hears of it', async (t) => {
  const { server, errors } = await host(t, { locker });
  const [tcp, http] = await Promise.all([server.listenTCP(), server.listenHTTP()]);
  const gateway = await gatewayTo(t, tcp.url);
  for (const url of [tcp.url, http.url, gateway.url]) {
    t.true(await client(t).connect('locker', url.replace('http', 'ws')).login());
  }
  await post(http.url, request('late'));
  await until(() => errors.length === 3);
  t.deepEqual([...gateway.errors, ...errors].map(({ message }) => message.replace(/.*"session".* because /, '')),
    [...Array(3).fill('its call did not come by an HTTP request'), 'the response had begun']);
});

test('a cookie that would break its header, or that a browser would drop, is refused', async (t) => {
  const set = ({ cookie }, { cookies }) => cookies.set(...cookie);
  const { server, errors } = await host(t, { locker: (s) => s.on('set', { cookie: s.Any() }, set) });
  const { url } = await server.listenHTTP();
  const tried = async (...cookie) => (await post(url, request('set', { cookie }))).cookies;
  const wrong = [['a;b', ''], ['a', 1], ['a', 'x'.repeat(5000)], ['a', '', { path: '/\r\nb: c' }], ['a', '', { maxage: 1 }]];
  for (const cookie of wrong) t.deepEqual(await tried(...cookie), []);
  t.is(errors.length, wrong.length);
  t.deepEqual(await tried('__Host-a', ';\r\n'), ['__Host-a=%3B%0D%0A; Path=/; HttpOnly; Secure; SameSite=Lax']);
});
