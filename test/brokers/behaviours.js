import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { inspect } from 'node:util';
import { LocalServiceClient, memoryStore, Service, ServiceError } from 'signalyard';
import { rateLimit } from 'signalyard/guards';
import { freshNamespace } from '../support/brokers.js';
import { client, host } from '../support/hosting.js';
import { postgresMissing, startPostgres } from '../support/postgres.js';
import { ROOT, startNode } from '../support/processes.js';
import { until } from '../support/waiting.js';

const QUEUED = JSON.parse(readFileSync(new URL('fixtures/queued-0.1.json', import.meta.url), 'utf8'));
const CUSTOMER = { meta: { authorization: 'Bearer demo-customer' } };

/** Hosts `setups` on a broker until the test ends. */
export async function listening(t, url, setups, options) {
  const hosted = await host(t, setups, options);
  return { ...hosted, listener: await hosted.server.listen(url) };
}

export function connected(t, url, names, options) {
  const services = client(t, options);
  for (const name of names) services.connect(name, url);
  return services;
}

/** A setup that subscribes to `placed` and notes each delivery in `seen`. */
export function noting(seen, then = () => {}, options = {}) {
  return (s) => s.event('placed', { id: s.Integer() }, async ({ id }, call) => {
    seen.push({ id, redelivered: call.redelivered, at: Date.now() });
    return then(id, call);
  }, options);
}

/**
 * Declares what holds on every broker. `broker()` is the running one. `raw` reaches it with its own client library:
 * `toInbox(namespace, service, body)`, `toSubscribers(namespace, token, service, body)`,
 * `toCalls(namespace, service, body)` and `deadLetters(namespace, service)`, which gives `{ body, reason, attempts }`.
 */
export function behaves(test, broker, raw, { backoff = 50, cap }) {
  const deadLetters = (namespace, count) => until(async () => {
    const letters = await raw.deadLetters(namespace, 'ledger');
    return letters.length >= count && letters;
  });

  if (!postgresMissing) test("the shop's files run unchanged, with two instances of each service", async (t) => {
    const postgres = await startPostgres();
    t.teardown(postgres.stop);
    process.env.DATABASE_URL = await postgres.database();
    t.teardown(() => delete process.env.DATABASE_URL);
    const { url } = freshNamespace(broker());
    const names = ['catalog', 'stock', 'orders'];
    const errors = [];
    const instances = await Promise.all([...names, ...names].map(async (name) => {
      const instance = { name, server: Service({ onError: (error) => errors.push(error) }), calls: 0 };
      t.teardown(() => instance.server.close({ timeout: 0 }));
      for (const other of names) if (other !== name) instance.server.services.connect(other, url);
      instance.server.use((data, call, next) => (call.source.address !== 'local' && instance.calls++, next(data)));
      await instance.server.load(join(ROOT, 'examples/shop/services'), { only: [name] });
      await instance.server.listen(url);
      return instance;
    }));
    const shop = connected(t, url, names);
    const lines = [{ sku: 'TEA-001', quantity: 2 }];
    const onShelves = async () => (await shop.remote('stock', 'level', { sku: 'TEA-001' })).available;

    const orders = [];
    await until(async () => {
      orders.push(...await Promise.all([1, 2, 3, 4].map(() => shop.remote('orders', 'place', { lines }, CUSTOMER))));
      return instances.every(({ calls }) => calls > 0);
    });
    t.true(orders.every(({ total }) => total === 1300));
    t.is(await onShelves(), 500 - 2 * orders.length);
    const tooMany = [{ sku: 'POT-001', quantity: 9 }];
    const refusal = await t.throwsAsync(shop.remote('orders', 'place', { lines: tooMany }, CUSTOMER));
    t.like(refusal, { type: 'out_of_stock', code: 1001, origin: 'stock.reserve' });
    t.like(await t.throwsAsync(shop.remote('orders', 'place', { lines })), { type: 'unauthorized' });
    const counted = [];
    for await (const { sku } of shop.stream('stock', 'count')) counted.push(sku);
    t.is(counted.length, 4);

    const [{ orderId }] = orders;
    t.like(await shop.remote('orders', 'cancel', { orderId }, CUSTOMER), { status: 'cancelled' });
    await until(async () => await onShelves() === 500 - 2 * orders.length + 2);
    t.deepEqual(errors, []);
  });

  test('a once call and a once event run once, on two instances that share a store', async (t) => {
    const { url } = freshNamespace(broker());
    const [paid, seen, once] = [[], [], { store: memoryStore() }];
    const ledger = (s) => noting(seen, undefined, { once })(s).on('pay', {}, () => paid.push(1), { once });
    const instances = [await listening(t, url, { ledger }), await listening(t, url, { ledger })];
    let arrived = 0;
    for (const { server } of instances) {
      server.use((data, { event }, next) => next(data).finally(() => event && arrived++));
    }
    const services = connected(t, url, ['ledger']);
    const pay = (key) => services.remote('ledger', 'pay', {}, { key });
    t.deepEqual([...await Promise.all(['a', 'a', 'a'].map(pay)), await pay('b')], [1, 1, 1, 2]);

    // JetStream would drop a second publication, so one copy comes in-process.
    const inProcess = client(t);
    inProcess.connect('ledger', LocalServiceClient(instances[0].server));
    await inProcess.emit('placed', { id: 1 }, { id: 'first' });
    await services.emit('placed', { id: 1 }, { id: 'first' });
    await until(() => arrived >= 2);
    t.is(seen.length, 1);
  });

  test('every subscribing service gets each event, on one of its instances, its own emitter included', async (t) => {
    const { url } = freshNamespace(broker());
    const [ledger, mail] = [[], []];
    const { server } = await listening(t, url, { ledger: noting(ledger), idle: (s) => s });
    await listening(t, url, { ledger: noting(ledger), mail: noting(mail) });
    const outside = connected(t, url, ['ledger', 'mail']);
    server.services.connect('mail', url);
    const ids = Array.from({ length: 20 }, (_, id) => id);
    await Promise.all(ids.map((id) => (id % 2 ? outside : server.services).emit('placed', { id })));
    await until(() => ledger.length >= 20 && mail.length >= 20);
    for (const seen of [ledger, mail]) {
      t.deepEqual(seen.map(({ id }) => id).sort((a, b) => a - b), ids);
      t.false(seen.some(({ redelivered }) => redelivered));
    }
  });

  test('events wait for a service that is down until it is added again, and not for a new one', async (t) => {
    const { url } = freshNamespace(broker(), raw.quick);
    const seen = [];
    await (await listening(t, url, { ledger: noting(seen) })).server.close();
    await connected(t, url, ['ledger']).emit('placed', { id: 1 });
    const newcomer = [];
    const { server } = await listening(t, url, { mail: noting(newcomer) });
    await server.add('ledger', noting(seen));
    t.is((await until(() => seen[0])).id, 1);
    t.deepEqual(newcomer, []);
  });

  test('a failing event is redelivered with backoff, then dead-lettered with the reason', async (t) => {
    const { url, namespace } = freshNamespace(broker(), { attempts: 3, backoff });
    const seen = [];
    const { errors } = await listening(t, url, {
      ledger: noting(seen, (id, call) => {
        if (id === 1) throw new ServiceError('The 帳簿 is\nlocked', { type: 'conflict' });
        // A callee's complaint about its data does not make the event itself invalid.
        if (id === 2 && !call.redelivered) return call.remote('strict', 'take', { stray: true });
        return { unsendable: 1n };
      }),
      strict: (s) => s.on('take', {}, () => {}),
    });
    const services = connected(t, url, ['ledger']);
    await Promise.all([1, 2, 3].map((id) => services.emit('placed', { id })));
    const letters = await deadLetters(namespace, 1);
    t.like(letters, [{ reason: 'conflict: The \\u5e33\\u7c3f is\\u000alocked', attempts: '3' }]);
    t.like(JSON.parse(letters[0].body), { signalyard: 1, event: 'placed', data: { id: 1 } });

    const of = (wanted) => seen.filter(({ id }) => id === wanted);
    const redeliveries = [1, 2, 3].map((id) => of(id).map(({ redelivered }) => redelivered));
    t.deepEqual(redeliveries, [[false, true, true], [false, true], [false]]);
    const [first, second, third] = of(1).map(({ at }) => at);
    t.true(second - first >= backoff - 5 && third - second >= 2 * backoff - 5, `at ${[first, second, third]}`);
    t.regex((await until(() => errors[0])).message, /The event "placed" for ledger was dead-lettered/);
    t.is((await deadLetters(namespace, 1)).length, 1);
  });

  test('plain JSON from other producers is taken; what is invalid or unknown is dead-lettered at once', async (t) => {
    const { url, namespace } = freshNamespace(broker(), { eventField: 'type', backoff: 60_000 });
    const seen = [];
    await listening(t, url, { ledger: noting(seen) });
    const hopeless = {
      '{"type":"placed","id":"x"}': /^invalid_params: .*id/,
      '{"type":"shipped","id":1}': /^unknown_signal: .*shipped/,
      '{"type":"constructor"}': /^unknown_signal/,
      '{"kind":"placed"}': /^invalid_request: .*"type"/,
      '[1]': /^invalid_request: .*not a JSON object/,
      '{"type":': /^parse_error/,
      '{"signalyard":2,"event":"placed"}': /^invalid_request: .*format 2/,
      [`${'['.repeat(200)}${']'.repeat(200)}`]: /^too_large: .*limits\.depth/,
    };
    const good = ['{"type":"placed","id":1}', '\ufeff{\r\n"type": "placed",\r\n"id": 2\r\n}\r\n'];
    if (raw.takesBytes) good.push(Buffer.from('\ufeff{"type":"placed","id":3}', 'utf16le'));
    for (const body of [...Object.keys(hopeless), ...good]) await raw.toInbox(namespace, 'ledger', body);
    const letters = await deadLetters(namespace, Object.keys(hopeless).length);
    for (const { body, reason, attempts } of letters) t.true(hopeless[body].test(reason) && attempts === '1', reason);
    await until(() => seen.length === good.length);
    t.deepEqual(seen.map(({ id }) => id).sort(), good.map((_, index) => index + 1));
  });

  test('an event waits for room under its concurrency without using up attempts, and policy guards it', async (t) => {
    const { url, namespace } = freshNamespace(broker(), { attempts: 1 });
    const seen = [];
    const slowly = () => new Promise((resolve) => setTimeout(resolve, 20));
    await listening(t, url, {
      ledger: (s) => noting(seen, slowly, { concurrency: { limit: 1, queue: 0 } })(s)
        .filter('signedIn', async (_data, { meta }) => meta.token === 'right').policy([{ filters: ['signedIn'] }]),
    });
    const services = connected(t, url, ['ledger']);
    const tokens = ['right', 'right', 'right', 'wrong'];
    await Promise.all(tokens.map((token, id) => services.emit('placed', { id }, { meta: { token } })));
    await until(() => seen.length === 3);
    t.deepEqual((await deadLetters(namespace, 1)).map(({ reason }) => reason.split(':')[0]), ['forbidden']);
  });

  test('events wait out a rate limit without using up attempts, and a closing server does not wait', async (t) => {
    const { url } = freshNamespace(broker(), { attempts: 1, ...raw.quick });
    const [slow, quick] = [[], []];
    const limited = (seen, per) => ({ ledger: noting(seen, undefined, { guard: rateLimit({ calls: 1, per }) }) });
    const first = await listening(t, url, limited(slow, 50_000));
    const services = connected(t, url, ['ledger']);
    for (const id of [1, 2, 3, 4]) await services.emit('placed', { id });
    await until(() => slow.length === 1);
    await first.server.close();
    const second = await listening(t, url, limited(quick, 100));
    // On a busy machine, so short a lease may run out.
    const errors = () => [...first.errors, ...second.errors].filter(({ message }) => !/could not be settled/.test(message));
    await until(() => new Set([...slow, ...quick].map(({ id }) => id)).size === 4 || errors().length > 0);
    t.deepEqual(errors(), []);
  });

  test("a handler's retryAfter puts its event's retry off, and still costs an attempt", async (t) => {
    const { url, namespace } = freshNamespace(broker(), { attempts: 2, backoff: 10 });
    const seen = [];
    const busy = new ServiceError('Later', { type: 'overloaded', data: { retryAfter: 300 } });
    await listening(t, url, { ledger: noting(seen, () => Promise.reject(busy)) });
    await connected(t, url, ['ledger']).emit('placed', { id: 1 });
    t.like(await deadLetters(namespace, 1), [{ reason: 'overloaded: Later', attempts: '2' }]);
    t.true(seen[1].at - seen[0].at >= 300);
  });

  test('no more than prefetch events run at once, and those that a closing server aborts go to another', async (t) => {
    const { url } = freshNamespace(broker(), { prefetch: 2, attempts: 1, ...raw.quick });
    const [stuck, done] = [[], []];
    const { server } = await listening(t, url, { ledger: noting(stuck, () => new Promise(() => {})) });
    const services = connected(t, url, ['ledger']);
    for (const id of [1, 2, 3, 4]) await services.emit('placed', { id });
    await until(() => stuck.length === 2);
    await server.close({ timeout: 100 });
    await listening(t, url, { ledger: noting(done) });
    await until(() => new Set(done.map(({ id }) => id)).size === 4);
    t.is(stuck.length, 2);
    t.true(stuck.every(({ id }) => done.find((each) => each.id === id).redelivered));
  });

  test('messages that release 0.1 left in its queues are still handled', async (t) => {
    const { url, namespace } = freshNamespace(broker());
    const seen = [];
    const note = async ({ id }, { meta, source }) => seen.push([id, meta.tenant, source.name]);
    await listening(t, url, {
      [QUEUED.service]: (s) => s.event(QUEUED.event, { id: s.Integer() }, note).on('note', { id: s.Integer() }, note),
    });
    await raw.toSubscribers(namespace, QUEUED.token, QUEUED.service, JSON.stringify(QUEUED.storedEvent));
    await raw.toCalls(namespace, QUEUED.service, JSON.stringify(QUEUED.notification));
    await until(() => seen.length === 2);
    t.deepEqual(seen.sort(), [[7, 'é', 'orders'], [8, 'é', 'orders']]);
  });

  test('any name of a service or an event works, and similar ones stay apart', async (t) => {
    const { url } = freshNamespace(broker());
    const [service, events, seen] = [`倉庫 *>#${'x'.repeat(300)}`, ['a', 'a--b', 'a.b', 'a_b', '*'], []];
    await listening(t, url, {
      [service]: (s) => events.reduce((scope, name) => scope.event(name, s.Any(), (sent) => seen.push([name, sent])), s)
        .on('ping', {}, () => 'pong'),
    });
    const services = connected(t, url, [service]);
    t.is(await services.remote(service, 'ping'), 'pong');
    for (const name of events) await services.emit(name, name);
    await until(() => seen.length === events.length);
    t.deepEqual(seen.sort(), events.map((name) => [name, name]).sort());
  });

  test("a request, an answer or an event over the broker's cap is too_large, and the channel goes on", async (t) => {
    const { url } = freshNamespace(broker(), raw.capped);
    await listening(t, url, {
      text: (s) => s.on('repeat', { text: s.String(), times: s.Integer() }, ({ text, times }) => text.repeat(times)),
    });
    const services = connected(t, url, ['text']);
    for (const attempt of [
      () => services.remote('text', 'repeat', { text: 'x'.repeat(cap), times: 0 }),
      () => services.remote('text', 'repeat', { text: 'é', times: cap / 2 }),
      () => services.emit('placed', 'x'.repeat(cap)),
    ]) t.like(await t.throwsAsync(attempt), { type: 'too_large', data: { limit: 'channel' } });
    t.is((await services.remote('text', 'repeat', { text: 'x', times: cap - 100 })).length, cap - 100);
  });

  test('a service that was never there is unavailable, for a call and for a notification', async (t) => {
    const services = connected(t, freshNamespace(broker()).url, ['ghost'], { retry: false });
    for (const way of ['remote', 'notify']) {
      const error = await t.throwsAsync(services[way]('ghost', 'boo'), { message: /no instance of the service/ });
      t.is(error.type, 'unavailable');
      t.notRegex(inspect(error, { depth: 9 }), /porter|hunter2/);
    }
  });

  test('a closing server answers what it had to abort, and neither side keeps its process alive', async (t) => {
    const { url } = freshNamespace(broker(), { idleTimeout: 100 });
    const { exited, output } = startNode(t, ['--input-type=module', '-e', `
      import { Service, Services } from 'signalyard';
      const [server, services] = [Service(), Services({ retry: false })];
      await server.add('slow', (s) => s.event('placed', {}, () => {}).on('hang', {}, async () => {
        await server.services.emit('placed');
        await server.close({ timeout: 10 });
      }));
      console.log((await server.listen(process.argv[1])).url);
      services.connect('slow', process.argv[1]);
      console.log(await services.remote('slow', 'hang', {}, { timeout: 20000 }).catch((error) => error.message));
    `, url]);
    t.is(await exited, 0, output.stderr);
    t.regex(output.stdout, /^\w+:\/\/.*namespace=.*\nThe server is shutting down\n$/);
    t.notRegex(output.stdout + output.stderr, /porter|hunter2/);
  });
}
