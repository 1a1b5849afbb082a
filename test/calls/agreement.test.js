import assert from 'node:assert/strict';
import { AsyncLocalStorage } from 'node:async_hooks';
import { setImmediate as nextTurn } from 'node:timers/promises';
import test from 'ava';
import fc from 'fast-check';
import { guard, LocalServiceClient, Service, ServiceError, Services } from 'signalyard';

const CHANNELS = {
  'in-process': (server) => LocalServiceClient(server),
  HTTP: async (server) => (await server.listenHTTP()).url,
  TCP: async (server) => (await server.listenTCP()).url,
  WebSocket: async (server) => (await server.listenHTTP()).url.replace('http', 'ws'),
};

const callers = new AsyncLocalStorage();
const handlers = new AsyncLocalStorage();

const signedIn = guard('signedIn', async ({ meta: { user } }) => user && { user });
const GUARDS = { signedIn, admin: signedIn.and('admin', ({ context }) => context.user === 'admin') };

/** Runs all the work of a turn in the async context of the call that came first. */
function pool() {
  const waiting = [];
  const drain = () => waiting.splice(0).forEach((work) => work());
  return (work) => waiting.push(work) === 1 && setImmediate(drain);
}

const MIDDLEWARE = {
  waits: () => async (_data, _call, next) => (await nextTurn(), next()),
  queues: (enqueue = pool()) => (_data, _call, next) => new Promise((resolve) => enqueue(() => resolve(next()))),
  marks: () => (_data, call, next) => (call.mapItems((item) => ({ ...item, marked: true })), next()),
};

class Row {
  secret = 'hidden';

  constructor(shown) {
    this.shown = shown;
  }

  toJSON() {
    return this.shown;
  }
}

const signals = fc.record({
  style: fc.constantFrom('sync', 'async', 'callback', 'stream', 'hop', 'refuses'),
  guarded: fc.constantFrom('none', 'none', 'signedIn', 'admin'),
  filtered: fc.boolean(),
  checked: fc.boolean(),
  limited: fc.boolean(),
});
const middleware = fc.array(fc.constantFrom(...Object.keys(MIDDLEWARE)), { maxLength: 3 });
const systems = fc.record({
  signals: fc.array(signals, { minLength: 1, maxLength: 4 }),
  onServer: middleware,
  onClient: fc.subarray(['waits', 'queues']),
});
const calls = fc.record({
  signal: fc.nat(3),
  user: fc.constantFrom(undefined, 'ada', 'bob', 'admin', 'admin'),
  size: fc.constantFrom(0, 1, 3, 3, 40, 'invalid'),
  streams: fc.boolean(),
  aborts: fc.constantFrom(false, false, false, true),
});
/** The calls of a batch are made in one tick. The server closes while the last batch is in its handlers. */
const traffic = fc.array(fc.array(calls, { minLength: 1, maxLength: 8 }), { minLength: 1, maxLength: 3 });

/** Hosts `system`. Whatever a handler sees of another call goes into `strays`. */
async function build(system, strays, arrived) {
  const server = Service({ services: { forwardMeta: ['user', 'id'] }, onError: (error) => strays.push(error) });
  server.use((_data, { meta, context, method }, next) => {
    context.id = meta.id;
    if (method.startsWith('front.')) arrived(meta.id);
    return handlers.run(meta.id, next);
  });
  for (const name of system.onServer) server.use(MIDDLEWARE[name]());

  const observe = ({ id, stamp }, { meta, context }) => {
    const ids = [meta.id, context.id, handlers.getStore(), callers.getStore() ?? id, stamp ?? id];
    if (ids.some((each) => each !== id)) strays.push({ id, ids });
    return new Row({ id, user: meta.user, known: context.user, stamp });
  };
  const enqueue = pool();
  const STYLES = {
    sync: (data, { meta, context }) => observe(data, { meta, context }),
    async: async (data, call) => (await nextTurn(), observe(data, call)),
    callback(data, callback) {
      const row = observe(data, callback);
      enqueue(() => callback(null, row));
    },
    async* stream(data, call) {
      for (let count = 0; count < data.size; count++) yield observe(data, call);
    },
    hop: async (data, call) => (observe(data, call), call.remote('back', 'observe', { id: data.id })),
    refuses: async (data, call) => {
      throw new ServiceError('No', { type: 'conflict', data: observe(data, call) });
    },
  };
  await server.add('back', (s) => s.on('observe', { id: s.Integer() }, STYLES.async));
  await server.add('front', (s) => {
    s.filter('stamps', async ({ size }, { meta }) => size !== 1 && { stamp: meta.id }, { provides: ['stamp'] });
    for (const [at, { style, guarded, filtered, checked, limited }] of system.signals.entries()) {
      s.on(`s${at}`, { id: s.Integer(), size: s.Integer() }, STYLES[style], {
        ...(guarded !== 'none' && { guard: GUARDS[guarded] }),
        result: checked ? s.Obj({ '*': s.Any({ opt: true }) }) : undefined,
        concurrency: limited ? 1 : undefined,
      });
      if (filtered) s.policy([{ filters: ['stamps'], only: [`s${at}`] }]);
    }
  });
  return server;
}

/** What a call must end in, worked out without the package. */
function expected(system, { signal, user, size, streams, aborts }, id) {
  const { style, guarded, filtered } = system.signals[signal % system.signals.length];
  if (aborts) return 'cancelled';
  if (filtered && size === 1) return 'forbidden';
  if (guarded !== 'none' && !user) return 'unauthorized';
  if (guarded === 'admin' && user !== 'admin') return 'forbidden';
  if (size === 'invalid') return 'invalid_params';
  if (style === 'refuses') return 'conflict';
  const own = style === 'hop' ? {} : { ...(guarded !== 'none' && { known: user }), ...(filtered && { stamp: id }) };
  const row = { id, ...(user && { user }), ...own };
  if (style !== 'stream') return streams ? [row] : row;
  return Array(size).fill(system.onServer.includes('marks') ? { ...row, marked: true } : row);
}

async function collect(items) {
  const all = [];
  for await (const item of items) all.push(item);
  return all;
}

async function play(system, batches, connect) {
  const strays = [];
  const outcomes = [];
  const onArrival = new Map();
  const server = await build(system, strays, (id) => onArrival.get(id)());
  const services = Services({ retry: false });
  for (const name of system.onClient) services.use(MIDDLEWARE[name]());
  services.connect('front', await connect(server));

  /** A call that aborts does so once the server has it. */
  const start = ({ signal, user, size, streams, aborts }, id, arrive) => {
    const controller = new AbortController();
    onArrival.set(id, () => (arrive(), aborts && controller.abort()));
    const args = ['front', `s${signal % system.signals.length}`, { id, size }];
    const options = { meta: { id, user }, abortSignal: controller.signal };
    return (streams ? collect(services.stream(...args, options)) : services.remote(...args, options))
      .catch((error) => error.type ?? error).finally(arrive);
  };
  try {
    for (const batch of batches) {
      const arrivals = batch.map((call) => new Promise((arrive) => {
        const id = outcomes.length;
        outcomes.push(callers.run(id, start, call, id, arrive));
      }));
      await Promise.all(arrivals);
    }
    await server.close();
    return { outcomes: await Promise.all(outcomes), strays };
  } finally {
    await Promise.all([services.close(), server.close({ timeout: 0 })]);
  }
}

test("random services answer random traffic alike on every channel, and no call sees another's context", async (t) => {
  await fc.assert(fc.asyncProperty(systems, traffic, async (system, batches) => {
    const outcomes = batches.flat().map((call, id) => expected(system, call, id));
    for (const [channel, connect] of Object.entries(CHANNELS)) {
      assert.deepEqual({ channel, ...await play(system, batches, connect) }, { channel, outcomes, strays: [] });
    }
  }), { seed: 11, numRuns: 40, includeErrorInReport: true });
  t.pass();
});
