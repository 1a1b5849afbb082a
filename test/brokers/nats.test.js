import { inspect } from 'node:util';
import { setTimeout as sleep } from 'node:timers/promises';
import { jetstreamManager } from '@nats-io/jetstream';
import { connect } from '@nats-io/transport-node';
import ava from 'ava';
import { ServiceError } from 'signalyard';
import { NATSClient, NATSServer } from 'signalyard/nats';
import { freshNamespace, isSkipped, PASSWORD, startNATS } from '../support/brokers.js';
import { conforms } from '../support/conformance.js';
import { host } from '../support/hosting.js';
import { freePort } from '../support/ports.js';
import { CLI, startNode } from '../support/processes.js';
import { until } from '../support/waiting.js';
import { behaves, connected, listening, noting } from './behaviours.js';
import { survives } from './crashes.js';
import { operates } from './operations.js';

const test = isSkipped('nats-server') ? ava.serial.skip : ava.serial;
const CAP = 200_000;
let broker, nats, manager;

ava.before(async () => {
  if (test !== ava.serial) return;
  broker = await startNATS({ maxPayload: CAP });
  const servers = new URL(broker.url).host;
  nats = await connect({ servers, user: 'porter', pass: PASSWORD, maxReconnectAttempts: -1, reconnectTimeWait: 100 });
  manager = await jetstreamManager(nats);
});
ava.after.always(async () => {
  await nats?.close();
  await broker?.stop();
});

const raw = {
  quick: { lease: 1000 },
  takesBytes: true,
  toInbox: (namespace, service, body) => nats.request(`${namespace}.inbox.${service}`, body, { timeout: 20_000 }),
  toSubscribers: (namespace, token, _service, body) => nats.publish(`${namespace}.events.${token}`, body),
  toCalls: (namespace, service, body) => nats.publish(`${namespace}.calls.${service}`, body),
  async deadLetters(namespace, service) {
    const stream = `${namespace}--dead`;
    const { state: { last_seq: length } } = await manager.streams.info(stream);
    const letters = await Promise.all(Array.from({ length }, (_, index) => (
      manager.streams.getMessage(stream, { seq: index + 1 }))));
    return letters.filter((letter) => letter?.subject === `${namespace}.dead.${service}`).map((letter) => ({
      body: letter.string(),
      reason: letter.header.get('signalyard-reason'),
      attempts: letter.header.get('signalyard-attempts'),
    }));
  },
  deleteInbox: (namespace, service) => manager.consumers.delete(`${namespace}--events`, service),
  consumers: async (namespace) => (await manager.consumers.info(`${namespace}--events`, 'ledger--placed')).num_waiting,
};

conforms('NATS', {
  async connect(server) {
    await server.listen(NATSServer(broker.url));
    return NATSClient(broker.url);
  },
}, test);
behaves(test, () => broker, raw, { cap: CAP });
operates(test, () => broker, raw);

test('a plain NATS client calls a service by request and reply, and hears of bytes that are not text', async (t) => {
  const { url, namespace } = freshNamespace(broker);
  const { errors } = await listening(t, url, {
    sums: (s) => s.on('add', { a: s.Number(), b: s.Number() }, ({ a, b }) => a + b),
  });
  const ask = async (body) => (await nats.request(`${namespace}.calls.sums`, body, { timeout: 20_000 })).json();
  const answer = await ask('{"jsonrpc":"2.0","id":0,"method":"sums.add","params":[1,2]}');
  t.deepEqual(answer, { jsonrpc: '2.0', id: 0, result: 3 });
  t.like(await ask(Buffer.from([0x22, 0xe9, 0x22])), { id: null, error: { code: -32700 } });
  nats.publish(`${namespace}.calls.sums`, 'nonsense');
  t.regex((await until(() => errors[0])).message, /Parse error/);
});

test('streams and cancellations find the instance that has the call, and one leaves without a failure', async (t) => {
  const { url } = freshNamespace(broker);
  let [started, aborted] = [0, 0];
  const setup = (s) => s
    .on('count', {}, async function* () {
      for (let number = 0; number < 100; number++) yield number;
    })
    .on('hang', {}, (_data, { abortSignal }) => {
      started++;
      return new Promise((resolve) => abortSignal.addEventListener('abort', () => resolve(aborted++)));
    });
  const [{ server }] = [await listening(t, url, { twin: setup }), await listening(t, url, { twin: setup })];
  const services = connected(t, url, ['twin']);
  const controller = new AbortController();
  const calls = Array.from({ length: 16 }, () => (
    t.throwsAsync(services.remote('twin', 'hang', {}, { abortSignal: controller.signal }))));
  await until(() => started === 16);
  controller.abort();
  await Promise.all([...calls, until(() => aborted === 16)]);

  const lengths = await Promise.all(Array.from({ length: 16 }, async (_, index) => {
    await sleep(index);
    const items = [];
    for await (const item of services.stream('twin', 'count')) {
      if (items.push(item) === 10 && index === 4) void server.close();
    }
    return items.length;
  }));
  t.deepEqual(new Set(lengths), new Set([100]));
});

test('a handler that outlasts the lease keeps its event', async (t) => {
  const { url } = freshNamespace(broker, { lease: 1800 });
  const seen = [];
  let isDone = false;
  await listening(t, url, { ledger: noting(seen, () => sleep(2300).then(() => (isDone = true))) });
  await connected(t, url, ['ledger']).emit('placed', { id: 1 });
  await until(() => isDone);
  t.is(seen.length, 1);
});

test("another producer's message that fills the cap is dead-lettered whole", async (t) => {
  const { url, namespace } = freshNamespace(broker);
  const { errors } = await listening(t, url, { ledger: noting([]) });
  await raw.toInbox(namespace, 'ledger', '{}'.padEnd(CAP));
  t.regex((await until(() => errors[0])).message, /dead-lettered: .*eventField is not set/);
  t.is((await raw.deadLetters(namespace, 'ledger'))[0].body.length, CAP);
});

test('a consumer that was deleted is declared again', async (t) => {
  const { url, namespace } = freshNamespace(broker);
  const seen = [];
  await listening(t, url, { ledger: noting(seen) });
  await until(() => raw.consumers(namespace));
  await manager.consumers.delete(`${namespace}--events`, 'ledger--placed');
  await until(() => raw.consumers(namespace));
  await connected(t, url, ['ledger']).emit('placed', { id: 1 });
  t.is((await until(() => seen[0])).id, 1);
});

test('without JetStream, calls work, and events either say what they need or are best effort', async (t) => {
  const plain = await startNATS({ jetstream: false });
  t.teardown(plain.stop);
  await listening(t, plain.url, { echo: (s) => s.on('it', s.Any(), (data) => data) });
  const services = connected(t, plain.url, ['echo'], { retry: false });
  t.is(await services.remote('echo', 'it', 1), 1);
  await t.throwsAsync(services.emit('placed', { id: 1 }), { message: /Start nats-server with -js/ });
  await t.throwsAsync(listening(t, plain.url, { ledger: noting([]) }), { message: /Start nats-server with -js/ });

  const [url, seen] = [`${plain.url}?jetstream=false`, []];
  const { errors } = await listening(t, url, { ledger: noting(seen, () => Promise.reject(new ServiceError('No'))) });
  await connected(t, url, ['ledger']).emit('placed', { id: 1 });
  t.regex((await until(() => errors[0])).message, /dead-lettered: No/);
  t.is(seen.length, 1);
});

test('a wrong password is refused without being shown, and a list of nodes skips one that is down', async (t) => {
  const { server } = await host(t, { echo: (s) => s.on('it', s.Any(), (data) => data) });
  const wrong = broker.url.replace('hunter2', 'hunter22');
  const error = await t.throwsAsync(server.listen(wrong), { message: /Authorization/i });
  t.notRegex(inspect(error, { depth: 9 }), /porter|hunter2/);
  const nodes = `nats://127.0.0.1:${await freePort()},${freshNamespace(broker).url}`;
  await server.listen(nodes);
  t.is(await connected(t, NATSClient(nodes), ['echo']).remote('echo', 'it', 1), 1);
});

test('signalyard serve listens on a broker, and signalyard call reaches it there', async (t) => {
  const { url } = freshNamespace(broker);
  const serving = startNode(t, [CLI, 'serve', 'examples/shop/services', '--listen', url]);
  await serving.prints(/nats:\/\/127/);
  const call = startNode(t, [CLI, 'call', url, 'stock.level', '{"sku":"POT-001"}']);
  t.is(await call.exited, 0, call.output.stderr);
  t.deepEqual(JSON.parse(call.output.stdout), { sku: 'POT-001', available: 3 });
  serving.child.kill('SIGTERM');
  t.is(await serving.exited, 0);
  t.notRegex(serving.output.stdout + serving.output.stderr, /porter|hunter2/);
});

survives(test, () => broker, raw);
