import { once } from 'node:events';
import { createSocket } from 'node:dgram';
import dns from 'node:dns';
import test from 'ava';
import packet from 'dns-packet';
import { DNSClient, LocalServiceClient, RoundRobinClient, TCPClient } from 'signalyard';
import { startRelay } from '../chaos/relay.js';
import { certificates } from '../support/certificates.js';
import { client, host } from '../support/hosting.js';
import { freePort } from '../support/ports.js';
import { until } from '../support/waiting.js';

/** A server that answers `who` with its name. `held` has the callbacks of the `hold` calls that it has taken. */
async function backend(t, name, options) {
  const held = [];
  const hold = (_data, call) => void held.push(call);
  const { server } = await host(t, {
    pool: (s) => s.on('who', {}, () => name).on('host', {}, async (_data, { headers }) => headers.host)
      .on('hold', {}, hold).on('single', {}, hold, { concurrency: { limit: 1, queue: 0 } }),
  }, options);
  return { server, held };
}

async function sample(pool, count = 6) {
  const names = [];
  while (names.length < count) names.push(await pool.who());
  return names.sort().join('');
}

async function relayed(t, { server }) {
  const relay = await startRelay((await server.listenTCP()).port);
  t.teardown(relay.close);
  return relay;
}

const over = (relays) => RoundRobinClient(relays.map(({ port }) => TCPClient('127.0.0.1', port)));

/** For a serial test of strict turns, which a stall of this process would break. Returns what starts it again. */
function stopClock(t) {
  const time = performance.now();
  performance.now = () => time;
  const startClock = () => void delete performance.now;
  t.teardown(startClock);
  return startClock;
}

for (const scheme of ['tcp', 'http', 'ws']) {
  test.serial(`${scheme}: calls go in turn, leave a draining backend, and come back to its successor`, async (t) => {
    const listen = ({ server }, port) => (scheme === 'tcp' ? server.listenTCP({ port }) : server.listenHTTP({ port }));
    const [a, b, successor] = await Promise.all([...'abA'].map((name) => backend(t, name)));
    const ports = [(await listen(a, await freePort())).port, (await listen(b)).port];
    const urls = ports.map((port) => `${scheme}://127.0.0.1:${port}`).join();
    const pool = client(t, { retry: false }).connect('pool', urls);
    const startClock = stopClock(t);
    t.is(await sample(pool), 'aaabbb');

    const running = pool.hold();
    await until(() => a.held.length);
    startClock();
    const closing = a.server.close();
    t.is(await sample(pool), 'bbbbbb');
    a.held[0](null, 'finished');
    t.is(await running, 'finished');
    await closing;
    await listen(successor, ports[0]);
    await until(async () => await sample(pool) === 'AAAbbb');
  });
}

test('a failing backend is rested, for longer each time, and taken back', async (t) => {
  const relays = await Promise.all([...'ab'].map(async (name) => relayed(t, await backend(t, name))));
  relays[0].isDown = true;
  const pool = client(t, { retry: false }).connect('pool', over(relays));
  const start = performance.now();
  await until(async () => t.is(await sample(pool), 'bbbbbb') && relays[0].dials === 3);
  t.true(performance.now() - start >= 250 + 500);
  relays[0].isDown = false;
  await until(async () => await sample(pool) === 'aaabbb');
});

test('with every backend down a call fails, and the first to return is used though it is resting', async (t) => {
  const relays = await Promise.all([...'ab'].map(async (name) => relayed(t, await backend(t, name))));
  for (const relay of relays) relay.isDown = true;
  const pool = client(t, { retry: false }).connect('pool', over(relays));
  await t.throwsAsync(pool.who(), { code: -32003, message: /tcp:\/\/127.0.0.1:\d+ is unavailable/ });
  relays[1].isDown = false;
  t.is(await pool.who(), 'b');
});

test('a backend that lets calls time out is rested, and then gets one call at a time', async (t) => {
  const [hung, sound] = await Promise.all([backend(t, 'a'), backend(t, 'b')]);
  let taken = 0;
  hung.server.use(() => new Promise(() => taken++));
  const channels = [hung, sound].map(({ server }) => LocalServiceClient(server));
  const pool = client(t).connect('pool', RoundRobinClient(channels));
  // Calls made together reach it before it is known to be slow.
  await Promise.allSettled(Array.from({ length: 10 }, () => pool.who({}, { timeout: 3000 })));
  t.is(taken, 5);
  const call = () => void pool.who().catch(() => {});
  await until(() => call() ?? taken === 6);
  const probedAt = performance.now();
  await until(() => call() ?? performance.now() - probedAt > 600);
  t.is(taken, 6);
});

test('an overloaded backend is passed over, and if the others are down or full the caller hears so', async (t) => {
  const backends = await Promise.all([...'abc'].map((name) => backend(t, name)));
  const relays = await Promise.all(backends.map((each) => relayed(t, each)));
  relays[2].isDown = true;
  const pool = client(t).connect('pool', over(relays));
  const hold = () => void pool.single().catch(() => {});
  hold();
  await until(() => backends[0].held.length);
  await pool.who();
  hold();
  await until(() => backends[1].held.length);
  await t.throwsAsync(pool.single(), { code: -32004, message: /concurrency/ });
});

test('past its limit of calls in flight a server is overloaded, and serves again when there is room', async (t) => {
  const { server, held } = await backend(t, 'a', { limits: { callsInFlight: 2 } });
  const pool = client(t).connect('pool', (await server.listenTCP()).url);
  const running = [pool.hold(), pool.hold()];
  await until(() => held.length === 2);
  await t.throwsAsync(pool.who(), { code: -32004, message: /limits.callsInFlight/ });
  for (const call of held) call();
  await Promise.all(running);
  t.is(await pool.who(), 'a');
});

/** A DNS server on loopback. `zone` maps `TYPE name` to the data of its records. */
async function nameServer(t, zone) {
  const socket = createSocket('udp4', (message, from) => {
    const { id, questions } = packet.decode(message);
    const [{ type, name }] = questions;
    const answers = (zone[`${type} ${name.toLowerCase()}`] ?? []).map((data) => ({ type, name, ttl: 0, data }));
    const code = state.isFailing ? 2 : answers.length > 0 ? 0 : 3;
    state.queries++;
    const response = packet.encode({ id, type: 'response', flags: code, questions, answers: code ? [] : answers });
    socket.send(response, from.port, from.address);
  });
  await once(socket.bind(0, '127.0.0.1'), 'listening');
  t.teardown(() => socket.close());
  const state = { servers: [`127.0.0.1:${socket.address().port}`], queries: 0, isFailing: false };
  return state;
}

const srv = ({ port }, priority = 0, target = 'node.test') => ({ port, priority, weight: 1, target });
// Elsewhere, 127.0.0.1 is the only loopback address.
const linuxTest = process.platform === 'linux' ? test.serial : test.skip;

linuxTest('A records are balanced over, and followed as they change', async (t) => {
  const backends = await Promise.all([...'abc'].map((name) => backend(t, name)));
  const port = await freePort();
  for (const [index, { server }] of backends.entries()) await server.listenTCP({ host: `127.0.0.${index + 1}`, port });
  const zone = { 'A pool.test': ['127.0.0.1', '127.0.0.2'] };
  const { servers } = await nameServer(t, zone);
  const pool = client(t).connect('pool', DNSClient(`dns+tcp://pool.test:${port}`, { servers, refresh: 20 }));
  const startClock = stopClock(t);
  t.is(await sample(pool), 'aaabbb');

  const running = [pool.hold(), pool.hold()];
  await until(() => backends[0].held.length && backends[1].held.length);
  startClock();
  zone['A pool.test'] = ['127.0.0.2', '127.0.0.3'];
  await until(async () => await sample(pool) === 'bbbccc');
  for (const { held } of backends) held[0]?.(null, 'finished');
  t.deepEqual(await Promise.all(running), ['finished', 'finished'], 'a backend that left finishes its calls');
});

test.serial('SRV records give ports, the best priority wins, and a target with no address is left out', async (t) => {
  const [a, b, c] = await Promise.all([...'abc'].map(async (name) => (await backend(t, name)).server.listenHTTP()));
  const records = [srv(c, 20), srv(a, 10), srv(b, 10), srv(c, 10, 'gone.test'), srv(c, 1, 'gone.test')];
  const { servers } = await nameServer(t, { 'SRV _rpc._tcp.pool.test': records, 'A node.test': ['127.0.0.1'] });
  stopClock(t);
  for (const scheme of ['http', 'ws']) {
    const pool = client(t).connect('pool', DNSClient(`srv+${scheme}://_rpc._tcp.pool.test`, { servers }));
    t.is(await sample(pool), 'aaabbb');
    t.is(await pool.host(), 'pool.test');
  }
});

test('records are asked for on use and when every backend fails, and outlive a failing DNS server', async (t) => {
  const [a, b] = await Promise.all([...'ab'].map(async (name) => (await backend(t, name)).server.listenTCP()));
  const zone = { 'SRV pool.test': [srv(a)], 'A node.test': ['127.0.0.1'] };
  const names = await nameServer(t, zone);
  const connect = (refresh) => client(t)
    .connect('pool', DNSClient('srv+tcp://pool.test', { servers: names.servers, refresh }));
  const [patient, eager] = [connect(600_000), connect(1)];
  t.is(names.queries, 0);
  t.is(await sample(patient), 'aaaaaa');
  t.is(names.queries, 2);

  zone['SRV pool.test'] = [srv(b)];
  await a.close();
  t.is(await patient.who(), 'b');
  t.is(await eager.who(), 'b');
  Object.assign(names, { isFailing: true, queries: 0 });
  await until(async () => t.is(await eager.who(), 'b') && names.queries > 5);
});

test('a name without records is unavailable, with the reason, until it has some', async (t) => {
  const zone = {};
  const { servers } = await nameServer(t, zone);
  const { port } = await (await backend(t, 'a')).server.listenTCP();
  const pool = client(t, { retry: false }).connect('pool', DNSClient(`dns+tcp://pool.test:${port}`, { servers }));
  await t.throwsAsync(pool.who(), { code: -32003, message: /pool.test:\d+ is unavailable: queryA ENOTFOUND/ });
  zone['A pool.test'] = ['127.0.0.1'];
  t.is(await until(() => pool.who()), 'a');
});

test('over TLS a backend must prove the name in the URL, not the one that DNS gives', async (t) => {
  const { ca, right, wrong } = await certificates({ right: 'DNS:pool.test', wrong: 'DNS:node.test,IP:127.0.0.1' });
  const { server } = await backend(t, 'a');
  for (const scheme of ['tls', 'https', 'wss']) {
    const call = async (tls) => {
      const listening = await (scheme === 'tls' ? server.listenTCP({ tls }) : server.listenHTTP({ tls }));
      const zone = { 'SRV _rpc._tcp.pool.test': [srv(listening)], 'A node.test': ['127.0.0.1'] };
      const { servers } = await nameServer(t, zone);
      const channel = DNSClient(`srv+${scheme}://_rpc._tcp.pool.test`, { servers, tls: { ca } });
      return client(t, { retry: false }).connect('pool', channel).who();
    };
    t.is(await call(right), 'a');
    await t.throwsAsync(call(wrong), { message: /pool.test. is not in the cert's altnames/ });
  }
});

test("a URL alone uses the process's resolver", async (t) => {
  const listening = await (await backend(t, 'a')).server.listenTCP();
  dns.setServers((await nameServer(t, { 'SRV pool.test': [srv(listening, 0, 'localhost')] })).servers);
  t.is(await client(t).connect('pool', 'srv+tcp://pool.test').who(), 'a');
  t.is(await client(t).connect('pool', `dns+tcp://localhost:${listening.port}`).who(), 'a');
});

test('a wrong URL or option throws at once', (t) => {
  const refuses = (message, ...args) => t.throws(() => DNSClient(...args), { instanceOf: TypeError, message });
  refuses(/needs a port/, 'dns+tcp://pool.test');
  refuses(/SRV records give it/, 'srv+http://pool.test:80');
  refuses(/needs a host name/, 'dns+http://127.0.0.1');
  refuses(/starts with dns\+http/, 'dns+amqp://pool.test');
  refuses(/no option "refersh"/, 'dns+http://pool.test', { refersh: 1 });
  refuses(/TCPClient has no option "batch"/, 'dns+tcp://pool.test:1', { batch: false });
  refuses(/servers is a list/, 'dns+http://pool.test', { servers: '127.0.0.1' });
  t.throws(() => RoundRobinClient([]), { message: /at least one channel/ });
});
