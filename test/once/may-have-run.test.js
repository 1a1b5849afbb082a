import { once } from 'node:events';
import test from 'ava';
import { guard, LocalServiceClient, ServiceError } from 'signalyard';
import { startRelay } from '../chaos/relay.js';
import { freshNamespace, isSkipped, startNATS, startSQS } from '../support/brokers.js';
import { client, host } from '../support/hosting.js';
import { freePort } from '../support/ports.js';
import { until } from '../support/waiting.js';

const nats = !isSkipped('nats-server') && await startNATS();
const sqs = await startSQS();
test.after.always(() => Promise.all([nats && nats.stop(), sqs.stop()]));

const onBroker = (broker) => async (server) => {
  const { url } = freshNamespace(broker);
  await server.listen(url);
  return url;
};
const CHANNELS = {
  local: (server) => LocalServiceClient(server),
  tcp: async (server) => (await server.listenTCP()).url,
  http: async (server) => (await server.listenHTTP()).url,
  ws: async (server) => (await server.listenHTTP()).url.replace('http', 'ws'),
  sqs: onBroker(sqs),
  ...nats && { nats: onBroker(nats) },
};

const no = (type = 'declined') => new ServiceError('No', { type });
const verdictOf = (call) => call.then(() => 'succeeded', ({ type, mayHaveRun }) => `${type} ${mayHaveRun}`);

/** Each handler notes its run. Middleware leaves the rest of a `late` call in `later`, and fails it. */
async function hostDesk(t) {
  const [runs, later] = [[], []];
  const noting = (work) => async (_data, { method }) => runs.push(method) && work();
  const forever = () => new Promise(() => {});
  const { server } = await host(t, {
    inner: (s) => s.on('closed', {}, () => {}, { guard: guard('nobody', () => false) }),
    desk: (s) => s
      .use(async (data, { method }, next) => {
        if (method === 'desk.late') throw later.push(() => next(data)) && no();
        if (method !== 'desk.twice') return next(data);
        next(data).catch(() => {});
        return next(data);
      })
      .on('closed', {}, noting(forever), { guard: guard('nobody', () => false) })
      .on('typed', { count: s.Integer() }, noting(forever))
      .on('refuse', {}, noting(() => Promise.reject(no())))
      .on('crash', {}, noting(() => Promise.reject(new Error('a bug'))))
      .on('forward', {}, noting(() => s.services.remote('inner', 'closed')))
      .on('hang', {}, noting(forever))
      .on('late', {}, noting(() => {}))
      .on('twice', {}, noting(forever), { concurrency: { limit: 1, queue: 0 } }),
  }, { abandonTimeout: 1 });
  return { server, runs, later };
}

for (const [name, reach] of Object.entries(CHANNELS)) {
  test(`${name}: mayHaveRun is false for a call that was refused, and true once its handler has begun`, async (t) => {
    const { server, runs, later } = await hostDesk(t);
    const desk = client(t).connect('desk', await reach(server));
    const refused = [desk.closed(), desk.typed({}), desk.absent(), desk.late(), desk.hang({ count: 1n })];
    t.deepEqual(await Promise.all([...refused, desk.hang({}, { abortSignal: AbortSignal.abort() })].map(verdictOf)), [
      'unauthorized false', 'invalid_params false', 'unknown_signal false', 'declined false', 'invalid_params false',
      'cancelled false',
    ]);
    await later[0]().catch(() => {});
    t.deepEqual(runs, []);

    t.deepEqual(await Promise.all([desk.refuse(), desk.crash(), desk.forward(), desk.twice()].map(verdictOf)), [
      'declined true', 'internal true', 'unauthorized true', 'overloaded true',
    ]);
    const leaving = new AbortController();
    const left = verdictOf(desk.hang({}, { abortSignal: leaving.signal }));
    await until(() => runs.includes('desk.hang'));
    leaving.abort();
    t.is(await left, 'cancelled true');
  });
}

for (const scheme of ['tcp', 'http', 'ws']) {
  test(`${scheme}: a refused connection never ran the call, and a cut one may have`, async (t) => {
    const { server, runs } = await hostDesk(t);
    const relay = await startRelay((await (scheme === 'tcp' ? server.listenTCP() : server.listenHTTP())).port);
    t.teardown(relay.close);
    const hang = (port) => verdictOf(client(t).connect('desk', `${scheme}://127.0.0.1:${port}`).hang());
    t.is(await hang(await freePort()), 'unavailable false');
    const cut = hang(relay.port);
    await until(() => runs.length);
    relay.cut();
    t.is(await cut, 'unavailable true');
  });
}

test("a client's middleware that gives up on a call under way cannot say that it never ran", async (t) => {
  const { server, runs } = await hostDesk(t);
  server.services.use((data, _call, next) => Promise.race([
    next(data), until(() => runs.length).then(() => Promise.reject(no('timeout'))),
  ]));
  t.is(await verdictOf(server.services.remote('desk', 'hang')), 'timeout true');
});

test("a call that a client's middleware has failed as never run is not sent later", async (t) => {
  const { server, runs } = await hostDesk(t);
  let send;
  server.services.use((data, _call, next) => {
    send = () => next(data);
    throw no('overloaded');
  });
  t.is(await verdictOf(server.services.remote('desk', 'refuse')), 'overloaded false');
  await t.throwsAsync(send);
  t.deepEqual(runs, []);
});

test('a call that a broker delivers again may have run, and a memory store does not run it again', async (t) => {
  const runs = [];
  const { server } = await host(t, { desk: (s) => s.on('pay', {}, () => runs.push(1), { once: true }) });
  const answer = await new Promise((send) => server.listen({
    listen(listener) {
      const meta = { sent: Date.now(), idempotencyKey: 'k' };
      listener.accept({ address: 'queue', redelivered: true, send })
        .receive(JSON.stringify({ jsonrpc: '2.0', id: 1, method: 'desk.pay', meta }));
      return { url: 'queue:', close() {} };
    },
  }));
  t.deepEqual([JSON.parse(answer).error.data, runs], [{ type: 'unavailable', origin: 'desk.pay' }, []]);
});

const RETRYING = {
  'one after the other': async (next, _started, leave) => {
    await next().catch(leave);
    return next();
  },
  'at once': async (next, started, leave) => {
    next().catch(() => {});
    await started.then(leave);
    return next();
  },
};

for (const [name, retry] of Object.entries(RETRYING)) {
  test(`a gateway's try that did not run does not hide one that did, ${name}`, async (t) => {
    let start;
    const started = new Promise((resolve) => (start = resolve));
    const { server: backend } = await host(t, {
      a: (s) => s.on('write', {}, async (_data, { abortSignal }) => {
        start();
        if (name === 'at once') await once(abortSignal, 'abort');
        throw no();
      }),
    });
    const { server: gateway } = await host(t, {}, { services: { retry: false } });
    const nowhere = `tcp://127.0.0.1:${await freePort()}`;
    gateway.services.connect('a', (await backend.listenTCP()).url);
    gateway.use((data, _call, next) => retry(() => next(data), started, () => void gateway.services.connect('a', nowhere)));
    const a = client(t, { retry: false }).connect('a', (await gateway.listenHTTP({ expose: ['a.*'] })).url);
    t.is(await verdictOf(a.write({})), 'unavailable true');
    await backend.close({ timeout: 0 });
  });
}
