import { once } from 'node:events';
import { createServer } from 'node:net';
import { jetstreamManager } from '@nats-io/jetstream';
import { connect } from '@nats-io/transport-node';
import ava from 'ava';
import { ServiceError } from 'signalyard';
import { NATSClient, NATSServer } from 'signalyard/nats';
import { freshNamespace, isSkipped, PASSWORD, startNATS } from '../support/brokers.js';
import { certificates } from '../support/certificates.js';
import { host } from '../support/hosting.js';
import { startNode } from '../support/processes.js';
import { until } from '../support/waiting.js';
import { connected, listening } from './behaviours.js';
import { listed, subscribing } from './operations.js';

const test = isSkipped('nats-server') ? ava.skip : ava;

// The permissions that docs/brokers.md lists.
const SERVER = {
  subscribe: ['*.calls.*', '*.control.*', '_INBOX.>'],
  publish: [
    '_INBOX.>', '*.dead.*', '$JS.ACK.>', '$JS.API.STREAM.INFO.*', '$JS.API.STREAM.CREATE.*', '$JS.API.CONSUMER.INFO.>',
    '$JS.API.CONSUMER.CREATE.>', '$JS.API.CONSUMER.MSG.NEXT.>',
  ],
};
const CLIENT = { subscribe: ['_INBOX.>'], publish: ['*.calls.*', '*.control.*', '*.events.*'] };
const OPERATOR = {
  subscribe: ['_INBOX.>'], publish: ['$JS.API.STREAM.INFO.*', '$JS.API.STREAM.MSG.GET.*', '$JS.API.CONSUMER.INFO.>'],
};
const without = (subject) => ({ ...SERVER, publish: SERVER.publish.filter((each) => each !== subject) });
const USERS = {
  server: SERVER,
  client: CLIENT,
  operator: OPERATOR,
  narrow: { ...CLIENT, publish: ['*.calls.open'] },
  nopull: without('$JS.API.CONSUMER.MSG.NEXT.>'),
  noack: without('$JS.ACK.>'),
  noanswer: without('_INBOX.>'),
  nodead: without('*.dead.*'),
  nocreate: without('$JS.API.CONSUMER.CREATE.>'),
};

let broker, nats, manager;
ava.before(async () => {
  if (test !== ava) return;
  broker = await startNATS({ users: USERS, limits: 'max_request_batch: 3' });
  nats = await connect({ servers: new URL(broker.url).host, user: 'porter', pass: PASSWORD });
  manager = await jetstreamManager(nats);
});
ava.after.always(async () => {
  await nats?.close();
  await broker?.stop();
});

const as = (user, url) => url.replace('porter:', `${user}:`);
const ledger = (seen) => (s) => subscribing(seen, 'placed')(s)
  .on('ping', {}, () => 'pong')
  .event('failed', {}, () => Promise.reject(new ServiceError('No')));

test('the listed permissions are enough, and pulls keep to the largest batch that the server allows', async (t) => {
  const { url } = freshNamespace(broker, { attempts: 1 });
  const seen = [];
  const { errors } = await listening(t, as('server', url), { ledger: ledger(seen) });
  const services = connected(t, as('client', url), ['ledger'], { onError: (error) => errors.push(error) });
  t.is(await services.remote('ledger', 'ping'), 'pong');
  await Promise.all(Array.from({ length: 20 }, (_, index) => services.emit('placed', index)));
  await services.emit('failed');
  await until(() => seen.length === 20 && errors.length > 0);
  t.like(await listed(t, as('operator', url)), [{ event: 'failed' }]);
  t.is(errors.length, 1);
});

test('a denied call, notification or event fails with the cause, and spares the others', async (t) => {
  const { url } = freshNamespace(broker);
  await listening(t, url, { ledger: ledger([]), open: ledger([]) });
  for (const query of ['', '&jetstream=false']) {
    const services = connected(t, as('narrow', url) + query, ['ledger', 'open']);
    const allowed = services.remote('open', 'ping');
    const attempts = [services.remote('ledger', 'ping'), services.notify('ledger', 'ping'), services.emit('placed')];
    const message = /Permissions Violation/;
    const errors = await Promise.all(attempts.map((attempt) => t.throwsAsync(attempt, { message })));
    t.true(errors.every(({ type }) => type === 'unavailable'));
    t.is(await allowed, 'pong');
  }
});

for (const [user, message] of Object.entries({
  nopull: /Events for ledger are held up.*Permissions Violation.*MSG\.NEXT/,
  noack: /Events cannot be acknowledged.*Permissions Violation/,
  noanswer: /Calls cannot be answered.*Permissions Violation/,
  nodead: /could not be settled.*Permissions Violation.*dead\.ledger/,
})) {
  test(`a server without a permission tells onError: ${user}`, async (t) => {
    const { url } = freshNamespace(broker, { attempts: 1 });
    const { errors } = await listening(t, as(user, url), { ledger: ledger([]) });
    const services = connected(t, url, ['ledger']);
    await services.emit('failed');
    services.remote('ledger', 'ping').catch(() => {});
    await until(() => errors.some((error) => message.test(error.message)));
    t.pass();
  });
}

test('a server that may not create its consumer does not start, and uses one that an operator has made', async (t) => {
  const { url, namespace } = freshNamespace(broker);
  const seen = [];
  const start = () => listening(t, as('nocreate', url), { ledger: subscribing(seen, 'placed') });
  await t.throwsAsync(start, { message: /Permissions Violation.*CONSUMER\.CREATE/ });
  for (const [name, subject] of [['ledger', 'inbox.ledger'], ['ledger--placed', 'events.placed']]) {
    await manager.consumers.add(`${namespace}--events`, {
      durable_name: name, filter_subject: `${namespace}.${subject}`, ack_policy: 'explicit',
      max_batch: 1, max_expires: 5e8,
    });
  }
  const { errors } = await start();
  await connected(t, url, ['ledger']).emit('placed', 1);
  await until(() => seen.length === 1);
  t.deepEqual(errors, []);
});

test('a pull that JetStream refuses is reported with its words, and calls go on', async (t) => {
  const { url, namespace } = freshNamespace(broker);
  await (await listening(t, url, { mail: subscribing([], 'placed') })).server.close();
  await manager.consumers.add(`${namespace}--events`, {
    durable_name: 'ledger--placed', filter_subject: `${namespace}.events.placed`, ack_policy: 'explicit',
    max_waiting: 1,
  });
  const both = [await listening(t, url, { ledger: ledger([]) }), await listening(t, url, { ledger: ledger([]) })];
  t.regex((await until(() => both.flatMap(({ errors }) => errors)[0])).message, /409: Exceeded MaxWaiting/);
  t.is(await connected(t, url, ['ledger']).remote('ledger', 'ping'), 'pong');
});

test('JetStream drops a repeat of an id, but not another event that shares it', async (t) => {
  const { url } = freshNamespace(broker);
  const seen = [];
  await listening(t, url, { ledger: subscribing(seen, 'placed', 'paid') });
  const services = connected(t, url, ['ledger']);
  for (const id of ['a', ' a', 'a\r\nb', '\ud800', '\ud801']) {
    for (const name of ['placed', 'placed', 'paid']) await services.emit(name, 1, { id });
  }
  for (const name of ['placed', 'paid']) await services.emit(name, 'last');
  await until(() => seen.filter((each) => each.endsWith('last')).length === 2);
  t.is(seen.length, 12);
});

test('a full stream refuses an event and keeps the confirmed ones; one that exists keeps its limits', async (t) => {
  const { url, namespace } = freshNamespace(broker);
  const seen = [];
  await (await listening(t, `${url}&maxStoredBytes=2000&maxAge=60000`, { ledger: ledger(seen) })).server.close();
  const services = connected(t, url, ['ledger']);
  await services.emit('placed', 'x'.repeat(1000));
  await t.throwsAsync(services.emit('placed', 'y'.repeat(1000)), { message: /maximum bytes exceeded/ });
  await listening(t, `${url}&maxStoredBytes=9000`, { ledger: ledger(seen) });
  t.regex(await until(() => seen[0]), /x$/);
  const { config } = await manager.streams.info(`${namespace}--events`);
  t.like(config, { max_bytes: 2000, max_age: 60e9, num_replicas: 1 });
});

test("without JetStream, '*' gets the other events once, and one that nobody hears is warned of", async (t) => {
  const { url } = freshNamespace(broker, { jetstream: false });
  const [seen, warnings] = [[], []];
  const services = connected(t, url, ['ledger'], { onError: (error) => warnings.push(error.message) });
  await services.emit('early');
  await listening(t, url, { ledger: subscribing(seen, 'placed', '*') });
  for (const index of Array(10).keys()) await services.emit('placed', index);
  await services.emit('paid', 1);
  await until(() => seen.includes('*:paid:1'));
  t.is(seen.filter((each) => each.startsWith('placed:')).length, 10);
  t.deepEqual([seen.length, warnings.length], [11, 1]);
});

test('a URL can require TLS, and the certificate must be that of the node', async (t) => {
  const { ca, node, other } = await certificates({ node: 'IP:127.0.0.1', other: 'DNS:localhost' });
  const [secure, impostor] = await Promise.all([node, other].map((tls) => startNATS({ tls })));
  t.teardown(() => Promise.all([secure.stop(), impostor.stop()]));
  const { server } = await host(t, { ledger: ledger([]) });
  const connection = { tls: { ca } };
  await t.throwsAsync(server.listen(`${broker.url}?tls=true`), { message: /does not support 'tls'/ });
  await t.throwsAsync(server.listen(NATSServer(impostor.url, { connection })), { message: /does not match/ });
  await t.throwsAsync(server.listen(`${secure.url}?tls=true`), { message: /certificate/ });
  const nodes = `${broker.url},${secure.url}?tls=true`;
  await server.listen(NATSServer(nodes, { connection }));
  t.is(await connected(t, NATSClient(secure.url, { connection }), ['ledger']).remote('ledger', 'ping'), 'pong');
  const wary = connected(t, `${broker.url}?tls=true`, ['ledger']);
  await t.throwsAsync(wary.remote('ledger', 'ping'), { message: /'tls'/ });
});

test('a silent node is not dialled first again, and its socket does not hold the process', async (t) => {
  const sockets = [];
  const silent = createServer((socket) => sockets.push(socket.on('error', () => {}))).listen(0, '127.0.0.1');
  await once(silent, 'listening');
  t.teardown(() => silent.close() && sockets.forEach((socket) => socket.destroy()));
  const { url } = freshNamespace(broker, { connectTimeout: 2000 });
  await listening(t, url, { ledger: ledger([]) });
  const { exited, output } = startNode(t, ['--input-type=module', '-e', `
    import { Services } from 'signalyard';
    for (const _time of [1, 2, 3]) {
      const services = Services();
      console.log(await services.connect('ledger', process.argv[1]).ping());
      await services.close();
    }
  `, `nats://127.0.0.1:${silent.address().port},${url}`]);
  t.is(await exited, 0, output.stderr);
  t.deepEqual([output.stdout, sockets.length], ['pong\npong\npong\n', 1]);
});
