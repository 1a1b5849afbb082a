import { once } from 'node:events';
import { createServer } from 'node:http';
import { mock } from 'node:test';
import { inspect } from 'node:util';
import test from 'ava';
import { exportJWK, exportSPKI, generateKeyPair, SignJWT, UnsecuredJWT } from 'jose';
import { jwt } from 'signalyard/guards';
import { host } from '../support/hosting.js';
import { until } from '../support/waiting.js';

const SECRET = 'a secret of thirty-two bytes, or more';
const OURS = { issuer: 'issuer', audience: 'notes' };
const inSeconds = (seconds) => Math.floor(Date.now() / 1000) + seconds;
const claimsOf = (claims) => ({ sub: 'ada', iss: 'issuer', aud: 'notes', exp: inSeconds(3600), ...claims });
const sign = (key, header, claims) => new SignJWT(claimsOf(claims)).setProtectedHeader(header).sign(key);
const signWithSecret = (claims, secret = SECRET) => sign(Buffer.from(secret), { alg: 'HS256' }, claims);

async function keyPair(kid, alg = 'ES256') {
  const { publicKey, privateKey } = await generateKeyPair(alg);
  const jwk = { ...await exportJWK(publicKey), kid };
  return { publicKey, jwk, sign: (claims, header) => sign(privateKey, { alg, kid, ...header }, claims) };
}
const [first, second] = await Promise.all([keyPair('first'), keyPair('second')]);

/** Serves `keys`, unless it is given another way to `answer`. */
async function keyServer(t, ...pairs) {
  const state = { keys: pairs.map(({ jwk }) => jwk), fetches: 0, answer: undefined };
  const server = createServer((_request, response) => {
    state.fetches++;
    if (state.answer) state.answer(response);
    else response.end(JSON.stringify({ keys: state.keys }));
  }).listen(0, '127.0.0.1');
  await once(server, 'listening');
  const stop = () => server.close().closeAllConnections();
  t.teardown(stop);
  return Object.assign(state, { url: `http://127.0.0.1:${server.address().port}/keys`, stop });
}

/** `ask` gives the subject that the handler saw, or the error's type. */
async function guarded(t, options) {
  const { server, errors } = await host(t, {
    notes: (s) => s.guard(jwt(options)).on('who', {}, async (_data, { context }) => context.claims.sub),
  });
  const call = (meta) => server.services.remote('notes', 'who', {}, { meta });
  const ask = async (token) => call({ authorization: `Bearer ${await token}` }).catch(({ type }) => type);
  return { server, errors, call, ask };
}

/** Returns a function that moves `Date.now()` on. Only for serial tests. */
function clock(t) {
  const realNow = Date.now;
  let ahead = 0;
  const { mock: now } = mock.method(Date, 'now', () => realNow() + ahead);
  t.teardown(() => now.restore());
  return (milliseconds) => (ahead += milliseconds);
}

test('a token in the Authorization header gives the handler its claims', async (t) => {
  const { server } = await guarded(t, { jwks: (await keyServer(t, first)).url, ...OURS });
  const { url } = await server.listenHTTP({ port: 0 });
  const body = JSON.stringify({ jsonrpc: '2.0', id: 1, method: 'notes.who', params: {} });
  const post = async (headers) => (await fetch(url, { method: 'POST', body, headers })).json();
  t.like(await post({ authorization: `bearer ${await first.sign()}` }), { result: 'ada' });
  t.like(await post({}), { error: { message: 'A bearer token is required', code: -32006 } });
});

test('a token with a wrong claim is refused, by an error that names the claim and holds nothing of it', async (t) => {
  const { call, errors } = await guarded(t, { jwks: (await keyServer(t, first)).url, ...OURS });
  for (const [claims, message] of [
    [{ exp: inSeconds(-1) }, 'The token has expired'],
    [{ exp: undefined }, 'The token\'s "exp" is missing'],
    [{ nbf: inSeconds(600) }, 'The token\'s "nbf" is not accepted'],
    [{ aud: 'billing' }, 'The token\'s "aud" is not accepted'],
    [{ aud: undefined }, 'The token\'s "aud" is missing'],
    [{ iss: 'another' }, 'The token\'s "iss" is not accepted'],
  ]) {
    const token = await first.sign({ ...claims, sub: 'confidential' });
    const error = await t.throwsAsync(call({ authorization: `Bearer ${token}` }), { message });
    t.is(error.type, 'unauthorized');
    t.false([...token.split('.'), 'confidential'].some((part) => inspect(error).includes(part)));
  }
  t.deepEqual(errors, []);
});

test('the key decides the algorithm, and the token cannot bring its own key', async (t) => {
  const keys = await keyServer(t, first);
  const byKeys = await guarded(t, { jwks: keys.url, ...OURS });
  const bySecret = await guarded(t, { secret: SECRET });
  const unsigned = new UnsecuredJWT(claimsOf()).encode();
  const [header, , signature] = (await first.sign()).split('.');
  for (const token of [
    unsigned,
    sign(Buffer.from(await exportSPKI(first.publicKey)), { alg: 'HS256', kid: 'first' }),
    second.sign({}, { kid: 'first', jwk: second.jwk }),
    second.sign({}, { jku: (await keyServer(t, second)).url }),
    [header, (await first.sign({ sub: 'root' })).split('.')[1], signature].join('.'),
  ]) t.is(await byKeys.ask(token), 'unauthorized');
  for (const token of [unsigned, first.sign(), signWithSecret({}, `${SECRET}!`)]) {
    t.is(await bySecret.ask(token), 'unauthorized');
  }
  t.deepEqual([await byKeys.ask(first.sign()), await bySecret.ask(signWithSecret())], ['ada', 'ada']);
});

test('what is no token is refused without a fetch or a report', async (t) => {
  const keys = await keyServer(t, first);
  const { call, errors } = await guarded(t, { jwks: keys.url, ...OURS });
  const token = await first.sign();
  const long = await first.sign({ padding: 'x'.repeat(20_000) });
  for (const authorization of [null, 7, {}, [`Bearer ${token}`], token, 'Bearer ', 'Bearer a.b.c', `Bearer ${long}`]) {
    t.like(await t.throwsAsync(call({ authorization })), { type: 'unauthorized' });
  }
  t.deepEqual([keys.fetches, errors], [0, []]);
});

test.serial('a new key works at once, and a withdrawn one stops within ten minutes', async (t) => {
  const skip = clock(t);
  const keys = await keyServer(t, first);
  const { ask } = await guarded(t, { jwks: new URL(keys.url), ...OURS });
  t.deepEqual(await Promise.all([ask(first.sign()), ask(first.sign())]), ['ada', 'ada']);
  t.is(keys.fetches, 1);
  keys.keys = [first.jwk, second.jwk];
  t.is(await ask(second.sign()), 'ada');
  keys.keys = [second.jwk];
  skip(600_000);
  t.deepEqual([await ask(first.sign()), await ask(second.sign())], ['unauthorized', 'ada']);
});

test('made-up key ids cause at most one fetch a second', async (t) => {
  const keys = await keyServer(t, first);
  const { ask } = await guarded(t, { jwks: keys.url, ...OURS });
  const started = Date.now();
  for (let kid = 0; kid < 30; kid++) t.is(await ask(second.sign({}, { kid: String(kid) })), 'unauthorized');
  t.true(keys.fetches <= 2 + (Date.now() - started) / 1000, `${keys.fetches} fetches`);
});

test.serial('while the key server is down, known keys work however old, and others are unavailable', async (t) => {
  const skip = clock(t);
  const keys = await keyServer(t, first);
  const { ask } = await guarded(t, { jwks: keys.url, ...OURS });
  t.is(await ask(first.sign()), 'ada');
  keys.stop();
  for (const age of [0, 600_000, 600_000]) {
    skip(age);
    const tokens = [first.sign(), second.sign(), first.sign({ aud: 'billing' })];
    t.deepEqual(await Promise.all(tokens.map(ask)), ['ada', 'unavailable', 'unauthorized']);
  }
});

for (const [fault, answer] of Object.entries({
  'answers 500': (response) => response.writeHead(500).end(),
  'answers with a page': (response) => response.end('<html>'),
  'answers with other JSON': (response) => response.end('{}'),
  'hangs up': (response) => response.destroy(),
  'never answers': () => {},
})) {
  test(`calls are unavailable while the key server ${fault}, and work once it is mended`, async (t) => {
    const keys = Object.assign(await keyServer(t, first), { answer });
    const { ask } = await guarded(t, { jwks: keys.url, ...OURS });
    t.is(await ask(first.sign()), 'unavailable');
    keys.answer = undefined;
    await until(async () => await ask(first.sign()) === 'ada');
  });
}

test('a key set may be given as it is, with keys of any kind, and a token need not name its key', async (t) => {
  const pairs = [first, second, await keyPair('rsa', 'RS256'), await keyPair('edwards', 'EdDSA')];
  const { ask } = await guarded(t, { jwks: { keys: pairs.map(({ jwk }) => jwk) }, issuer: false, audience: ['notes'] });
  for (const pair of pairs) t.is(await ask(pair.sign({ iss: 'any' }, { kid: undefined })), 'ada');
  t.is(await ask((await keyPair()).sign()), 'unauthorized');
  t.is(await ask(second.sign({ exp: inSeconds(-1) }, { kid: undefined })), 'unauthorized');
});

test('clockTolerance is in milliseconds', async (t) => {
  const { ask } = await guarded(t, { secret: Buffer.from(SECRET), clockTolerance: 120_000 });
  t.is(await ask(signWithSecret({ exp: inSeconds(-10) })), 'ada');
  t.is(await ask(signWithSecret({ exp: inSeconds(-130) })), 'unauthorized');
});

test('the description says where the token is read from', async (t) => {
  const inHeader = await guarded(t, { secret: SECRET });
  const inMeta = await guarded(t, { secret: SECRET, meta: 'token', name: 'member' });
  t.like(inHeader.server.describe().methods[0]['x-policy'], [{ name: 'jwt', reads: { bearer: true } }]);
  t.like(inMeta.server.describe().methods[0]['x-policy'], [{ name: 'member', reads: { meta: 'token' } }]);
  t.is(await inMeta.call({ token: await signWithSecret() }), 'ada');
  t.is(await inMeta.ask(signWithSecret()), 'unauthorized');
});

test('unsafe options are refused at once, without showing a secret', async (t) => {
  const jwks = { keys: [first.jwk] };
  for (const [options, message] of [
    [{ secret: undefined }, /either "secret" or "jwks"/],
    [{ secret: SECRET, jwks, ...OURS }, /either "secret" or "jwks"/],
    [{ secret: 'hunter2' }, /at least 32 bytes/],
    [{ secret: await exportSPKI(first.publicKey) }, /no PEM key/],
    [{ secret: SECRET, audience: '' }, /"audience"/],
    [{ secret: SECRET, audience: [] }, /"audience"/],
    [{ secret: SECRET, audiences: 'notes' }, /no option "audiences"/],
    [{ jwks, issuer: 'issuer' }, /needs "audience"/],
    [{ jwks, audience: 'notes' }, /needs "issuer"/],
    [{ jwks: 'https://user:hunter2@localhost/keys', ...OURS }, /without a user or password/],
    [{ jwks: { keys: [{ kty: 'oct', k: 'hunter2' }] }, ...OURS }, /public keys only/],
  ]) t.notRegex(t.throws(() => jwt(options), { instanceOf: TypeError, message }).message, /hunter2/);
});
