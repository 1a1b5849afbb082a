import { readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { inspect } from 'node:util';
import { createClient } from '@redis/client';
import test from 'ava';
import { bearerToken, LocalServiceClient, TCPClient } from 'signalyard';
import { announce, Registry, RegistryClient, registryService } from 'signalyard/registry';
import { client, host } from '../support/hosting.js';
import { freePort } from '../support/ports.js';
import { startNode } from '../support/processes.js';
import { redisMissing, startRedis } from '../support/redis.js';
import { until } from '../support/waiting.js';
import { findStock, openRegistry, startEmbedded, startStock, whoAnswers } from './fleet.js';

const redisTest = redisMissing ? test.skip : test.serial;
const RECORD = readFileSync(new URL('fixtures/instance-1.json', import.meta.url), 'utf8').trim();
const inProcess = (t, options) => openRegistry(t, LocalServiceClient(registryService), options);
const versionsIn = async (registry, name = 'stock') => (await registry.list(name)).map(({ version }) => version).sort();

for (const [kind, startStore, check] of [['embedded', startEmbedded, test.serial], ['Redis', startRedis, redisTest]]) {
  check(`${kind}: calls go to the live instances of the highest matching version`, async (t) => {
    const registry = openRegistry(t, (await startStore(t)).url);
    for (const version of ['1.2.0', '1.11.0-beta.1', '2.0.0']) await startStock(t, registry, version);
    const a = await startStock(t, registry, '1.10.0', { label: 'a' });
    const stock = findStock(t, registry, 'stock@^1.2');
    t.is(await whoAnswers(stock), 'a');
    t.is(await whoAnswers(findStock(t, registry, 'stock')), '2.0.0');

    const b = await startStock(t, registry, '1.10.0', { label: 'b', listen: 'http://127.0.0.1:0' });
    await until(async () => await whoAnswers(stock) === 'a b');
    await a.announcement.leave();
    await until(async () => await whoAnswers(stock) === 'b');
    await b.server.close();
    t.deepEqual(await versionsIn(registry), ['1.11.0-beta.1', '1.2.0', '2.0.0']);
    await until(async () => await whoAnswers(stock) === '1.2.0');
  });

  for (const scheme of ['tcp', 'http']) {
    check(`${kind}: under load over ${scheme}, 1.2.0 gives way to 1.3.0 with no failed call`, async (t) => {
      const registry = openRegistry(t, (await startStore(t)).url, { refresh: 1000 });
      const address = async () => `${scheme}://127.0.0.1:${await freePort()}`;
      const start = async (version) => startStock(t, registry, version, { listen: await address() });
      const [old, older, next] = await Promise.all(['1.2.0', '1.2.0', '2.0.0'].map(start));
      const stock = findStock(t, registry, 'stock@^1.2');
      const failures = [];
      let answers = 0;
      let isLoading = true;
      t.teardown(() => (isLoading = false));
      const load = Promise.all(Array.from({ length: 32 }, async () => {
        while (isLoading) await stock.who().then(() => answers++, (error) => failures.push(error.message));
      }));

      await until(() => old.calls > 200 && older.calls > 200);
      const fresh = [];
      for (const leaving of [old, older]) {
        fresh.push(await start('1.3.0'));
        await leaving.server.close();
      }
      await until(() => fresh.every(({ calls }) => calls > 200));
      isLoading = false;
      await load;
      t.deepEqual(failures, []);
      t.is(next.calls, 0);
      t.is([old, older, ...fresh].reduce((sum, { calls }) => sum + calls, 0), answers, 'each call ran once');
    });
  }

  check(`${kind}: instances outlast the registry, and announce again when it returns empty`, async (t) => {
    const store = await startStore(t);
    const instance = await startStock(t, openRegistry(t, store.url, { lease: 1500 }), '1.2.0');
    const registry = openRegistry(t, store.url);
    const stock = findStock(t, registry, 'stock@1');
    t.is(await stock.who(), '1.2.0');

    await store.stop();
    const error = await t.throwsAsync(findStock(t, registry, 'stock@1').who());
    t.is(error.type, 'unavailable');
    t.true(error.message.startsWith(`The registry at ${store.url} cannot be used: `));
    for (; instance.errors.length === 0; await sleep(20)) t.is(await stock.who(), '1.2.0');

    await store.start();
    for (; (await versionsIn(registry)).length === 0; await sleep(20)) t.is(await stock.who(), '1.2.0');
    t.is(instance.errors.length, 1);
  });

  check(`${kind}: a killed instance is dropped when its lease runs out, and a live one is not`, async (t) => {
    const { url } = await startStore(t);
    const registry = openRegistry(t, url, { lease: 900 });
    const lasting = await startStock(t, registry, '1.0.0');
    const { child, prints } = startNode(t, ['--input-type=module', '-e', `
      import { Service } from 'signalyard';
      import { announce, Registry } from 'signalyard/registry';
      const server = Service();
      await server.add('stock', (s) => s.info({ version: '1.1.0' }));
      await announce(server, Registry(process.argv[1], { lease: 900 }), await server.listenTCP());
      console.log('announced');`, url]);
    await prints(/announced/);
    await until(async () => String(await versionsIn(registry)) === '1.0.0,1.1.0');
    child.kill('SIGKILL');
    await until(async () => String(await versionsIn(registry)) === '1.0.0');
    t.like(await until(async () => (await registry.list('stock'))[0]), { address: lasting.listening.url });
  });
}

test('no match is an error that lists the versions there are, also after the last match has left', async (t) => {
  const registry = inProcess(t);
  t.regex((await t.throwsAsync(findStock(t, registry, 'stock').who())).message, /it has no version running/);
  const [, , last] = await Promise.all(['1.10.0', '1.2.0', '3.0.0'].map((version) => startStock(t, registry, version)));
  const stock = findStock(t, registry, 'stock@^3');
  t.is(await stock.who(), '3.0.0');
  await last.server.close();
  const error = await t.throwsAsync(stock.who(), { message: /No instance of stock matches \^3 .* 1\.2\.0, 1\.10\.0$/ });
  t.like(error, { type: 'unavailable', data: { name: 'stock', range: '^3', versions: ['1.2.0', '1.10.0'] } });
});

test.serial('the last instance gets no more calls a lease after it has left, even though it still runs', async (t) => {
  const store = await startEmbedded(t);
  const instance = await startStock(t, openRegistry(t, store.url), '1.0.0');
  const stock = findStock(t, openRegistry(t, store.url, { lease: 100 }), 'stock');
  t.is(await stock.who(), '1.0.0');
  await instance.announcement.leave();
  t.regex(await until(() => stock.who().then(() => false, ({ message }) => message)), /No instance of stock/);
});

test('a service that is added later is announced, and a fallback finds whatever is not hosted', async (t) => {
  const registry = inProcess(t, { ranges: { stock: '^1' } });
  const [{ server }] = await Promise.all(['1.2.0', '2.0.0'].map((version) => startStock(t, registry, version)));
  await server.add('prices', (s) => s.on('of', {}, () => 650));
  await until(async () => String(await versionsIn(registry, 'prices')) === '0.0.0');
  const orders = await host(t, {
    async orders(s) {
      const { services: { stock } } = await s.needs({ services: ['stock'] });
      s.on('quote', {}, async (_data, { remote }) => [await stock.who(), await remote('prices', 'of')]);
    },
  }, { services: { fallback: (name) => RegistryClient(registry, name) } });
  t.deepEqual(await orders.server.services.remote('orders', 'quote'), ['1.2.0', 650]);
});

test('processes may share an address, and the newest says which version is there', async (t) => {
  const registry = inProcess(t);
  const announced = async (version) => {
    const { server } = await host(t, { stock: (s) => s.info({ version }) });
    await sleep(2);
    return announce(server, registry, 'tcp://127.0.0.1:1');
  };
  const first = await announced('1.0.0');
  await announced('1.0.0');
  await first.leave();
  t.deepEqual(await versionsIn(registry), ['1.0.0']);
  await announced('2.0.0');
  t.deepEqual(await versionsIn(registry), ['2.0.0']);
});

test('a driver is an address and three methods, and a client may make its own channels', async (t) => {
  const records = new Set([{ ...JSON.parse(RECORD), version: '1.0.0', address: 'pigeon://loft' }]);
  const registry = Registry({
    address: 'a set',
    put: async (instance) => void records.add(instance),
    remove: async (instance) => void records.delete(instance),
    list: async (name) => [...records].filter((instance) => instance.name === name),
  });
  const { server, listening } = await startStock(t, registry, '1.0.0');
  const opened = [];
  const channel = (address) => opened.push(address) && TCPClient(address);
  t.is(await whoAnswers(client(t).connect('stock', RegistryClient(registry, 'stock', { channel }))), '1.0.0');
  t.deepEqual(opened, ['pigeon://loft', listening.url]);
  await server.close();
  t.is(records.size, 1);
});

test('mistakes are refused with their cause, and leave nothing announced', async (t) => {
  const registry = inProcess(t);
  t.throws(() => Registry('ftp://127.0.0.1'), { message: /Cannot connect to/ });
  t.throws(() => Registry({ list() {} }), { message: /a driver with address, put, remove and list/ });
  t.throws(() => Registry(undefined, { leese: 1 }), { message: /no option "leese"/ });
  t.throws(() => Registry(undefined, { lease: '5s' }), { message: /lease must be a whole number .* "5s"/ });
  t.throws(() => RegistryClient(registry, 'stock@newest'), { message: /semver range .* "newest"/ });
  t.throws(() => RegistryClient(registry, ''), { message: /names no service/ });
  t.throws(() => client(t).connect('shelf', RegistryClient(registry, 'stock')), { message: /under that name/ });

  const { server } = await host(t, { good: () => {}, stock: (s) => s.info({ version: '1.2' }) });
  await t.throwsAsync(announce(server, registry), { message: /needs the address/ });
  await t.throwsAsync(announce(server, registry, 'tcp://127.0.0.1:1'), { message: /"stock" must be semver .* "1.2"/ });
  t.deepEqual(await registry.list('good'), []);
});

test('an address for every interface is announced as one that can be dialled', async (t) => {
  const { server } = await host(t, { stock: () => {} });
  const { address } = await announce(server, inProcess(t), 'tcp://0.0.0.0:7002');
  t.regex(address, /^tcp:\/\/(localhost|[1-9][\d.]+):7002$/);
});

test('the embedded registry takes records of format 1, keeps later fields, and refuses a huge one', async (t) => {
  const { url } = await startEmbedded(t);
  const embedded = client(t).connect('registry', url);
  const instance = { ...JSON.parse(RECORD), zone: 'north' };
  await embedded.announce({ instance, lease: 60_000 });
  t.deepEqual(await openRegistry(t, url).list('stock'), [instance]);
  t.deepEqual(await embedded.list(), [instance]);
  const huge = { ...instance, zone: 'x'.repeat(5000) };
  t.like(await t.throwsAsync(embedded.announce({ instance: huge, lease: 1 })), { type: 'too_large' });
});

redisTest('Redis records of format 1 are read and written as they always were, among unreadable ones', async (t) => {
  const { url } = await startRedis(t);
  const redis = await createClient({ url }).connect();
  t.teardown(() => redis.destroy());
  const stored = [RECORD, 'not JSON', 'null', RECORD.replace('"format":1', '"format":2'), RECORD.replace('1.2.0', 'x')];
  await redis.zAdd('signalyard:registry:stock', stored.map((value) => ({ value, score: Date.now() + 60_000 })));
  const registry = openRegistry(t, url);
  t.deepEqual(await registry.list('stock'), [JSON.parse(RECORD)]);

  await redis.del('signalyard:registry:stock');
  await startStock(t, registry, '1.2.0');
  const [written] = await redis.zRange('signalyard:registry:stock', 0, -1);
  t.deepEqual(Object.keys(JSON.parse(written)), Object.keys(JSON.parse(RECORD)));
  t.true(await redis.pTTL('signalyard:registry:stock') > 0);
});

redisTest('a Redis that stops answering holds up no call to a known instance', async (t) => {
  const redis = await startRedis(t);
  const registry = openRegistry(t, redis.url);
  await startStock(t, registry, '1.0.0');
  const stock = findStock(t, registry, 'stock');
  await stock.who();
  redis.freeze();
  let failure;
  registry.list('stock').catch((error) => (failure = error));
  for (; !failure; await sleep(50)) t.is(await stock.who(), '1.0.0');
  t.regex(failure.message, /no answer came within 2000 ms/);
  redis.thaw();
  await until(async () => (await registry.list('stock')).length === 1);
});

redisTest('credentials are used, and reach no error and no record', async (t) => {
  const redis = await startRedis(t, { password: 'hunter2/é' });
  const { server } = await host(t, { registry: registryService });
  const { port } = await server.use(bearerToken('hunter2')).listenHTTP();
  const shown = [];
  for (const url of [redis.url, `http://:hunter2@127.0.0.1:${port}`]) {
    const registry = openRegistry(t, url);
    await startStock(t, registry, '1.0.0');
    shown.push(registry, await registry.list('stock'));
    const wrong = openRegistry(t, url.replace('hunter2', 'hunter2x'));
    shown.push(await t.throwsAsync(findStock(t, wrong, 'stock').who(), { message: /WRONGPASS|bearer token/ }));
  }
  await redis.stop();
  shown.push(await t.throwsAsync(announce(server, openRegistry(t, redis.url), 'tcp://127.0.0.1:1')));
  shown.push(await t.throwsAsync(announce(server, inProcess(t), 'http://me:hunter2@127.0.0.1:1')));
  for (const url of ['redis://:hunter2@', 'redis://me:1/hunter2@127.0.0.1', 'redis://hunter2:1#@127.0.0.1',
    'redis://:hunter2%@127.0.0.1:1', 'reddis://:hunter2@127.0.0.1']) shown.push(t.throws(() => Registry(url)));
  t.notRegex(inspect(shown, { depth: null }), /hunter2/);
});
