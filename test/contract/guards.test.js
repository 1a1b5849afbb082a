import { Validator } from '@seriousme/openapi-schema-validator';
import test from 'ava';
import { guard } from 'signalyard';
import { diff, explain, openapi } from 'signalyard/docs';
import { withRoutes } from 'signalyard/rest';
import { route, serve } from '../rest/serving.js';
import { host } from '../support/hosting.js';
import { describing } from './descriptions.js';

const signedIn = guard('signedIn', ({ meta }) => Boolean(meta.authorization), { reads: { bearer: true } });
const staff = signedIn.and('staff', () => false);
const reading = (reads, more) => guard('signedIn', () => true, { reads, ...more });

const lines = (changes) => changes.map(({ breaking, path, reason }) => `${breaking ? '!' : '+'} ${path} ${reason}`);
const described = async (t, setup) => (await host(t, { it: setup })).server.describe();
const guarded = (t, guards) => described(t, (s) => s.on('get', {}, () => 1, { guard: guards }));

test('a guard that is added, reads something else or refuses otherwise is a breaking change', async (t) => {
  const changes = async (before, after) => lines(diff(await guarded(t, before), await guarded(t, after)));
  t.deepEqual(await changes(signedIn, staff), ['! it.get must now pass the guard staff']);
  t.deepEqual(await changes(staff, signedIn), ['+ it.get no longer has to pass the guard staff']);
  t.deepEqual(await changes(signedIn, reading({ cookie: 'sid' })), [
    '! it.get has the guard signedIn, which now reads the cookie sid in place of a bearer token',
  ]);
  t.deepEqual(await changes(signedIn, reading({ bearer: true }, { refuseAs: 'not_found' })), [
    '! it.get has the guard signedIn, which now refuses as not_found in place of unauthorized',
  ]);
  t.deepEqual(await changes(signedIn, reading({ bearer: true }, { _doc: 'Anyone.' })), []);
  t.deepEqual(await changes(signedIn, [reading({ meta: 'key' }), signedIn]), [
    '! it.get must now pass the guard signedIn',
  ]);
});

test('a filter may become a guard of the same name', async (t) => {
  const after = await guarded(t, signedIn);
  const before = { ...after, methods: [{ ...after.methods[0], 'x-policy': [{ name: 'signedIn' }] }] };
  t.deepEqual(lines(diff(before, after)), ['+ it.get has the guard signedIn in place of the filter']);
});

test('a description explains its guards as its server does', async (t) => {
  const { server } = await host(t, { it: (s) => s.guard(staff).on('get', {}, () => 1).event('rang', {}, () => {}) });
  const explained = await explain(server.describe(), { onWarning() {} });
  t.deepEqual(explained, server.explain());
  t.deepEqual(explained[1].steps.slice(0, 2), [{ kind: 'guard', name: 'signedIn' }, { kind: 'guard', name: 'staff' }]);
});

test('OpenAPI asks for what the guards read, and lists the statuses with which they refuse', async (t) => {
  const { ask } = await serve(t, (s) => s
    .on('open', {}, () => 1)
    .on('purge', {}, () => 1, { guard: staff })
    .on('both', {}, () => 1, { guard: [signedIn, reading({ cookie: 'my sid' })] })
    .on('either', {}, () => 1, { guard: reading({ bearer: true, cookie: 'my sid' }) })
    .on('keyed', {}, () => 1, { guard: reading({ meta: 'apiKey' }) }),
  ['open', 'purge', 'both', 'either', 'keyed'].map((name) => route(`GET /${name}`, name)),
  { statuses: { forbidden: 404 } });
  const { body: document } = await ask('GET /openapi.json');
  t.deepEqual(await new Validator().validate(structuredClone(document)), { valid: true });
  t.deepEqual(Object.values(document.paths).map(({ get }) => get.security), [
    undefined,
    [{ bearer: [] }],
    [{ 'bearer': [], 'cookie.my_sid': [] }],
    [{ bearer: [] }, { 'cookie.my_sid': [] }],
    undefined,
  ]);
  t.deepEqual(document.components.securitySchemes['cookie.my_sid'], { type: 'apiKey', in: 'cookie', name: 'my sid' });
  t.regex(document.paths['/keyed'].get.description, /reads the meta key apiKey/);

  const { responses } = document.paths['/purge'].get;
  t.regex(responses[(await ask('GET /purge')).status].description, /guard `signedIn`/);
  const { status } = await ask('GET /purge', { headers: { authorization: 'Bearer x' } });
  t.regex(responses[status].description, /`staff`/);
});

test('losing once is a breaking change, for a signal and for an event', (t) => {
  const event = { name: 'paid', service: 'shop', schema: {} };
  const once = describing({ 'x-once': true, 'events': [{ ...event, 'x-once': true }] });
  const plain = describing({ events: [event] });
  t.deepEqual(lines(diff(once, plain)), [
    '! shop.buy no longer runs only once when it is repeated',
    '! event paid in shop no longer runs only once when it is repeated',
  ]);
  t.deepEqual(diff(plain, once).map(({ breaking }) => breaking), [false, false]);
});

test('OpenAPI gives a signal that runs once its header, and the status that a reused key gets', async (t) => {
  const setup = (s) => s.on('buy', { n: s.Integer() }, () => 1, { once: true, errors: { conflict: 'Sold out.' } });
  const { ask } = await serve(t, setup, [route('POST /buy', 'buy')]);
  const { body: document } = await ask('GET /openapi.json');
  const { parameters, responses } = document.paths['/buy'].post;
  t.like(parameters, [{ name: 'Idempotency-Key', in: 'header', required: false }]);
  const buy = (n) => ask('POST /buy', { json: { n }, headers: { [parameters[0].name]: 'cart-1' } });
  await buy(1);
  t.regex(responses[(await buy(2)).status].description, /Sold out[^]*other data/);
  t.deepEqual(await new Validator().validate(document), { valid: true });
});

test('a stream that can be resumed has its header in OpenAPI, and must stay so', (t) => {
  const [resumable, plain] = [{ 'x-cursor': true }, {}].map((more) => describing({ 'x-stream': true, ...more }));
  const routes = [{ method: 'GET', path: '/buy', service: 'shop', signal: 'buy' }];
  t.like(openapi(withRoutes(resumable, { routes })).paths['/buy'].get.parameters, [{ name: 'Last-Event-ID' }]);
  t.deepEqual(lines(diff(resumable, plain)), ['! shop.buy can no longer be resumed']);
});
