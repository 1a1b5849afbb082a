import test from 'ava';
import { guard, ServiceError } from 'signalyard';
import { client, host } from '../support/hosting.js';
import { until } from '../support/waiting.js';

const outcomeOf = (call) => call.catch(({ type }) => type);
const ok = () => 'ok';
const showContext = async (_data, { context }) => context;
const closed = guard('closed', () => false);
const signedIn = guard('signedIn', ({ meta }) => meta.token && { user: { name: meta.token } }, {
  _doc: 'Anyone with a token.', reads: { meta: 'token' },
});
const staff = signedIn.and('staff', ({ context }) => context.user.name === 'ada');
const noting = (log, name) => guard(name, () => log.push(name) > 0);

/** Hosts one service as `notes`. `ask` gives the result, or the error's type. */
async function notes(t, setup, options) {
  const { server, errors } = await host(t, { notes: setup }, options);
  const ask = (signal, meta, data = {}) => outcomeOf(server.services.remote('notes', signal, data, { meta }));
  return { server, errors, ask };
}

const REFUSING = {
  false: () => false,
  undefined: () => undefined,
  null: () => null,
  zero: () => 0,
  one: () => 1,
  'empty text': () => '',
  text: () => 'true',
  'an empty list': () => [],
  'a list': () => [{ user: 'ada' }],
  'a function': () => ok,
  'a symbol': () => Symbol('yes'),
  'an error': () => new Error('No such user'),
  'a Map': () => new Map([['user', 'ada']]),
  'a date': () => new Date(),
  'a boxed false': () => Object(false),
  'a response': () => new Response(null, { status: 401 }),
  *'a generator'() { yield true; },
  async *'an async generator'() { yield true; },
};

test('a guard refuses by every verdict but true or fields, at once or later', async (t) => {
  for (const [kind, verdict] of Object.entries(REFUSING)) {
    const { ask } = await notes(t, (s) => s
      .on('now', {}, () => t.fail(kind), { guard: guard('now', verdict) })
      .on('later', {}, () => t.fail(kind), { guard: guard('later', async () => verdict()) }));
    t.deepEqual([await ask('now'), await ask('later')], ['unauthorized', 'unauthorized'], kind);
  }
});

test("true lets a call through, and an object's fields join the context", async (t) => {
  const verdicts = [true, {}, { a: 1 }, new (class { b = 2; })(), Object.assign(Object.create(null), { c: 3 })];
  const guards = [...verdicts, { then: (resolve) => resolve({ a: 4 }) }]
    .map((each, at) => guard(`g${at}`, () => each));
  const { ask } = await notes(t, (s) => s.on('show', {}, showContext, { guard: guards }));
  t.deepEqual(await ask('show'), { a: 4, b: 2, c: 3 });
});

test('a guard cannot let a call through, or answer it, by calling back', async (t) => {
  const { ask } = await notes(t, (s) => s
    .on('read', {}, ok, { guard: guard('callsBack', (call) => void call(null, true)) }));
  t.true(['unauthorized', 'internal'].includes(await ask('read')));
});

test("a guard's ServiceError reaches the caller, and any other error is masked and reported", async (t) => {
  const { server, ask, errors } = await notes(t, (s) => s
    .on('thrown', {}, ok, { guard: guard('a', () => Promise.reject(new ServiceError('Pay', { type: 'unpaid' }))) })
    .on('returned', {}, ok, { guard: guard('b', () => new ServiceError('Pay', { type: 'unpaid' })) })
    .on('broken', {}, ok, { guard: guard('c', () => JSON.parse('hunter2')) }));
  t.deepEqual([await ask('thrown'), await ask('returned')], ['unpaid', 'unpaid']);
  const error = await t.throwsAsync(server.services.remote('notes', 'broken', {}));
  t.is(error.type, 'internal');
  t.notRegex(error.message, /hunter2/);
  t.is(errors.length, 1);
});

test('`and` runs only after its guard, refuses as forbidden, and leaves that guard as it was', async (t) => {
  const { ask } = await notes(t, (s) => s
    .on('mine', {}, ok, { guard: signedIn })
    .on('purge', {}, ok, { guard: staff })
    .on('secret', {}, ok, { guard: staff.and('hidden', () => null, { refuseAs: 'not_found' }) }));
  const outcomes = (token) => Promise.all(['mine', 'purge', 'secret'].map((signal) => ask(signal, { token })));
  t.deepEqual(await outcomes(undefined), ['unauthorized', 'unauthorized', 'unauthorized']);
  t.deepEqual(await outcomes('bob'), ['ok', 'forbidden', 'forbidden']);
  t.deepEqual(await outcomes('ada'), ['ok', 'ok', 'not_found']);
});

test("the order is middleware, the server's policy, s.guard, the service's policy, the signal's own", async (t) => {
  const log = [];
  const { server, ask } = await notes(t, (s) => s
    .filter('filter', () => void log.push('filter'))
    .policy([{ filters: ['filter', noting(log, 'service')] }])
    .guard(noting(log, 'scope'))
    .use((_data, _call, next) => log.push('middleware') && next())
    .on('read', { id: s.Integer() }, ok, { guard: [noting(log, 'own 1'), noting(log, 'own 2')] }));
  server.policy([{ filters: [noting(log, 'server')] }]);
  t.is(await ask('read', {}, { id: 'none' }), 'invalid_params');
  t.deepEqual(log, ['middleware', 'server', 'scope', 'filter', 'service', 'own 1', 'own 2']);
  t.deepEqual(server.explain()[0].steps.slice(1, 7).map(({ name }) => name), log.slice(1));
});

test('a refused caller learns nothing of the schema, and no later guard runs', async (t) => {
  const log = [];
  const { ask } = await notes(t, (s) => s
    .on('read', { id: s.Integer() }, ok, { guard: [closed, noting(log, 'later')] }));
  t.deepEqual([await ask('read'), log], ['unauthorized', []]);
});

test('a guard runs once a call, however often it is named', async (t) => {
  const log = [];
  const counted = noting(log, 'counted');
  const { ask } = await notes(t, (s) => s
    .policy([{ filters: [counted] }])
    .guard(counted)
    .on('read', {}, ok, { guard: [counted, counted.and('further', () => true)] }));
  t.deepEqual([await ask('read'), await ask('read'), log], ['ok', 'ok', ['counted', 'counted']]);
});

test('two guards of one name both run', async (t) => {
  const { ask } = await notes(t, (s) => s.guard(guard('closed', () => true)).on('read', {}, ok, { guard: closed }));
  t.is(await ask('read'), 'unauthorized');
});

const TWICE = {
  'in turn': async (_data, _call, next) => (await outcomeOf(next()), next()),
  'at once': async (_data, _call, next) => (await Promise.all([outcomeOf(next()), next()]))[1],
};
for (const [how, twice] of Object.entries(TWICE)) {
  test(`a guard runs once, and its verdict holds, when middleware calls next twice ${how}`, async (t) => {
    for (const [verdict, outcome, handled] of [[true, 'ok', 2], [false, 'unauthorized', 0]]) {
      const runs = { guard: 0, handler: 0 };
      const { ask } = await notes(t, (s) => s
        .use(twice)
        .guard(guard('counted', async () => ++runs.guard && verdict))
        .on('read', {}, () => ++runs.handler && 'ok'));
      t.deepEqual([await ask('read'), runs], [outcome, { guard: 1, handler: handled }]);
    }
  });
}

test('s.guard covers what is declared after it, chained or not, in its own service only', async (t) => {
  let scope;
  const { server, ask } = await notes(t, async (s) => {
    scope = s.on('before', {}, ok);
    s.guard(closed).on('chained', {}, ok);
    s.on('apart', {}, ok);
    await null;
    scope.on('awaited', {}, ok);
  });
  scope.on('late', {}, ok);
  await server.add('other', (s) => s.on('open', {}, ok));
  t.deepEqual([await ask('before'), await server.services.remote('other', 'open', {})], ['ok', 'ok']);
  for (const signal of ['chained', 'apart', 'awaited', 'late']) t.is(await ask(signal), 'unauthorized', signal);
});

test('events pass s.guard and their own guard, and get the context', async (t) => {
  const heard = [];
  const hear = async (_data, { method, context }) => void heard.push(`${method} ${context.user.name}`);
  const { server, errors } = await notes(t, (s) => s
    .guard(signedIn).event('edited', {}, hear).event('purged', {}, hear, { guard: staff }));
  for (const token of [undefined, 'bob', 'ada']) {
    for (const name of ['edited', 'purged']) await server.services.emit(name, {}, { meta: { token } });
  }
  await until(() => heard.length + errors.length === 6);
  t.deepEqual(heard.sort(), ['notes.edited ada', 'notes.edited bob', 'notes.purged ada']);
  t.deepEqual(errors.map(({ type }) => type).sort(), ['forbidden', 'unauthorized', 'unauthorized']);
});

test('a stream does not start for a refused caller', async (t) => {
  const { server, ask } = await notes(t, (s) => s.guard(closed).on('all', {}, async function* () { yield t.fail(); }));
  t.like(await t.throwsAsync(server.services.stream('notes', 'all', {}).next()), { type: 'unauthorized' });
  t.is(await ask('all'), 'unauthorized');
});

test('a call that is cancelled while its guard waits never reaches the handler', async (t) => {
  let pass, signal;
  const slow = guard('slow', ({ abortSignal }) => new Promise((resolve) => ([pass, signal] = [resolve, abortSignal])));
  const { server, ask } = await notes(t, (s) => s.on('open', {}, ok).on('read', {}, () => t.fail(), { guard: slow }));
  const controller = new AbortController();
  const outcome = outcomeOf(server.services.remote('notes', 'read', {}, { abortSignal: controller.signal }));
  await until(() => pass);
  controller.abort();
  await until(() => signal.aborted);
  pass(true);
  t.deepEqual([await outcome, await ask('open')], ['cancelled', 'ok']);
});

test('a policy takes guards, with only and except, on a service and on a server', async (t) => {
  const { server, ask } = await notes(t, (s) => s
    .on('about', {}, ok).on('mine', {}, ok).on('purge', {}, ok)
    .policy([{ filters: [staff], only: ['purge'] }]));
  server.policy([{ filters: [signedIn], except: ['notes.about'] }]);
  const outcomes = (token) => Promise.all(['about', 'mine', 'purge'].map((signal) => ask(signal, { token })));
  t.deepEqual(await outcomes(undefined), ['ok', 'unauthorized', 'unauthorized']);
  t.deepEqual(await outcomes('bob'), ['ok', 'ok', 'forbidden']);
});

test('what is not a guard fails the start, and so does a wrong option', async (t) => {
  for (const wrong of [undefined, null, ok, 'signedIn', { name: 'signedIn' }, [signedIn, undefined]]) {
    await t.throwsAsync(notes(t, (s) => s.guard(wrong).on('read', {}, ok)), { message: /guard/ });
    await t.throwsAsync(notes(t, (s) => s.on('read', {}, ok, { guard: wrong })), { message: /guard/ });
  }
  t.throws(() => guard(ok), { message: /needs a name/ });
  t.throws(() => signedIn.and('staff'), { message: /needs a function/ });
  t.throws(() => guard('a', ok, { refuseAs: 'teapot' }), { message: /refuseAs/ });
  t.throws(() => guard('a', ok, { reads: { header: 'x' } }), { message: /no option "header"/ });
});

test('each call has a context of its own, which middleware may write to', async (t) => {
  const shared = { role: 'reader' };
  const { ask } = await notes(t, (s) => s
    .use((_data, { context, meta }, next) => Object.assign(context, meta.extra) && next())
    .guard(guard('shared', async () => shared))
    .on('show', {}, showContext));
  t.deepEqual(await Promise.all([ask('show', { extra: { a: 1 } }), ask('show')]), [{ a: 1, ...shared }, shared]);
  t.deepEqual(shared, { role: 'reader' });
});

test('no caller can write to the context', async (t) => {
  const { server } = await notes(t, (s) => s.on('show', s.Any(), showContext));
  const context = { user: 'ada' };
  const { url } = await server.listenHTTP({ port: 0 });
  const remote = client(t);
  remote.connect('notes', (await server.listenTCP({ port: 0 })).url);
  for (const services of [server.services, remote]) {
    services.use((_data, call, next) => Object.assign(call.context, context) && next());
    t.deepEqual(await services.remote('notes', 'show', { context }, { meta: { context } }), {});
  }
  const meta = { context, values: { context }, source: { context } };
  const body = JSON.stringify({ jsonrpc: '2.0', id: 1, method: 'notes.show', params: { context }, context, meta });
  t.deepEqual((await (await fetch(url, { method: 'POST', body })).json()).result, {});
});

test('the context crosses no hop, even where all of meta does', async (t) => {
  const { ask } = await notes(t, (s) => s
    .on('show', {}, async (_data, { context, meta }) => ({ context, meta }))
    .on('hop', {}, (_data, call) => call.remote('notes', 'show', {}), { guard: signedIn }),
  { services: { forwardMeta: true } });
  t.deepEqual(await ask('hop', { token: 'ada' }), { context: {}, meta: { token: 'ada' } });
});

test('explain and the description show each guard, with what it reads and how it refuses', async (t) => {
  const { server } = await notes(t, (s) => s
    .on('about', {}, ok).guard(signedIn).on('purge', {}, ok, { guard: staff }).event('edited', {}, ok));
  const guardsOf = ({ steps }) => steps.filter(({ kind }) => kind === 'guard').map(({ name }) => name);
  t.deepEqual(server.explain().map(guardsOf), [[], ['signedIn', 'staff'], ['signedIn']]);

  const { methods: [about, purge], 'x-events': [edited] } = JSON.parse(JSON.stringify(server.describe()));
  const described = {
    name: 'signedIn', kind: 'guard', description: 'Anyone with a token.', refusal: 'unauthorized',
    reads: { meta: 'token' },
  };
  t.is(about['x-policy'], undefined);
  t.deepEqual(purge['x-policy'], [described, { name: 'staff', kind: 'guard', refusal: 'forbidden' }]);
  t.deepEqual(edited['x-policy'], [described]);
});
