import { once } from 'node:events';
import { mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { PassThrough } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import test from 'ava';
import { LocalServiceClient } from 'signalyard';
import { client, host } from '../support/hosting.js';
import { CLI, startNode } from '../support/processes.js';
import { until } from '../support/waiting.js';

const outcomeOf = (call) => call.catch(({ type }) => type);

/** `passed` resolves when `open` is called. */
function gate() {
  let open;
  const passed = new Promise((resolve) => (open = resolve));
  return { open, passed };
}

/** Makes a call, and leaves it once `started` resolves. */
async function leave(services, signal, started, data = {}) {
  const controller = new AbortController();
  const call = outcomeOf(services.remote('a', signal, data, { abortSignal: controller.signal }));
  await started;
  controller.abort();
  return call;
}

test('a handler keeps its place after its caller has left, until it ends', async (t) => {
  const [start, end] = [gate(), gate()];
  const { server: { services } } = await host(t, {
    a: (s) => s.on('work', {}, () => (start.open(), end.passed)).on('ping', {}, () => 'pong'),
  }, { limits: { callsInFlight: 1 }, services: { retry: false } });
  t.is(await leave(services, 'work', start.passed), 'cancelled');
  t.is(await outcomeOf(services.remote('a', 'ping')), 'overloaded');
  end.open();
  t.is(await until(() => services.remote('a', 'ping')), 'pong');
});

test('a handler that never ends gives both its places back after abandonTimeout', async (t) => {
  const start = gate();
  const { server: { services } } = await host(t, {
    a: (s) => s.on('work', { hangs: s.Boolean() }, ({ hangs }) => (
      hangs ? new Promise(start.open) : 'done'), { concurrency: { limit: 1, queue: 0 } }),
  }, { limits: { callsInFlight: 1 }, abandonTimeout: 20 });
  await leave(services, 'work', start.passed, { hangs: true });
  t.is(await until(() => services.remote('a', 'work', { hangs: false })), 'done');
});

test('an async handler that calls back and works on delays onClose', async (t) => {
  const end = gate();
  const order = [];
  const { server } = await host(t, {
    a: (s) => s.onClose(() => order.push('hook')).on('work', {}, async (_data, callback) => {
      callback(null, 'accepted');
      await end.passed;
      order.push('handler');
    }),
  });
  t.is(await server.services.remote('a', 'work'), 'accepted');
  await Promise.all([server.close(), sleep(20).then(end.open)]);
  t.deepEqual(order, ['handler', 'hook']);
});

for (const [when, timeout] of [['within', 10_000], ['after', 0]]) {
  test(`a setup that ends ${when} the timeout of a close has its hooks run`, async (t) => {
    const { server } = await host(t, {});
    const end = gate();
    let runs = 0;
    const adding = server.add('a', async (s) => {
      await end.passed;
      s.onClose(() => runs++);
    });
    await Promise.allSettled([adding, server.close({ timeout }), sleep(20).then(end.open)]);
    t.is(await until(() => runs), 1);
  });
}

const SOURCES = {
  'a Node stream': (closed) => new PassThrough({ objectMode: true }).on('close', closed),
  'a web stream': (closed) => new ReadableStream({ cancel: closed }),
  async* 'a generator that waits with the abort signal'(closed, abortSignal) {
    await once(abortSignal, 'abort').finally(closed);
    yield 'unread';
  },
};

for (const [kind, sourceOf] of Object.entries(SOURCES)) {
  test(`${kind} is closed when its reader leaves, though it is quiet`, async (t) => {
    const [start, closed] = [gate(), gate()];
    const { server, errors } = await host(t, {
      a: (s) => s.on('watch', {}, (_data, { abortSignal }) => (start.open(), sourceOf(closed.open, abortSignal))),
    });
    t.is(await leave(server.services, 'watch', start.passed), 'cancelled');
    await closed.passed;
    t.deepEqual(errors, []);
  });
}

test("inside a handler, a call gets the shorter of its client's timeout and the time left", async (t) => {
  const back = await host(t, { b: (s) => s.on('left', {}, (_data, { deadline }) => deadline - Date.now()) });
  const b = client(t, { timeout: 20_000 }).connect('b', LocalServiceClient(back.server));
  const { server: { services } } = await host(t, { a: (s) => s.on('left', {}, () => b.left()) });
  t.true(await services.remote('a', 'left', {}, { timeout: 60_000 }) <= 20_010);
  t.true(await services.remote('a', 'left', {}, { timeout: 10_000 }) <= 10_010);
});

test("a notification over the server's limit, but within the client's, spares the call beside it", async (t) => {
  const end = gate();
  let started = 0;
  const { server } = await host(t, {
    a: (s) => s.on('work', {}, () => (started++, end.passed)).on('log', s.String(), () => t.fail()),
  }, { limits: { messageBytes: 2000 } });
  const [{ url: tcp }, { url: http }] = [await server.listenTCP(), await server.listenHTTP()];
  const running = [];
  for (const channel of [LocalServiceClient(server), tcp, http, http.replace('http', 'ws')]) {
    const services = client(t);
    running.push(outcomeOf(services.connect('a', channel).work()));
    await until(() => started === running.length);
    t.is(await outcomeOf(services.notify('a', 'log', 'x'.repeat(3000))), 'too_large');
  }
  end.open('done');
  t.deepEqual(await Promise.all(running), Array(4).fill('done'));
});

test('a wrong option rejects its own call, however it is made', async (t) => {
  const { server: { services } } = await host(t, { a: (s) => s.on('run', {}, () => 1) });
  for (const options of [{ timeout: -1 }, { abortSignal: {} }, { timout: 1 }]) {
    const calls = [
      services.remote('a', 'run', {}, options), services.notify('a', 'run', {}, options),
      services.stream('a', 'run', {}, options).next(), services.emit('ran', {}, options), services.invoke({}, options),
    ];
    await Promise.all(calls.map((call) => t.throwsAsync(call, { instanceOf: TypeError })));
  }
});

test("serve survives a promise of a handler's own that its caller's leaving rejects", async (t) => {
  const folder = await mkdtemp(join(tmpdir(), 'signalyard-'));
  t.teardown(() => rm(folder, { recursive: true }));
  await writeFile(join(folder, 'a.mjs'), `export default (s) => s
    .on('ping', {}, () => 'pong')
    .on('hang', {}, () => new Promise(() => console.log('hanging')))
    .on('work', {}, (data, { remote }) => new Promise(() => remote('a', 'hang').then(String)));`);
  const { prints } = startNode(t, [CLI, 'serve', join(folder, 'a.mjs'), '--http', '0']);
  const services = client(t);
  const a = services.connect('a', (await prints(/http:\/\/[\w.]+:\d+/))[0]);
  await leave(services, 'work', prints(/hanging/));
  await prints(/Nothing was waiting/);
  t.is(await a.ping(), 'pong');
});
