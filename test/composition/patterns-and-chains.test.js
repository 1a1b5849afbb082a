import { setTimeout as sleep } from 'node:timers/promises';
import test from 'ava';
import { bearerToken, ChainError, match, pattern, ServiceError } from 'signalyard';
import { renderMarkdown } from 'signalyard/docs';
import { client, host } from '../support/hosting.js';
import { until } from '../support/waiting.js';

const never = () => new Promise(() => {});

/** Puts each service on a server of its own, and connects one client to them all. */
async function connected(t, setups, scheme = 'tcp') {
  const services = client(t);
  const servers = {};
  for (const [name, setup] of Object.entries(setups)) {
    servers[name] = (await host(t, { [name]: setup })).server;
    const { url } = await (scheme === 'tcp' ? servers[name].listenTCP() : servers[name].listenHTTP());
    services.connect(name, url.replace(/^\w+/, scheme));
  }
  return { services, servers };
}

/** A service whose signals answer with their names. */
const matching = (patterns) => (s) => {
  for (const [name, rules] of Object.entries(patterns)) s.on(name, s.Any(), () => name, { pattern: rules });
};

test('each kind of rule matches what it should, before and after a trip through JSON', (t) => {
  const values = [0, '0', '', false, null, [], {}, undefined];
  const expected = [
    [match.number, [0]], [match.string, ['0', '']], [match.bool, [false]], [match.array, [[]]], [match.object, [{}]],
    [match.defined, values.slice(0, -1)], [match.undefined, [undefined]],
    [0, [0]], [null, [null]], [false, [false]], [/^\d$/g, ['0']],
  ];
  for (const [rule, matches] of expected) {
    const dotted = pattern({ 'a.b': rule });
    for (const each of [dotted, pattern({ a: { b: rule } }), pattern(JSON.parse(JSON.stringify(dotted.encode())))]) {
      t.deepEqual([...values, ...values].filter((b) => each.matches({ a: { b } })), [...matches, ...matches]);
    }
  }
  t.false(pattern({ constructor: match.defined }).matches({}));
  t.false(pattern({ 'a.b': 1 }).matches(null));
  for (const rule of [undefined, () => {}, [1], NaN, new Date(), {}]) {
    t.throws(() => pattern({ a: { b: rule } }), { message: /rule for "a.b"/ });
  }
});

for (const scheme of ['tcp', 'http', 'ws']) {
  test(`${scheme}: the most specific pattern of any service wins, also one that is registered later`, async (t) => {
    let scope;
    const { services } = await connected(t, {
      world: matching({ any: { get: 'weather' }, city: { get: 'weather', 'place.city': match.string } }),
      north: (s) => matching({
        regex: { get: 'weather', 'place.city': /^o/i },
        literal: { get: 'weather', 'place.city': 'Oslo' },
      })(scope = s),
    }, scheme);
    const weather = services.invoke.partial({ get: 'weather' });
    const answers = await Promise.all([7, 'Rome', 'Oulu', 'Oslo'].map((city) => weather({ place: { city } })));
    t.deepEqual(answers, ['any', 'city', 'regex', 'literal']);
    t.is(await weather.partial({ place: { city: 'Oslo' } })(), 'literal');
    t.like(await t.throwsAsync(weather({ get: 'tides' })), { type: 'unknown_signal', code: -32601 });

    matching({ tides: { get: 'tides' } })(scope);
    t.is(await weather({ get: 'tides' }), 'tides');
    // Over HTTP, this takes until the client's knowledge has aged.
    if (scheme === 'http') return;
    matching({ hourly: { get: 'weather', hourly: true } })(scope);
    await until(async () => await weather({ hourly: true }) === 'hourly');
  });
}

test('a pattern’s fields pass a strict schema, reach an open one, and are in the docs', async (t) => {
  const { services, servers } = await connected(t, {
    app: (s) => s
      .on('strict', { days: s.Integer() }, (data) => data, { pattern: { get: 'strict' } })
      .on('open', s.Object({ strict: false }, {}), (data) => data, { pattern: { 'place.city': match.string } }),
  });
  t.deepEqual(await services.invoke({ get: 'strict', days: '2' }), { days: 2 });
  t.like(await t.throwsAsync(services.invoke({ get: 'strict', days: 2, stray: 1 })), { type: 'invalid_params' });
  t.deepEqual(await services.invoke({ place: { city: 'Oslo' } }), { place: { city: 'Oslo' } });
  await t.throwsAsync(services.invoke('weather'), { message: /an object/ });
  t.deepEqual(servers.app.describe().methods[1]['x-pattern'], { 'place.city': { $type: 'string' } });
  t.regex(renderMarkdown(servers.app.describe()).get('app.md'), /place\.city/);
});

test('messages for a service that is down fail, and do not go to a looser match', async (t) => {
  const { services, servers } = await connected(t, {
    live: matching({ charge: { do: 'charge' } }),
    sandbox: matching({ pretend: { do: 'charge', test: true } }),
  });
  t.is(await services.invoke({ do: 'charge', test: true }), 'pretend');
  await servers.sandbox.close();
  t.like(await t.throwsAsync(services.invoke({ do: 'refund' })), { type: 'unavailable' });
  t.like(await t.throwsAsync(services.invoke({ do: 'charge', test: true })), { type: 'unavailable' });
  t.is(await services.invoke({ do: 'charge' }), 'charge');
});

test('invoke keeps to its deadline and its abort signal while it learns patterns', async (t) => {
  const { services, servers } = await connected(t, { mute: matching({}) });
  servers.mute.use(never);
  await t.throwsAsync(services.invoke({}, { timeout: 20 }), { message: 'invoke timed out' });
  t.like(await t.throwsAsync(services.invoke({}, { abortSignal: AbortSignal.abort() })), { type: 'cancelled' });
});

test('a wrong token in one invoke does not fail another that learns patterns with it', async (t) => {
  const { services, servers } = await connected(t, { weather: matching({ mild: { get: 'weather' } }) });
  servers.weather.use(bearerToken('right'));
  const ask = (token) => services.invoke({ get: 'weather' }, { meta: { authorization: `Bearer ${token}` } });
  t.deepEqual(await Promise.all([ask('wrong').catch(({ type }) => type), ask('right')]), ['unauthorized', 'mild']);
});

const maths = (s) => s
  .on('double', { n: s.Number() }, ({ n }) => n * 2)
  .on('deadline', {}, async (_data, { deadline, meta }) => sleep(300, { deadline, meta }))
  .on('hang', {}, never)
  .on('refuse', {}, () => Promise.reject(new ServiceError('No', { type: 'conflict', data: { why: 1 } })));
const step = (signal, data) => ({ service: 'maths', signal, data });

test('a chain runs its steps in order, and each may be made from the earlier results', async (t) => {
  const { services } = await connected(t, { maths });
  t.deepEqual(await services.chain([
    step('double', { n: 1 }),
    step('double', ([n]) => ({ n })),
    async ([a, b]) => step('double', { n: a + b }),
  ]), [2, 4, 12]);
  t.deepEqual(await services.chain([]), []);
});

test('the steps of a chain share one deadline and the options, and no function outlasts it', async (t) => {
  const { services } = await connected(t, { maths });
  const { services: local } = (await host(t, { maths })).server;
  const [first, second] = await local.chain([step('deadline'), step('deadline')], { timeout: 60_000, meta: { a: 1 } });
  t.true(Math.abs(first.deadline - second.deadline) < 250);
  t.deepEqual(second.meta, { a: 1 });
  for (const stuck of [step('hang'), never, step('double', never)]) {
    t.like(await t.throwsAsync(services.chain([stuck], { timeout: 30 })), { type: 'timeout', step: 0 });
  }
  const controller = new AbortController();
  const aborting = () => never(controller.abort());
  t.like(await t.throwsAsync(services.chain([step('double', { n: 1 }), aborting], { abortSignal: controller.signal })),
    { type: 'cancelled', results: [2] });
});

test('a failed chain says which step, and carries the results so far', async (t) => {
  const { services } = await connected(t, { maths });
  const error = await t.throwsAsync(services.chain([step('double', { n: 1 }), step('refuse'), () => t.fail()]),
    { instanceOf: ChainError, message: 'Step 2 of 3 (maths.refuse) failed: No' });
  t.like(error, { step: 1, results: [2], type: 'conflict', data: { why: 1 }, origin: 'maths.refuse' });
  t.true(error instanceof ServiceError);

  const bug = await t.throwsAsync(services.chain([([missing]) => missing.secret]));
  t.is(bug.type, 'internal');
  t.notRegex(bug.message, /secret/);
  t.regex(bug.cause.message, /secret/);
  await t.throwsAsync(services.chain([() => t.fail(), { ...step('double'), date: {} }]),
    { message: /no option "date"/ });
  await t.throwsAsync(services.chain(step('double')), { message: /a list of steps/ });
});

test('invoke, its partials and chain take a callback, in place of the options or after them', async (t) => {
  const setup = (s) => s.on('add', { to: s.Integer() }, ({ to }) => to + 1, { pattern: { do: 'add' } });
  const { services } = await connected(t, { sums: setup });
  const outcome = (send) => new Promise((resolve) => {
    t.is(send((error, result) => resolve(error?.type ?? result)), undefined);
  });
  const step = (to) => ({ service: 'sums', signal: 'add', data: { to } });
  t.deepEqual(await Promise.all([
    (done) => services.invoke({ do: 'add', to: 1 }, done),
    (done) => services.invoke.partial({ do: 'add' })({ to: 2 }, { timeout: 20_000 }, done),
    (done) => services.invoke.partial({ do: 'add', to: 3 })(done),
    (done) => services.invoke({ do: 'nothing' }, done),
    (done) => services.chain([step(1), step(2)], done),
    (done) => services.chain([step('x')], {}, done),
  ].map(outcome)), [2, 3, 4, 'unknown_signal', [2, 3], 'invalid_params']);
});
