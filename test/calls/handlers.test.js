import test from 'ava';
import { guard } from 'signalyard';
import { host } from '../support/hosting.js';
import { until } from '../support/waiting.js';

const ada = guard('ada', () => ({ user: 'ada' }));
const userOf = (call) => call.context.user;
const later = (callback) => setImmediate(callback, null, 'ada');

const STYLES = {
  'destructures its second parameter': (_data, { context }) => context.user,
  'only reads members of call': (_data, call) => call.context.user,
  'destructures call in its body': (_data, call) => {
    const { context } = call;
    return context.user;
  },
  'names call in a comment': (_data, call) => {
    // The call has passed its guard.
    return call.context.user;
  },
  'returns a timer and calls back': (_data, callback) => setImmediate(() => callback(null, 'ada')),
  'reads a member and hands the callback on': (_data, call) => call.meta && later(call) && 'ignored',
  'destructures call and calls it too': (_data, call) => {
    const { context } = call;
    setImmediate(() => call?.(null, context.user));
    return 'ignored';
  },
  'calls back by apply': (_data, call) => setImmediate(() => call.apply(null, [null, 'ada'])),
  'is bound and calls back': ((_data, callback) => later(callback)).bind(null),
};

for (const [style, handler] of Object.entries(STYLES)) {
  test(`a handler that ${style} gives its answer`, async (t) => {
    const { server } = await host(t, { a: (s) => s.guard(ada).on('who', {}, handler) });
    t.is(await server.services.remote('a', 'who'), 'ada');
  });
}

test('where a returned value may not be the answer, the hint comes during the first call', async (t) => {
  const { server, errors } = await host(t, { a: (s) => s.guard(ada).on('who', {}, (_data, call) => userOf(call)) });
  const controller = new AbortController();
  const call = server.services.remote('a', 'who', {}, { abortSignal: controller.signal });
  await until(() => errors.length > 0);
  t.regex(errors[0].message, /a\.who returned a value.*make it async/);
  controller.abort();
  t.is((await t.throwsAsync(call)).type, 'cancelled');
});

test('a handler that takes abortSignal and returns nothing sends updates until its caller leaves', async (t) => {
  const feed = (_data, { update, abortSignal }) => {
    const timer = setInterval(() => update('tick'), 1);
    abortSignal.addEventListener('abort', () => clearInterval(timer));
  };
  const { server, errors } = await host(t, { a: (s) => s.on('feed', {}, feed) }, { limits: { callsInFlight: 1 } });
  const controller = new AbortController();
  const options = { abortSignal: controller.signal, onUpdate: () => controller.abort() };
  await t.throwsAsync(server.services.remote('a', 'feed', {}, options), { message: /cancelled/ });
  t.deepEqual(errors, []);

  await t.throwsAsync(server.services.remote('a', 'feed', {}, { timeout: 100 }), { message: /timed out/ });
  t.regex((await until(() => errors[0])).message, /a\.feed took abortSignal and returned nothing.*make it async/);
});

test('a handler that only checks abortSignal may answer with nothing', async (t) => {
  const { server } = await host(t, { a: (s) => s.on('get', {}, (_data, { abortSignal }) => abortSignal.throwIfAborted()) });
  t.is(await server.services.remote('a', 'get'), null);
});

test("a server's forwardMeta holds for every hop, a call's own option wins, and the context stays behind", async (t) => {
  const { server } = await host(t, {
    a: (s) => s.guard(ada)
      .on('far', {}, () => s.services.remote('b', 'hop'))
      .on('none', {}, () => s.services.remote('b', 'seen', {}, { forwardMeta: false })),
    b: (s) => s
      .on('hop', {}, (_data, { remote }) => remote('b', 'seen'))
      .on('seen', {}, (_data, { meta, context }) => ({ meta, context })),
  }, { services: { forwardMeta: ['authorization'] } });
  const ask = (signal) => server.services.remote('a', signal, {}, { meta: { authorization: 'token', locale: 'nb' } });
  t.deepEqual(await ask('far'), { meta: { authorization: 'token' }, context: {} });
  t.deepEqual(await ask('none'), { meta: {}, context: {} });
});

test('items are mapped from the innermost middleware outwards, and undefined keeps an item', async (t) => {
  const { server } = await host(t, { a: (s) => s.on('letters', {}, async function* () { yield* 'ab'; }) });
  for (const map of [(item) => `${item}-outer`, () => undefined, async (item) => `${item}-inner`]) {
    server.use((_data, call, next) => (call.mapItems(map), next()));
  }
  t.deepEqual(await server.services.remote('a', 'letters'), ['a-inner-outer', 'b-inner-outer']);
});
