import { AsyncLocalStorage } from 'node:async_hooks';
import { EventEmitter, on } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import test from 'ava';
import { host } from '../support/hosting.js';
import { startNode } from '../support/processes.js';
import { until } from '../support/waiting.js';

const retrying = (_data, _call, next) => next().catch(() => next());
const mapping = (map) => (_data, call, next) => (call.mapItems(map), next());

/** A stream of 1 and 2, which fails once after `count` items. */
function failsOnceAfter(count) {
  let runs = 0;
  return (s) => s.on('numbers', {}, async function* () {
    yield* [1, 2].slice(0, count);
    if (runs++ === 0) throw new Error('Once');
    yield* [1, 2].slice(count);
  });
}

async function collect(items) {
  const all = [];
  for await (const item of items) all.push(item);
  return all;
}

test('a mapper that spreads an item reveals nothing that toJSON hides', async (t) => {
  class User {
    hash = 'hidden';
    toJSON() { return { id: 1 }; }
  }
  const { server } = await host(t, { a: (s) => s.on('users', {}, async function* () { yield new User(); }) });
  server.use(mapping((user) => ({ ...user, seen: true })));
  t.deepEqual(await server.services.remote('a', 'users'), [{ id: 1, seen: true }]);
});

for (const side of ['server', 'client']) {
  test(`an item is mapped once behind middleware that retries on the ${side}`, async (t) => {
    const { server } = await host(t, { a: failsOnceAfter(0) });
    (side === 'server' ? server : server.services).use(retrying).use(mapping((number) => number * 10));
    t.deepEqual(await collect(server.services.stream('a', 'numbers')), [10, 20]);
  });
}

test('middleware that retries a stream repeats no item', async (t) => {
  const { server } = await host(t, { a: failsOnceAfter(1) });
  server.use(retrying);
  const items = server.services.stream('a', 'numbers');
  t.is((await items.next()).value, 1);
  t.is((await t.throwsAsync(items.next())).type, 'internal');
});

test('a quiet stream is closed when middleware answers in its place', async (t) => {
  const feed = new EventEmitter();
  const { server } = await host(t, { a: (s) => s.on('watch', {}, () => on(feed, 'item')) });
  server.use((_data, _call, next) => Promise.race([next(), sleep(1, [])]));
  await server.services.remote('a', 'watch');
  await server.close({ timeout: 100 });
  t.is(feed.listenerCount('item'), 0);
});

test('a handler that middleware starts after it has answered delays onClose', async (t) => {
  const order = [];
  const { server } = await host(t, {
    a: (s) => s.onClose(() => order.push('hook')).on('refresh', {}, async () => {
      order.push('start');
      order.push(await sleep(300, 'end'));
    }),
  });
  server.use((_data, _call, next) => (setImmediate(next), 'stale'));
  await server.services.remote('a', 'refresh');
  await until(() => order.length > 0);
  await server.close();
  t.deepEqual(order, ['start', 'end', 'hook']);
});

test("a client middleware's abort listener runs in its own caller's async context", async (t) => {
  const tenant = new AsyncLocalStorage();
  const seen = [];
  const { server: { services } } = await host(t, { a: (s) => s.on('hang', {}, () => 'never reached') });
  services.use((_data, { abortSignal }) => new Promise(() => {
    abortSignal.addEventListener('abort', () => seen.push(tenant.getStore()));
  }));
  const call = () => services.remote('a', 'hang', {}, { timeout: 20 });
  await Promise.allSettled(['north', 'south'].map((name) => tenant.run(name, call)));
  t.deepEqual(seen.sort(), ['north', 'south']);
});

test('invalid data does not end a process whose middleware awaits next a little later', async (t) => {
  const { exited } = startNode(t, ['--input-type=module', '--eval', `
    import { Service } from 'signalyard';
    const server = Service().use(async (data, call, next) => {
      const answer = next();
      await new Promise(setImmediate);
      return answer;
    });
    await server.add('a', (s) => s.on('run', {}, () => 1));
    await server.services.remote('a', 'run', { unknown: 1 }).catch(() => {});`]);
  t.is(await exited, 0);
});
