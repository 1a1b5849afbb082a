import { setTimeout as sleep } from 'node:timers/promises';
import test from 'ava';
import { Service, ServiceError } from 'signalyard';
import { client, host } from '../support/hosting.js';
import { until } from '../support/waiting.js';

/** Hosts one signal, and returns a function that calls it. */
async function one(t, handler, options, serverOptions) {
  const { server, errors } = await host(t, { my: (s) => s.on('it', {}, handler, options) }, serverOptions);
  return { errors, call: (data, given) => server.services.remote('my', 'it', data, given) };
}

test('a handler answers by callback, promise or return value', async (t) => {
  const handlers = [
    () => 1,
    (_data) => 1,
    async () => 1,
    (_data, done) => done(null, 1),
    (_data, done) => setTimeout(done, 1, null, 1),
    async (_data, { meta }) => Object.keys(meta).length + 1,
    async (_data, done) => done(null, 1),
    () => ({ then: (resolve) => resolve(1) }),
  ];
  for (const handler of handlers) {
    const { call, errors } = await one(t, handler);
    t.deepEqual([await call(), errors], [1, []], String(handler));
  }
});

test('a second answer goes to onError, and the first stands', async (t) => {
  const late = new Error('too late');
  const { call, errors } = await one(t, (_data, done) => {
    done(null, 'first');
    done(null, 'second');
    throw late;
  });
  t.is(await call(), 'first');
  t.regex(errors[0].message, /my\.it answered twice/);
  t.is(errors[1], late);
});

test('a handler with two parameters that returns a plain value gets a hint when it times out', async (t) => {
  const { call, errors } = await one(t, (_data, _call) => 'forgotten');
  t.like(await t.throwsAsync(call({}, { timeout: 100 })), { type: 'timeout' });
  t.regex((await until(() => errors[0])).message, /make it async/);
});

test('a string or a plain object given to the callback is public', async (t) => {
  t.like(await t.throwsAsync((await one(t, (_data, done) => done('Sold out'))).call()), { message: 'Sold out' });
  const fault = { message: 'Sold out', type: 'sold_out', code: 7, data: { left: 0 } };
  t.like(await t.throwsAsync((await one(t, (_data, done) => done(fault))).call()), { ...fault, origin: 'my.it' });
});

test('a code that is text arrives as the type, or beside a type in the data', async (t) => {
  const failing = async (fault) => t.throwsAsync((await one(t, (_data, done) => done(fault))).call());
  t.like(await failing({ message: 'No', code: 'E_FULL' }), { type: 'E_FULL', code: -32000 });
  const typed = new ServiceError('No', { type: 'conflict', code: 'E_FULL', data: { left: 0 } });
  t.like(await failing(typed), { type: 'conflict', code: -32009, data: { code: 'E_FULL', left: 0 } });
});

test('a signal without a schema takes any data, or none', async (t) => {
  const { server } = await host(t, { my: (s) => s.on('it', (data, done) => done(null, { data })) });
  for (const data of [0, null, [1], [{ a: 1 }], { a: 1 }, undefined]) {
    t.deepEqual((await server.services.remote('my', 'it', data)).data, data);
  }
});

test('anything else is masked, with a reference that onError gets too', async (t) => {
  for (const thrown of [new Error('secret'), 'secret', { message: 'secret' }, undefined, null]) {
    const seen = [];
    const onError = (error, { reference }) => seen.push([error, reference]);
    const error = await t.throwsAsync((await one(t, () => Promise.reject(thrown), {}, { onError })).call());
    t.like(error, { type: 'internal', code: -32603, cause: thrown });
    t.notRegex(error.message, /secret/);
    t.deepEqual(seen, [[thrown, error.data.reference]]);
  }
});

test('exposeErrors unmasks the message', async (t) => {
  const { call } = await one(t, () => Promise.reject(new Error('secret')), {}, { exposeErrors: true });
  t.like(await t.throwsAsync(call()), { type: 'internal', message: 'secret' });
});

test('onInvalid answers in place of the validation error', async (t) => {
  const onInvalid = (error, done) => done(null, error.issues.map(({ path }) => path));
  for (const options of [onInvalid, { onInvalid }]) {
    t.deepEqual(await (await one(t, () => 'valid', options)).call({ stray: 1 }), [['stray']]);
  }
});

test("a result that does not fit its schema is the server's fault", async (t) => {
  const { server, errors } = await host(t, { my: (s) => s.on('it', {}, () => 'many', { result: s.Integer() }) });
  t.like(await t.throwsAsync(server.services.remote('my', 'it')), { type: 'internal' });
  t.regex(errors[0].message, /result of my\.it does not fit/);
});

test('a declared error gets its declared code', async (t) => {
  const soldOut = () => Promise.reject(new ServiceError('None left', { type: 'sold_out' }));
  const { call } = await one(t, soldOut, { errors: { sold_out: { code: 1001 } } });
  t.like(await t.throwsAsync(call()), { type: 'sold_out', code: 1001 });
});

test('a setup function may be ready in any of its ways, and calls that come early wait', async (t) => {
  const declare = (s) => s.on('it', {}, () => 'here');
  const setups = [
    declare,
    (s, ready) => { ready(); declare(s); },
    (s, ready) => setTimeout(() => ready(void declare(s)), 20),
    async (s) => { await sleep(20); declare(s); },
    async (s, ready) => { ready(); await sleep(20); declare(s); },
  ];
  for (const setup of setups) {
    const { server } = await host(t, {});
    const [, answer] = await Promise.all([server.add('my', setup), server.services.remote('my', 'it')]);
    t.is(answer, 'here', String(setup));
  }
});

test('a setup function that fails or stays silent rejects by name', async (t) => {
  const setups = [
    [(_s, ready) => ready(new Error('no database')), /no database/],
    [() => { throw new Error('no database'); }, /no database/],
    [() => Promise.reject(new Error('no database')), /no database/],
    [(_s, _ready) => {}, /within 50 ms \(setupTimeout\)/],
    [(s) => s.on('it', {}, () => 1).on('it', {}, () => 2), /"it" is declared twice/],
    [(s) => s.on('it', {}), /"it": it takes a schema and then a handler/],
    [(s) => s.on('it', {}, () => 1, { idempotant: true }), /no option "idempotant"/],
  ];
  for (const [setup, reason] of setups) {
    const { server } = await host(t, {}, { setupTimeout: 50 });
    const { message } = await t.throwsAsync(server.add('books', setup), { message: /"books" failed to start/ });
    t.regex(message, reason);
    t.like(await t.throwsAsync(server.services.remote('books', 'it')), { type: 'unavailable' });
  }
});

test('mistakes in options and names are refused at once', async (t) => {
  t.throws(() => Service({ onErorr() {} }), { message: /no option "onErorr"/ });
  t.throws(() => new Service({ limits: { bytes: 1 } }), { message: /Unknown limit "bytes"/ });
  const { server } = await host(t, { taken() {} });
  await t.throwsAsync(server.add('a.b', () => {}), { message: /cannot name a service/ });
  await t.throwsAsync(server.add('taken', () => {}), { message: /hosted already/ });
  await t.throwsAsync(server.listenHTTP({ port: 'eighty' }), { message: /"eighty" is not a port/ });
  await t.throwsAsync(server.listen('gopher://me:secret@localhost'), { message: /"gopher:\/\/localhost"/ });
});

test('past callsInFlight, callers are overloaded at once', async (t) => {
  const waiting = [];
  const options = { limits: { callsInFlight: 2 }, services: { retry: false } };
  const { call } = await one(t, (_data, done) => void waiting.push(done), {}, options);
  const calls = [call(), call()];
  const error = await t.throwsAsync(call(), { message: /limits\.callsInFlight/ });
  t.is(error.type, 'overloaded');
  for (const done of waiting) done(null, 'ok');
  t.deepEqual(await Promise.all(calls), ['ok', 'ok']);
});

test('a queued call that expires is dropped unrun', async (t) => {
  const waiting = [];
  const { call } = await one(t, (_data, done) => void waiting.push(done), { concurrency: 1 });
  const first = call();
  t.like(await t.throwsAsync(call({}, { timeout: 50 })), { type: 'timeout' });
  waiting[0](null, 'ok');
  await first;
  await sleep(20);
  t.is(waiting.length, 1);
});

test('health reports starting, serving and draining, and closing runs the hooks last', async (t) => {
  const { server } = await host(t, {});
  const order = [];
  let ready, finish;
  const added = server.add('my', (s, given) => {
    s.on('it', {}, (_data, done) => void (finish = done)).onClose(() => order.push(1)).onClose(() => order.push(2));
    ready = given;
  });
  const { url } = await server.listenHTTP();
  const rpc = client(t).connect('rpc', url);
  const health = async () => [(await fetch(`${url}/health`)).status, (await rpc.health()).status];
  t.deepEqual(await health(), [503, 'starting']);
  ready();
  await added;
  t.deepEqual(await health(), [200, 'serving']);

  const running = client(t).connect('my', url).it();
  await until(() => finish);
  const closing = server.close();
  t.deepEqual(await health(), [503, 'draining']);
  t.like(await t.throwsAsync(client(t, { retry: false }).connect('my', url).it()), { type: 'unavailable' });
  finish(null, order.push('answer'));
  await Promise.all([running, closing]);
  t.deepEqual(order, ['answer', 2, 1]);
});
