import { inspect } from 'node:util';
import test from 'ava';
import { LocalServiceClient, ServiceError } from 'signalyard';
import { AMQPClient, AMQPServer } from 'signalyard/amqp';
import { NATSClient } from 'signalyard/nats';
import { SQSClient } from 'signalyard/sqs';
import { client, host } from '../support/hosting.js';
import { freePort } from '../support/ports.js';
import { until } from '../support/waiting.js';
import { noting } from './behaviours.js';
import { command, subscribing } from './operations.js';

const channels = {
  'in-process': (server) => LocalServiceClient(server),
  HTTP: async (server) => (await server.listenHTTP()).url,
  TCP: async (server) => (await server.listenTCP()).url,
};

for (const [name, channelTo] of Object.entries(channels)) {
  const connect = async (t, setups) => {
    const { server, errors } = await host(t, setups);
    const [services, channel] = [client(t), await channelTo(server)];
    for (const service of Object.keys(setups)) services.connect(service, channel);
    return { services, errors };
  };

  test(`${name}: each subscriber gets an event once, and other services are left alone`, async (t) => {
    const [ledger, mail] = [[], []];
    const { services, errors } = await connect(t, { ledger: noting(ledger), mail: noting(mail), idle: (s) => s });
    for (const id of [1, '2']) await services.emit('placed', { id });
    await until(() => ledger.length + mail.length === 4);
    for (const seen of [ledger, mail]) {
      t.deepEqual(seen.map(({ id, redelivered }) => [id, redelivered]).sort(), [[1, false], [2, false]]);
    }
    t.deepEqual(errors, []);
  });

  test(`${name}: the emitter does not wait for a subscriber, whose failure goes to onError`, async (t) => {
    const seen = [];
    const { services, errors } = await connect(t, {
      ledger: noting(seen, (id) => {
        if (id === 2) throw new ServiceError('No', { type: 'conflict' });
        return new Promise(() => {});
      }),
    });
    for (const id of [1, 2, 'three']) await services.emit('placed', { id });
    await until(() => errors.length === 2);
    t.deepEqual(errors.map(({ type }) => type).sort(), ['conflict', 'invalid_params']);
    t.is(seen.length, 2);
  });

  test(`${name}: policy guards an event, and an event is no signal`, async (t) => {
    const seen = [];
    const { services, errors } = await connect(t, {
      ledger: (s) => noting(seen)(s)
        .filter('signedIn', async (_data, { meta }) => meta.token === 'right').policy([{ filters: ['signedIn'] }]),
    });
    await services.emit('placed', { id: 1 });
    await services.emit('placed', { id: 2 }, { meta: { token: 'right' } });
    await until(() => errors.length > 0 && seen.length > 0);
    t.deepEqual([errors[0].type, seen.map(({ id }) => id)], ['forbidden', [2]]);
    t.like(await t.throwsAsync(services.remote('ledger', 'placed', { id: 3 })), { type: 'unknown_signal' });
  });
}

test("an event outlives the call that emitted it, and reaches the server's own services", async (t) => {
  let [release, outcome] = [];
  const held = new Promise((resolve) => (release = resolve));
  const { server } = await host(t, {
    orders: (s) => s.on('place', {}, () => s.services.emit('placed', { id: 1 })),
    ledger: noting([], (_id, call) => held.then(() => (outcome = { aborted: call.abortSignal.aborted }))),
  });
  await server.services.remote('orders', 'place');
  release();
  t.deepEqual(await until(() => outcome), { aborted: false });
});

test('a service that is down is reported, and the others get the event', async (t) => {
  const [seen, errors] = [[], []];
  const services = client(t, { retry: false, onError: (error) => errors.push(error) });
  services.add('ledger', noting(seen));
  services.connect('mail', `tcp://127.0.0.1:${await freePort()}`);
  await services.emit('placed', { id: 1 });
  await until(() => seen.length > 0);
  t.regex(errors[0].message, /The event "placed" did not reach mail/);
});

test('an event without a name, or with data that JSON cannot hold, is refused', async (t) => {
  const services = client(t);
  services.add('ledger', noting([]));
  await t.throwsAsync(services.emit(''), { message: 'An event needs a name' });
  t.like(await t.throwsAsync(services.emit('placed', { id: 1n })), { type: 'invalid_params' });
});

test("a broker's address has its port and namespace, and neither credentials nor tuning", (t) => {
  t.is(NATSClient('nats://hunter2@localhost/?prefetch=5').address, 'nats://localhost:4222');
  const { address } = new AMQPClient('amqps://porter:hunter2@[::1]/shop', { namespace: 'a' });
  t.is(address, 'amqps://[::1]:5671/shop?namespace=a');
  t.is(SQSClient('sqs://porter:hunter2@eu-west-1?namespace=a').address, 'sqs://eu-west-1?namespace=a');
});

test("a mistake in a broker's URL or options is named at once, without the credentials", (t) => {
  const mistakes = [
    ['amqp://porter:hunter2@localhost?prefech=1', {}, /no option "prefech"/],
    ['amqp://porter:hunter2@localhost', { lease: 5 }, /no option "lease"/],
    ['amqp://porter:hunter2@localhost?attempts=many', {}, /attempts must be a number above 0, not many/],
    ['amqp://porter:hunter2@localhost?backoff=', {}, /backoff must be a number/],
    ['amqp://porter:hunter2@localhost', { prefetch: 70_000 }, /at most 65535/],
    ['amqp://porter:hunter2@localhost', { namespace: 'a.b' }, /namespace takes/],
    ['amqp://porter:12/hunter2@localhost', {}, /Percent-encode/],
    ['amqp://porter:?hunter2@localhost', {}, /Percent-encode/],
    ['amqp://porter:hunter2%@localhost', {}, /Percent-encode/],
    ['amqp://porter:hunter2#@localhost', {}, /is not a URL/],
    ['nats://porter:hunter2@localhost', {}, /starts with amqp/],
    ['amqp://', {}, /names no host/],
  ];
  for (const [url, options, message] of mistakes) {
    for (const make of [AMQPClient, AMQPServer]) {
      t.notRegex(inspect(t.throws(() => make(url, options), { message })), /porter|hunter2/);
    }
  }
});

test('a list of nodes is one broker, wherever its query, its virtual host and its TLS stand', (t) => {
  const { address } = AMQPClient('amqp://b/shop?namespace=x, amqps://porter:hunter2@a');
  t.is(address, 'amqps://a:5671/shop?namespace=x,amqps://b:5671/shop?namespace=x');
  t.is(NATSClient('nats://a?tls=true,nats://b').address, 'nats://a:4222?tls=true,nats://b:4222?tls=true');
  for (const [url, message] of [
    ['nats://a?namespace=x,nats://b?namespace=y', /one broker, but they differ in "namespace"/],
    ['amqp://a/x,amqp://b/y', /differ in their path/],
    ['nats://a,b', /Start each node .* with nats:\/\//],
    ['amqp://a?queueType=stream', /queueType must be classic or quorum/],
    ['amqp://a?queueType=classic&replicas=3', /replicas are for quorum queues/],
    ['sqs://eu-west-1?replicas=3', /no option "replicas"/],
  ]) t.throws(() => client(t).connect('any', url), { message });
});

test('all receivers see one id, which the emitter may choose', async (t) => {
  const ids = [];
  const services = client(t);
  for (const name of ['ledger', 'mail']) services.add(name, noting([], (_id, { event }) => ids.push(event.id)));
  for (const options of [undefined, { id: undefined }, { id: 'order-1' }]) {
    await services.emit('placed', { id: 1 }, options);
  }
  await until(() => ids.length === 6);
  t.is(new Set(ids).size, 3);
  t.is(ids.filter((id) => id === 'order-1').length, 2);
  for (const id of ['', 7, null, 'x'.repeat(256)]) {
    await t.throwsAsync(services.emit('placed', { id: 1 }, { id }), { message: /id must be text of 1 to 255/ });
  }
});

test('an event without a connected subscriber is warned of once, and the check does not send its meta', async (t) => {
  const [warnings, asked] = [[], []];
  const { server } = await host(t, { ledger: noting([]), unconnected: (s) => s.event('paid', {}, () => {}) });
  server.use((data, call, next) => (call.method === 'rpc.discover' && asked.push(call.meta), next(data)));
  const services = client(t, { onError: (error) => warnings.push(error.message) });
  await services.emit('early');
  services.connect('ledger', (await server.listenTCP()).url);
  for (const name of ['placed', 'palced', 'palced', 'paid']) {
    await services.emit(name, { id: 1 }, { meta: { token: 'a' } });
  }
  await until(() => warnings.length === 3);
  t.deepEqual(warnings.map((warning) => /"(.*)" reached nobody/.exec(warning)[1]), ['early', 'palced', 'paid']);
  t.true(asked.length > 0 && asked.every((meta) => meta.token === undefined));
});

test("a service that takes '*', or that will not describe itself, is cause for no warning", async (t) => {
  for (const isSecret of [false, true]) {
    const warnings = [];
    let isAsked = false;
    const { server } = await host(t, { audit: (s) => s.event(isSecret ? 'other' : '*', s.Any(), () => {}) });
    server.use((data, call, next) => {
      if (call.method !== 'rpc.discover') return next(data);
      isAsked = true;
      return isSecret ? Promise.reject(new ServiceError('No', { type: 'unauthorized' })) : next(data);
    });
    const services = client(t, { onError: (error) => warnings.push(error) });
    services.connect('audit', (await server.listenTCP()).url);
    await services.emit('placed');
    await until(() => isAsked);
    await services.describe('audit').catch(() => {});
    await new Promise(setImmediate);
    t.deepEqual(warnings, []);
  }
});

test("signalyard emit reaches a server's subscribers, and says when there is none", async (t) => {
  const seen = [];
  const subscriber = subscribing(seen, 'placed');
  const { server } = await host(t, { ledger: subscriber, mail: subscriber, idle: (s) => s });
  const { url } = await server.listenHTTP();
  const [sent, unheard, broken, misplaced] = await Promise.all([
    command(t, ['emit', url, 'placed', '-'], '\ufeff7\r\n'),
    command(t, ['emit', url, 'palced']),
    command(t, ['emit', url, 'placed', '{']),
    command(t, ['dead-letters', 'list', url, 'ledger']),
  ]);
  t.like(sent, { status: 0, stderr: '' });
  t.regex(unheard.stderr, /warning: No service at .* subscribes to "palced"/);
  t.deepEqual([broken.status, misplaced.status], [1, 1]);
  t.regex(misplaced.stderr, /Only a broker keeps dead letters/);
  await until(() => seen.length === 2);
  t.deepEqual(seen, ['placed:placed:7', 'placed:placed:7']);
});
