import { once } from 'node:events';
import test from 'ava';
import { Channel, ServiceError, TCPClient } from 'signalyard';
import { startRelay } from '../chaos/relay.js';
import { client, host } from '../support/hosting.js';
import { freePort } from '../support/ports.js';
import { until } from '../support/waiting.js';

const QUICK = { retry: { backoff: 2 } };
const unavailable = { instanceOf: ServiceError, code: -32003 };

/** A server behind a relay. The first run of each signal hangs, so that the link can be cut under it. */
async function behindRelay(t, scheme, options = QUICK) {
  const runs = [];
  const work = async (_data, { method, abortSignal }) => {
    if (runs.push(method) === 1) await once(abortSignal, 'abort');
    return runs.length;
  };
  const { server } = await host(t, {
    bank: (s) => s.on('balance', {}, work, { idempotent: true }).on('pay', {}, work)
      .on('history', {}, async function* (data, call) {
        yield 'first';
        yield await work(data, call);
      }, { idempotent: true }),
  });
  const relay = await startRelay((await (scheme === 'tcp' ? server.listenTCP() : server.listenHTTP())).port);
  t.teardown(relay.close);
  const services = client(t, options);
  const bank = services.connect('bank', `${scheme}://127.0.0.1:${relay.port}`);
  return { server, services, bank, relay, runs, cutUnderCall: () => until(() => runs.length).then(relay.cut) };
}

/** A channel whose server is always `unavailable` before running anything, except for `up.up`. */
function refusing(attempts) {
  return Channel({
    address: 'test',
    brokered: true,
    dial: (inbox) => ({
      close() {},
      send(text, { id, kind }) {
        if (kind === 'control') return;
        const { method, meta } = JSON.parse(text);
        if (method === 'up.up') return inbox.receive(JSON.stringify({ jsonrpc: '2.0', id, result: null }));
        attempts.push({ at: performance.now(), timeLeft: meta.timeout });
        inbox.undelivered(id, 'it is down');
      },
    }),
  });
}

for (const scheme of ['tcp', 'http', 'ws']) {
  test(`${scheme}: a call whose link is cut is sent again if the description says that it is idempotent`, async (t) => {
    const { bank, cutUnderCall } = await behindRelay(t, scheme);
    t.is((await Promise.all([bank.balance(), cutUnderCall()]))[0], 2);
  });

  test(`${scheme}: any other call whose link is cut fails, and has run once`, async (t) => {
    const { bank, runs, cutUnderCall } = await behindRelay(t, scheme);
    await Promise.all([t.throwsAsync(bank.pay(), unavailable), cutUnderCall()]);
    t.is(await bank.balance(), 2);
    t.deepEqual(runs, ['bank.pay', 'bank.balance']);
  });

  test(`${scheme}: a stream that has given an item does not start over`, async (t) => {
    const { bank, runs, cutUnderCall } = await behindRelay(t, scheme);
    const items = bank.history.stream();
    t.is((await items.next()).value, 'first');
    await Promise.all([t.throwsAsync(items.next(), unavailable), cutUnderCall()]);
    t.is(runs.length, 1);
  });

  test(`${scheme}: a call that was refused by a draining server is sent again, idempotent or not`, async (t) => {
    let hold;
    const setup = (name) => (s) => s.on('hold', {}, (_data, call) => void (hold = call)).on('pay', {}, () => name);
    const port = await freePort();
    const listen = (server) => (scheme === 'tcp' ? server.listenTCP({ port }) : server.listenHTTP({ port }));
    const [old, fresh] = await Promise.all(['old', 'fresh'].map((name) => host(t, { bank: setup(name) })));
    await listen(old.server);
    const bank = client(t, { retry: { attempts: 100, backoff: 5 } }).connect('bank', `${scheme}://127.0.0.1:${port}`);
    const held = bank.hold();
    await until(() => hold);
    const closing = old.server.close();
    const paid = bank.pay();
    hold(null, 'done');
    await closing;
    await listen(fresh.server);
    t.deepEqual(await Promise.all([held, paid]), ['done', 'fresh']);
  });
}

test('a proxy that accepts and drops connections has provably run nothing', async (t) => {
  const { bank, relay, runs } = await behindRelay(t, 'tcp', { retry: { attempts: 100, backoff: 2 } });
  runs.push('an earlier run');
  relay.isDown = true;
  const paid = bank.pay();
  await until(() => relay.dials > 1);
  relay.isDown = false;
  t.is(await paid, 2);
});

test('the proof that a call never ran does not cross a hop', async (t) => {
  let runs = 0;
  const attempts = [];
  const { server } = await host(t, {
    front: (s) => s.on('order', {}, async (_data, { remote }) => ++runs && remote('back', 'reserve')),
  }, { services: QUICK });
  server.services.connect('back', refusing(attempts));
  const [http, tcp] = [await server.listenHTTP(), await server.listenTCP()];
  const error = await t.throwsAsync(client(t, QUICK).connect('front', `${http.url},${tcp.url}`).order(), unavailable);
  t.deepEqual([error.origin, runs, attempts.length], ['back.reserve', 1, 4]);
});

test('only `unavailable` is retried, even for an idempotent signal', async (t) => {
  const runs = [];
  const { server } = await host(t, {
    bank: (s) => s.on('fail', { type: s.String() }, ({ type }) => {
      runs.push(type);
      throw new ServiceError('No', { type });
    }, { idempotent: true }),
  });
  const bank = client(t, QUICK).connect('bank', (await server.listenTCP()).url);
  for (const type of ['overloaded', 'conflict', 'timeout', 'unavailable']) await t.throwsAsync(bank.fail({ type }));
  t.deepEqual(runs, ['overloaded', 'conflict', 'timeout', ...Array(4).fill('unavailable')]);
});

test('the description is asked for once a call has failed, with the meta of that call', async (t) => {
  const { server, bank, cutUnderCall } = await behindRelay(t, 'tcp');
  const seen = [];
  server.use((_data, { method, meta }, next) => seen.push([method, meta.token]) && next());
  await Promise.all([bank.balance({}, { meta: { token: 'a' } }), cutUnderCall()]);
  t.deepEqual(seen, [['bank.balance', 'a'], ['rpc.discover', 'a'], ['bank.balance', 'a']]);
});

test('a signal counts as not idempotent if the description is refused', async (t) => {
  const { server, bank, runs, cutUnderCall } = await behindRelay(t, 'tcp');
  server.use((_data, { method }, next) => (
    method === 'rpc.discover' ? Promise.reject(new ServiceError('No')) : next()));
  await Promise.all([t.throwsAsync(bank.balance(), unavailable), cutUnderCall()]);
  t.is(runs.length, 1);
});

test('an idempotent call has all its time to outlast an outage, though the description is not known yet', async (t) => {
  const { server, bank, cutUnderCall } = await behindRelay(t, 'tcp');
  let patience;
  server.use((_data, { method, deadline }, next) => {
    if (method === 'rpc.discover') patience = deadline - Date.now();
    return next();
  });
  await Promise.all([bank.balance({}, { timeout: 600_000 }), cutUnderCall()]);
  t.true(patience > 20_000, `${patience} ms`);
});

test('a plain server is never sent a call that may have run', async (t) => {
  const { services, relay, runs, cutUnderCall } = await behindRelay(t, 'tcp');
  const plain = services.connect('plain', TCPClient('127.0.0.1', relay.port, { plain: true }));
  await Promise.all([t.throwsAsync(plain['bank.balance'](), unavailable), cutUnderCall()]);
  t.is(runs.length, 1);
});

test('backoff doubles, and the attempts share one deadline', async (t) => {
  const attempts = [];
  await t.throwsAsync(client(t, { retry: { backoff: 40 } }).connect('down', refusing(attempts)).go(), unavailable);
  t.is(attempts.length, 4);
  for (const [index, least] of [20, 40, 80].entries()) {
    t.true(attempts[index + 1].at - attempts[index].at >= least * 0.75);
    t.true(attempts[index].timeLeft - attempts[index + 1].timeLeft >= least * 0.75);
  }
});

test('backoff is jittered: calls that failed together do not come back in the same order', async (t) => {
  const down = client(t, { retry: { attempts: 2, backoff: 100 } }).connect('down', refusing([]));
  const order = [];
  await Promise.all(Array.from({ length: 40 }, (_, index) => down.go().catch(() => order.push(index))));
  t.true(order.filter((index, place) => index < order[place - 1]).length > 3);
});

test('with no time left for a backoff, the caller gets the reason and not a timeout', async (t) => {
  const attempts = [];
  const down = client(t, { retry: { backoff: 5000 } }).connect('down', refusing(attempts));
  await t.throwsAsync(down.go({}, { timeout: 2400 }), { ...unavailable, message: /it is down/ });
  t.is(attempts.length, 1);
});

test('a call that is aborted during its backoff is not sent again', async (t) => {
  const attempts = [];
  const down = client(t, { retry: { attempts: 2, backoff: 200 } }).connect('down', refusing(attempts));
  const controller = new AbortController();
  const aborted = t.throwsAsync(down.go({}, { abortSignal: controller.signal }), { code: -32002 });
  while (attempts.length === 0) await new Promise(setImmediate);
  controller.abort();
  await aborted;
  // Two backoffs of other calls take at least as long as its own.
  for (let round = 0; round < 2; round++) await t.throwsAsync(down.go());
  t.is(attempts.length, 1 + 2 * 2);
});

test('retries stop when the budget is spent, and ten successes earn one back', async (t) => {
  const attempts = [];
  const services = client(t, { retry: { budget: 5, backoff: 1 } });
  const [down, up] = ['down', 'up'].map((name) => services.connect(name, refusing(attempts)));
  await Promise.allSettled(Array.from({ length: 20 }, () => down.go()));
  t.is(attempts.splice(0).length, 20 + 5);
  for (let count = 0; count < 10; count++) await up.up();
  await t.throwsAsync(down.go());
  t.is(attempts.length, 2);
});

test('`retry: false` makes one attempt, and a wrong option throws', async (t) => {
  const attempts = [];
  await t.throwsAsync(client(t, { retry: false }).connect('down', refusing(attempts)).go(), unavailable);
  t.is(attempts.length, 1);
  t.throws(() => client(t, { retry: { atempts: 2 } }), { message: /retry has no option "atempts"/ });
  t.throws(() => client(t, { retry: { backoff: -1 } }), { message: /retry.backoff must be a number above 0/ });
});
