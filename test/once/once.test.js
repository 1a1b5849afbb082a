import test from 'ava';
import { guard, memoryStore, ServiceError } from 'signalyard';
import { startRelay } from '../chaos/relay.js';
import { client, host } from '../support/hosting.js';
import { until } from '../support/waiting.js';

const signedIn = guard('signedIn', ({ meta }) => meta.apiKey && { user: meta.apiKey });

/** A till whose `pay` counts its runs, and ends as `data.then` says. With `hold`, it waits for `release`. */
async function till(t, options) {
  const runs = [];
  const held = [];
  const pay = async ({ hold, fail }, { context }) => {
    const number = runs.push(context.user);
    if (hold) await new Promise((release) => held.push(release));
    if (fail) throw fail === 'bug' ? new Error('a bug') : new ServiceError('No', { type: fail });
    return number;
  };
  const setup = (s) => s.guard(signedIn)
    .on('pay', { hold: s.Boolean({ opt: true }), fail: s.String({ opt: true }) }, pay, { once: true });
  return { ...await host(t, { till: setup }, options), runs, held };
}

const as = (apiKey, key, more) => ({ meta: { apiKey, ...more }, key });
const outcome = (call) => call.catch(({ type }) => type);

test('a key belongs to one caller, whatever else the caller sends, and to one set of data', async (t) => {
  const { server, runs } = await till(t);
  const pay = (data, options) => outcome(server.services.remote('till', 'pay', data, options));
  t.deepEqual([await pay({}, as('ada', 'k', { requestId: 1 })), await pay({}, as('ada', 'k', { requestId: 2 }))], [1, 1]);
  t.is(await pay({}, as('bob', 'k')), 2);
  t.is(await pay({ hold: false }, as('ada', 'k')), 'conflict');
  t.is(await pay({}, { key: 'k' }), 'unauthorized');
  t.deepEqual([await pay({}, as('ada')), await pay({}, as('ada'))], [3, 4]);
  t.deepEqual(runs, ['ada', 'bob', 'ada', 'ada']);
});

test('an error that the handler chose is kept, and a passing one frees the key', async (t) => {
  for (const [fail, count] of [['declined', 1], ['unavailable', 2], ['timeout', 2], ['bug', 2]]) {
    const { server, runs } = await till(t, { services: { retry: false } });
    const pay = () => outcome(server.services.remote('till', 'pay', { fail }, as('ada', 'k')));
    t.is(await pay(), await pay());
    t.is(runs.length, count, fail);
  }
});

for (const scheme of ['tcp', 'http', 'ws']) {
  const relayed = async (t, { server }) => {
    const relay = await startRelay((await (scheme === 'tcp' ? server.listenTCP() : server.listenHTTP())).port);
    t.teardown(relay.close);
    return Object.assign(relay, { url: `${scheme}://127.0.0.1:${relay.port}` });
  };

  test(`${scheme}: a call whose link is cut is sent again, and gets the answer of its one run`, async (t) => {
    const hosted = await till(t);
    const relay = await relayed(t, hosted);
    const paying = client(t).connect('till', relay.url).pay({ hold: true }, as('ada'));
    await until(() => hosted.held.length);
    relay.cut();
    await until(() => relay.dials > 1);
    hosted.held[0]();
    t.deepEqual([await paying, hosted.runs], [1, ['ada']]);
  });

  test(`${scheme}: another instance takes the repeat only if it shares the store`, async (t) => {
    for (const store of [undefined, memoryStore()]) {
      const [first, second] = [await till(t, { once: { store } }), await till(t, { once: { store } })];
      const relays = [await relayed(t, first), await relayed(t, second)];
      const handle = client(t).connect('till', relays.map(({ url }) => url).join());
      const paying = handle.pay({ hold: true }, as('ada')).catch(({ type, mayHaveRun }) => ({ type, mayHaveRun }));
      await until(() => first.held.length);
      relays[0].close();
      first.held[0]();
      t.deepEqual([await paying, second.runs], [store ? 1 : { type: 'unavailable', mayHaveRun: true }, []]);
    }
  });
}
