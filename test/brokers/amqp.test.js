import { once } from 'node:events';
import { inspect } from 'node:util';
import { connect } from 'amqplib';
import ava from 'ava';
import { AMQPClient, AMQPServer } from 'signalyard/amqp';
import { freshNamespace, isSkipped, PASSWORD, startRabbitMQ } from '../support/brokers.js';
import { certificates } from '../support/certificates.js';
import { conforms } from '../support/conformance.js';
import { host } from '../support/hosting.js';
import { until } from '../support/waiting.js';
import { operatesRabbitMQ } from './amqp-operations.js';
import { behaves, connected, listening, noting } from './behaviours.js';
import { survives } from './crashes.js';
import { operates } from './operations.js';

const test = isSkipped('rabbitmq-server') ? ava.serial.skip : ava.serial;
const CAP = 200_000;
let broker, authority;

ava.before(async () => {
  if (test !== ava.serial) return;
  const { ca, node } = await certificates({ node: 'IP:127.0.0.1' });
  authority = ca;
  broker = await startRabbitMQ({ maxMessageSize: CAP, tls: node });
});
ava.after.always(() => broker?.stop());

/** Does `work` on a channel of the plain client. */
async function plainly(work) {
  const { hostname, port } = new URL(broker.url);
  const connection = await connect({ hostname, port, username: 'porter', password: PASSWORD }, { noDelay: true });
  try {
    return await work((await connection.createConfirmChannel()).on('error', () => {}));
  } finally {
    await connection.close();
  }
}

const publish = (exchange, key, body, options) => plainly((channel) => {
  channel.publish(exchange, key, Buffer.from(body), options);
  return channel.waitForConfirms();
});
const inspectQueue = (queue) => plainly((channel) => channel.checkQueue(queue));

const raw = {
  capped: { maxBytes: CAP },
  takesBytes: true,
  toInbox: (namespace, service, body) => publish('', `${namespace}.inbox.${service}`, body),
  toSubscribers: (namespace, token, _service, body) => publish(`${namespace}.events`, token, body),
  toCalls: (namespace, service, body) => publish('', `${namespace}.calls.${service}`, body),
  deadLetters: (namespace, service) => plainly(async (channel) => {
    const letters = [];
    for (let letter; (letter = await channel.get(`${namespace}.dead.${service}`));) {
      const { headers } = letter.properties;
      const { 'signalyard-reason': reason, 'signalyard-attempts': attempts } = headers;
      letters.push({ body: String(letter.content), reason, attempts, headers });
    }
    return letters;
  }),
  deleteInbox: (namespace, service) => plainly((channel) => channel.deleteQueue(`${namespace}.inbox.${service}`)),
  consumers: async (namespace) => (await inspectQueue(`${namespace}.inbox.ledger`)).consumerCount,
};

conforms('RabbitMQ', {
  async connect(server) {
    await server.listen(AMQPServer(broker.url));
    return AMQPClient(broker.url);
  },
  cannot: { unavailability: 'a call waits in its durable queue for the next instance, until its deadline' },
}, test);
behaves(test, () => broker, raw, { cap: CAP });
operates(test, () => broker, raw);
operatesRabbitMQ(test, () => broker, { plainly, publish, raw, ca: () => authority });

test('calls and notifications wait for the next instance, but a call past its deadline never runs', async (t) => {
  const { url, namespace } = freshNamespace(broker);
  const seen = [];
  const diary = (s) => s.on('note', s.String(), (text) => seen.push(text));
  await (await listening(t, url, { diary })).server.close();
  const services = connected(t, url, ['diary'], { onError() {} });
  await services.emit('the channel is open');
  t.like(await t.throwsAsync(services.remote('diary', 'note', 'expired', { timeout: 100 })), { type: 'timeout' });
  await until(async () => (await inspectQueue(`${namespace}.calls.diary`)).messageCount === 0);
  await services.notify('diary', 'note', 'notified');
  const waiting = services.remote('diary', 'note', 'called');
  await listening(t, url, { diary });
  await waiting;
  t.deepEqual(seen, ['notified', 'called']);
});

test('a call that loses its connection is redelivered, and a deleted queue is declared again', async (t) => {
  const { url, namespace } = freshNamespace(broker);
  let calls = 0;
  const { errors } = await listening(t, url, {
    ledger: (s) => noting([])(s)
      .on('twice', {}, async (_data, { redelivered }) => (calls++ ? { redelivered } : new Promise(() => {}))),
  });
  const answer = connected(t, url, ['ledger']).remote('ledger', 'twice');
  await until(() => calls === 1);
  await plainly((channel) => channel.deleteQueue(`${namespace}.inbox.ledger`));
  t.deepEqual(await answer, { redelivered: true });
  t.is(await raw.consumers(namespace), 1);
  t.regex(errors[0].message, /cancelled the consumer/);
});

test("an event that keeps losing its consumers is dead-lettered, with its producer's headers", async (t) => {
  const { url, namespace } = freshNamespace(broker, { attempts: 1, eventField: 'type' });
  const inbox = `${namespace}.inbox.ledger`;
  const seen = [];
  await (await listening(t, url, { ledger: noting(seen) })).server.close();
  await publish('', inbox, '{"type":"placed","id":1}', { headers: { origin: 'till', 'signalyard-deliveries': 3 } });
  t.truthy(await plainly((channel) => channel.get(inbox)), 'a consumer takes it and is lost');
  await listening(t, url, { ledger: noting(seen) });
  const letter = await until(async () => (await raw.deadLetters(namespace, 'ledger'))[0]);
  t.regex(letter.reason, /delivered 4 times/);
  t.is(letter.headers.origin, 'till');
  t.deepEqual(seen, []);
});

test('with two instances, a cancellation finds the one that has the call', async (t) => {
  const { url } = freshNamespace(broker);
  let [started, aborted] = [0, 0];
  const twin = (s) => s.on('hang', {}, (_data, { abortSignal }) => {
    started++;
    return new Promise((resolve) => abortSignal.addEventListener('abort', () => resolve(aborted++)));
  });
  await Promise.all([listening(t, url, { twin }), listening(t, url, { twin })]);
  const services = connected(t, url, ['twin']);
  const calls = [1, 2, 3, 4].map(() => t.throwsAsync(services.remote('twin', 'hang', {}, { timeout: Infinity })));
  await until(() => started === 4);
  await Promise.all([services.close(), ...calls, until(() => aborted === 4)]);
});

test('a refused login or virtual host is an error that shows no credentials', async (t) => {
  const { server } = await host(t, {});
  const refusals = [
    [broker.url.replace('hunter2', 'hunter22'), /Login was refused/],
    [`${broker.url}/elsewhere`, /virtual host/],
  ];
  for (const [url, reason] of refusals) {
    const services = connected(t, url, ['any'], { retry: false });
    for (const attempt of [() => server.listen(url), () => services.remote('any', 'thing')]) {
      const error = await t.throwsAsync(attempt);
      t.is(error.type, 'unavailable');
      t.regex(error.message, reason);
      t.notRegex(inspect(error, { depth: 9 }), /porter|hunter2/);
    }
  }
});

survives(test, () => broker, raw);

test('events that end around a slow one do not acknowledge it, and none of them comes again', async (t) => {
  const { url } = freshNamespace(broker);
  const [first, second] = [[], []];
  const stalling = (s) => s.event('placed', { id: s.Integer() }, async ({ id }, { abortSignal }) => {
    if (id === 10) await once(abortSignal, 'abort').then(() => abortSignal.throwIfAborted());
    first.push(id);
  });
  const { server } = await listening(t, url, { ledger: stalling });
  const services = connected(t, url, ['ledger']);
  await Promise.all(Array.from({ length: 40 }, (_, id) => services.emit('placed', { id })));
  await until(() => first.length === 39);
  await server.close({ timeout: 1 });

  await listening(t, url, { ledger: noting(second) });
  await services.emit('placed', { id: 40 });
  await until(() => second.length >= 2);
  t.deepEqual(second.map(({ id }) => id).sort(), [10, 40]);
});
