import { once } from 'node:events';
import { createServer } from 'node:http';
import { createClient } from '@redis/client';
import test from 'ava';
import { guard } from 'signalyard';
import { rateLimit } from 'signalyard/guards';
import { rest } from 'signalyard/rest';
import { Agent, request } from 'undici';
import { client, host } from '../support/hosting.js';
import { startNode } from '../support/processes.js';
import { redisMissing, startRedis } from '../support/redis.js';
import { until } from '../support/waiting.js';

const redisTest = redisMissing ? test.skip : test;
const LONG = 600_000;
const LOOPBACK = { host: '127.0.0.1', port: 0 };
const ROUTES = [{ method: 'GET', path: '/knock', service: 'door', signal: 'knock' }];
const KNOCK = { jsonrpc: '2.0', id: 1, method: 'door.knock', params: {} };
const outcomeOf = (call) => call.catch(({ type }) => type);
const forwardedFor = (address) => ({ 'x-forwarded-for': address });

/** Hosts `door.knock` behind the guards. `seen` has the address of each call that was let through. */
async function door(t, ...guards) {
  const seen = [];
  const { server, errors } = await host(t, {
    door: (s) => s.on('knock', {}, async (_data, { source }) => seen.push(source.address) && 'ok', { guard: guards }),
  });
  return { server, errors, seen, knock: (meta) => server.services.remote('door', 'knock', {}, { meta }) };
}
const oneCall = (options) => rateLimit({ calls: 1, per: LONG, ...options });

async function post(url, message, headers) {
  const answer = await (await request(url, { method: 'POST', body: JSON.stringify(message), headers })).body.json();
  const outcomes = [answer].flat().map(({ result, error }) => result ?? error.data.type);
  return Array.isArray(answer) ? outcomes : outcomes[0];
}

/** Serves REST on a port of its own, and returns a function that gives the status of a request. */
async function restOn(t, services, options) {
  const server = createServer(rest(services, { routes: ROUTES, ...options })).listen(0, '127.0.0.1');
  await once(server, 'listening');
  t.teardown(() => server.close().closeAllConnections());
  return async (headers, dispatcher) => {
    const answer = await request(`http://127.0.0.1:${server.address().port}/knock`, { headers, dispatcher });
    await answer.body.dump();
    return answer.statusCode;
  };
}

async function inTurn(values, act) {
  const outcomes = [];
  for (const value of values) outcomes.push(await act(value));
  return outcomes;
}

test('a call past the limit is overloaded, and says when to try again', async (t) => {
  const { knock, server, errors } = await door(t, rateLimit({ calls: 2, per: LONG }));
  t.deepEqual([await knock(), await knock()], ['ok', 'ok']);
  const { type, data } = await t.throwsAsync(knock(), { message: 'Too many calls: the limit is 2 calls in 600 s' });
  t.is(type, 'overloaded');
  t.true(Number.isInteger(data.retryAfter) && data.retryAfter > LONG / 2 && data.retryAfter <= LONG);
  t.like(server.describe().methods[0]['x-policy'], [{ name: 'rateLimit', refusal: 'overloaded' }]);
  t.deepEqual(errors, []);
});

for (const [where, run] of [['memory', test], ['Redis', redisTest]]) {
  run(`a window in ${where} may be shorter than a second, and refused calls do not prolong it`, async (t) => {
    const store = where === 'Redis' ? (await startRedis(t)).url : undefined;
    const { knock } = await door(t, rateLimit({ calls: 1, per: 250, store }));
    const data = await until(() => Promise.all([knock(), knock()]).then(() => false, (error) => error.data));
    t.true(data.retryAfter > 0 && data.retryAfter <= 250);
    t.is(await until(knock), 'ok');
  });
}

test('each call of a batch counts, and so does a notification', async (t) => {
  const { server, seen } = await door(t, rateLimit({ calls: 4, per: LONG }));
  const { url } = await server.listenHTTP(LOOPBACK);
  await (await request(url, { method: 'POST', body: JSON.stringify({ ...KNOCK, id: undefined }) })).body.dump();
  await until(() => seen.length === 1);
  const outcomes = await post(url, [1, 2, 3, 4, 5].map((id) => ({ ...KNOCK, id })));
  t.deepEqual(outcomes.sort(), ['ok', 'ok', 'ok', 'overloaded', 'overloaded']);
});

test('a caller cannot forge its address, nor get a new count with a new connection', async (t) => {
  const { server, seen } = await door(t, oneCall());
  const { url } = await server.listenHTTP(LOOPBACK);
  const tcp = await server.listenTCP(LOOPBACK);
  const address = '192.0.2.1';
  const forged = { ...KNOCK, meta: { forwardedFor: address, source: { name: 'rest', address }, values: { address } } };
  t.is(await post(url, forged, forwardedFor(address)), 'ok');
  t.deepEqual(seen, ['127.0.0.1']);
  t.is(await post(url, KNOCK), 'overloaded');
  for (const other of [tcp.url, url.replace('http', 'ws')]) {
    t.is(await outcomeOf(client(t).connect('door', other).knock()), 'overloaded');
  }
  const get = await restOn(t, server.services);
  t.is(await get({ ...forwardedFor(address), forwarded: `for=${address}`, 'x-real-ip': address }), 429);
});

test("behind a trusted proxy, only the proxy's own entry in X-Forwarded-For counts", async (t) => {
  const { server } = await door(t, oneCall());
  const { url } = await server.listenHTTP({ ...LOOPBACK, trustProxy: true });
  const outcomes = await inTurn(['192.0.2.1', '192.0.2.2', '192.0.2.3, 192.0.2.1'], (entries) => (
    post(url, KNOCK, forwardedFor(entries))));
  t.deepEqual(outcomes, ['ok', 'ok', 'overloaded']);
  t.is(await post(url, { ...KNOCK, meta: { forwardedFor: '192.0.2.4' } }, forwardedFor('192.0.2.1')), 'overloaded');
});

test('an IPv6 network is one caller, and so is an address however it is spelt', async (t) => {
  const { server } = await door(t, oneCall());
  const { url } = await server.listenHTTP({ ...LOOPBACK, trustProxy: true });
  for (const spellings of [
    ['2001:db8:0:1::1', '2001:DB8:0:1:ffff::2', '2001:0db8:0000:0001:1:2:3:4', '[2001:db8:0:1::9]:443'],
    ['2001:db8:0:2::1', '2001:db8::2:0:0:0:7'],
    ['fe80::1%eth0', 'fe80::2'],
    ['192.0.2.1', '::ffff:192.0.2.1', '::ffff:c000:201', '192.0.2.1:50123'],
    ['::ffff:192.0.2.2', '192.0.2.2'],
  ]) {
    const outcomes = await inTurn(spellings, (address) => post(url, KNOCK, forwardedFor(address)));
    t.deepEqual(outcomes, spellings.map((_, at) => (at === 0 ? 'ok' : 'overloaded')), spellings[0]);
  }
});

// Only Linux has more than one loopback address by default.
(process.platform === 'linux' ? test : test.skip)('behind REST each caller has its own count', async (t) => {
  const { server, seen } = await door(t, oneCall());
  const get = await restOn(t, server.services);
  const neighbour = new Agent({ localAddress: '127.0.0.2' });
  t.teardown(() => neighbour.destroy());
  t.deepEqual([await get(), await get(), await get({}, neighbour)], [200, 429, 200]);
  t.deepEqual(seen, ['127.0.0.1', '127.0.0.2']);
});

test('REST refuses with Retry-After in seconds, and sees the caller behind a trusted proxy', async (t) => {
  const { server } = await door(t, oneCall());
  const fallback = rest(server.services, { routes: ROUTES, trustProxy: true });
  const { url } = await server.listenHTTP({ ...LOOPBACK, fallback });
  const answers = await inTurn(['192.0.2.1', '192.0.2.2', '192.0.2.1'], (address) => (
    fetch(`${url}/knock`, { headers: forwardedFor(address) })));
  t.deepEqual(answers.map(({ status }) => status), [200, 200, 429]);
  const { details } = await answers[2].json();
  t.is(answers[2].headers.get('retry-after'), String(Math.ceil(details.retryAfter / 1000)));
});

for (const [channel, listen] of Object.entries({
  HTTP: async (server, options) => (await server.listenHTTP(options)).url,
  TCP: async (server, options) => (await server.listenTCP(options)).url,
  WebSocket: async (server, options) => (await server.listenHTTP(options)).url.replace('http', 'ws'),
})) {
  test(`over ${channel}, a gateway is believed about its caller only with trustGateway`, async (t) => {
    const statuses = await inTurn([true, undefined], async (trustGateway) => {
      const { server } = await door(t, oneCall());
      const services = client(t);
      services.connect('door', await listen(server, { ...LOOPBACK, trustGateway }));
      const get = await restOn(t, services, { trustProxy: true });
      return inTurn(['192.0.2.1', '192.0.2.2', '192.0.2.1'], (address) => get(forwardedFor(address)));
    });
    t.deepEqual(statuses, [[200, 200, 429], [200, 429, 429]]);
  });
}

test('a key may come from an earlier guard, and calls without one share a count', async (t) => {
  const named = guard('named', ({ meta }) => ({ user: meta.name }));
  const { knock } = await door(t, named, oneCall({ key: async ({ context }) => context.user }));
  const names = ['ada', 7, 'ada', '7', undefined, null, { a: 1 }];
  const outcomes = await inTurn(names, (name) => outcomeOf(knock({ name })));
  t.deepEqual(outcomes, ['ok', 'ok', 'overloaded', 'overloaded', 'ok', 'overloaded', 'overloaded']);
});

test('a key that throws lets nothing through', async (t) => {
  const { knock, seen, errors } = await door(t, oneCall({ key: ({ context }) => context.user.id }));
  t.deepEqual([await outcomeOf(knock()), seen.length, errors.length], ['internal', 0, 1]);
});

test.serial('memory holds 100,000 callers: more wait for room, and no count is forgotten for them', async (t) => {
  let caller = 0;
  const { knock } = await door(t, rateLimit({ calls: 2, per: LONG, key: ({ meta }) => meta.caller ?? caller++ }));
  while (caller < 100_000) await Promise.all(Array.from({ length: 500 }, () => knock()));
  t.deepEqual(await inTurn(['new', 0, 0], (each) => outcomeOf(knock({ caller: each }))), [
    'overloaded', 'ok', 'overloaded',
  ]);
  const realNow = Date.now;
  t.teardown(() => (Date.now = realNow));
  Date.now = () => realNow() + LONG;
  t.is(await knock({ caller: 'new' }), 'ok');
});

redisTest('two instances on one Redis let through the limit between them, and end when closed', async (t) => {
  const redis = await startRedis(t, { password: 'p@ss/word' });
  const instances = [1, 2].map(() => startNode(t, ['test/guards/limited-server.js', redis.url]));
  const doors = await Promise.all(instances.map(async ({ prints }) => (
    client(t).connect('door', (await prints(/tcp:\S+/))[0]))));
  await Promise.all(doors.map((each) => until(() => each.ready())));
  const outcomes = await Promise.all(Array.from({ length: 16 }, (_, at) => outcomeOf(doors[at % 2].knock())));
  t.deepEqual(outcomes.sort(), [...Array(10).fill('ok'), ...Array(6).fill('overloaded')]);
  for (const { child } of instances) child.kill('SIGTERM');
  t.deepEqual(await Promise.all(instances.map(({ exited }) => exited)), [0, 0]);
});

redisTest('limits on one Redis share a count only if they are alike, and store no key as it was sent', async (t) => {
  const { url: store } = await startRedis(t);
  // On a busy machine the first dial may time out. The limits below share this one's connection.
  await until((await door(t, rateLimit({ calls: 1000, per: LONG, store }))).knock);
  const others = [{}, { name: 'other' }, { per: LONG + 1 }, { key: () => 'local' }, {}];
  const outcomes = await inTurn(others, async (other) => (
    outcomeOf((await door(t, oneCall({ store, ...other }))).knock())));
  t.deepEqual(outcomes, ['ok', 'ok', 'ok', 'ok', 'overloaded']);

  const redis = await createClient({ url: store }).connect();
  const keys = await redis.keys('*');
  redis.destroy();
  // Instances of different releases must agree on this key.
  t.true(keys.includes('signalyard:rate:1:other:1:600000:9LMLm-uRvxHvq4RivIzkM-xoPxGy_UAx96LE5CXg_Aw'), keys.join());
  t.notRegex(keys.join(), /local/);
});

redisTest('while Redis is frozen or down calls are unavailable, and afterwards they work', async (t) => {
  const redis = await startRedis(t, { password: 'hunter2' });
  const { knock, seen } = await door(t, rateLimit({ calls: 1000, per: LONG, store: redis.url }));
  await until(knock);
  for (const [fail, mend] of [[redis.freeze, redis.thaw], [redis.stop, redis.start]]) {
    await fail();
    const before = seen.length;
    for (const error of await Promise.all([t.throwsAsync(knock()), t.throwsAsync(knock())])) {
      t.is(error.type, 'unavailable');
      t.notRegex(error.message, /hunter2/);
    }
    t.is(seen.length, before);
    await mend();
    await until(knock);
  }
});

test('wrong options are refused at once, without showing a password', (t) => {
  for (const [options, message] of [
    [{ per: undefined }, /needs "per"/],
    [{ calls: 0 }, /"calls"/],
    [{ per: '1m' }, /milliseconds/],
    [{ per: 2 ** 31 }, /24 days/],
    [{ key: 'user' }, /"key"/],
    [{ store: 'postgres://:hunter2@localhost' }, /A Redis URL is/],
    [{ store: 'redis://:hunter2/x@localhost' }, /A Redis URL is/],
    [{ store: { password: 'hunter2' } }, /A Redis URL is/],
  ]) t.notRegex(t.throws(() => oneCall(options), { instanceOf: TypeError, message }).message, /hunter2/);
});
