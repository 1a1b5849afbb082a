import { AsyncLocalStorage } from 'node:async_hooks';
import test from 'ava';
import { LocalServiceClient } from 'signalyard';
import { client, host } from '../support/hosting.js';
import { until } from '../support/waiting.js';
import { WAYS } from './ways.js';

const tenant = new AsyncLocalStorage();
const TENANTS = ['a', 'b'];
const asEach = (work) => Promise.all(TENANTS.map((who) => tenant.run(who, () => work(who).catch(() => {}))));

/** A file that gives one chunk and then waits. It notes whose context it is opened, read and cancelled in. */
function stalling(who, seen) {
  const note = (step) => void seen.push(`${who} ${step} as ${tenant.getStore()}`);
  let chunks = 1;
  const next = () => new Promise((resolve) => chunks-- > 0 && resolve({ value: note('read') ?? 'text' }));
  const items = { [Symbol.asyncIterator]: () => ({ next, return: async () => note('cancelled') }) };
  return { name: 'a.txt', type: 'text/plain', stream: () => note('opened') ?? items };
}

// A page has no async context.
for (const [name, connect] of WAYS.filter(([way]) => way !== 'fetch')) {
  test(`${name}: a file's source runs in its owner's context, on a shared link and at a deadline`, async (t) => {
    const [up, down] = [[], []];
    const { server } = await host(t, {
      locker: (s) => s.on('put', { file: s.File() }, ({ file }) => file.arrayBuffer())
        .on('get', {}, (_data, { meta }) => stalling(meta.who, down), { result: s.File() }),
    });
    server.use((_data, { meta }, next) => tenant.run(meta.who, next));
    const { handle } = await connect(t, server);
    await asEach((who) => Promise.all([
      handle.put({ file: stalling(who, up) }, { timeout: 1500 }),
      handle.get({}, { timeout: 1500, meta: { who } }).then((file) => file.arrayBuffer()),
    ]));
    const own = TENANTS.flatMap((who) => ['cancelled', 'opened', 'read'].map((step) => `${who} ${step} as ${who}`));
    await until(() => up.length + down.length === own.length * 2);
    t.deepEqual([up.sort(), down.sort()], [own, own]);
  });
}

test("onError hears of a notification's timeout in that call's context", async (t) => {
  const seen = [];
  const onError = (_error, { meta }) => seen.push(`${meta.who} as ${tenant.getStore()}`);
  const { server } = await host(t, {
    it: (s) => s.on('wait', {}, () => until(() => seen.length === TENANTS.length)),
  }, { onError });
  const services = client(t);
  services.connect('it', LocalServiceClient(server));
  await asEach((who) => services.notify('it', 'wait', {}, { timeout: 300, meta: { who } }));
  await until(() => seen.length === TENANTS.length);
  t.deepEqual(seen.sort(), ['a as a', 'b as b']);
});
