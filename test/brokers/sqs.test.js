import { once } from 'node:events';
import { createServer, request as send } from 'node:http';
import { buffer } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { inspect } from 'node:util';
import ava from 'ava';
import { SQSClient, SQSServer } from 'signalyard/sqs';
import { freshNamespace, startSQS } from '../support/brokers.js';
import { conforms } from '../support/conformance.js';
import { freePort } from '../support/ports.js';
import { startNode } from '../support/processes.js';
import { until } from '../support/waiting.js';
import { behaves, connected, listening, noting } from './behaviours.js';
import { operates } from './operations.js';
import { plainSQS } from './sqs-plainly.js';

// Each new queue takes a second to be usable, so a few tests run side by side. All at once would swamp the stand-in.
const lanes = Array.from({ length: 4 }, () => Promise.resolve());
const test = (title, run) => ava(title, (t) => {
  const running = lanes.shift().then(() => run(t));
  lanes.push(running.catch(() => {}));
  return running;
});
const CAP = 1024 * 1024;
const broker = await startSQS();
const plain = plainSQS(broker);
ava.after.always(() => broker.stop());

const raw = {
  quick: { lease: 1000 },
  toInbox: (namespace, service, body) => plain.send(`${namespace}--inbox--${service}`, body),
  toSubscribers: (namespace, token, service, body) => plain.send(`${namespace}--on--${token}--${service}`, body),
  toCalls: (namespace, service, body) => plain.send(`${namespace}--calls--${service}`, body),
  deadLetters: (namespace, service) => plain.deadLetters(namespace, service),
  deleteInbox: async (namespace, service) => (
    plain.sqs.deleteQueue({ QueueUrl: await plain.urlOf(`${namespace}--inbox--${service}`) })),
};

conforms('SQS', {
  async connect(server) {
    const { url } = freshNamespace(broker);
    await server.listen(SQSServer(url));
    return SQSClient(url);
  },
  cannot: {
    pushes: 'a standard queue keeps no order',
    cancellation: 'no message can be aimed at the instance that has a call',
    disconnection: 'there is no connection, and no cancellation',
    unavailability: 'a call waits in its queue for the next instance, until its deadline',
  },
}, test);
behaves(test, () => broker, raw, { cap: CAP, backoff: 1000 });
operates(test, () => broker, raw, { backoff: 1000 });

/** A way to the broker that notes each request, and denies the actions in `denied`. */
async function watched(t, options) {
  const [requests, denied] = [[], new Set()];
  const proxy = createServer(async (request, response) => {
    const body = await buffer(request);
    const { QueueName, QueueUrl } = JSON.parse(body);
    const action = request.headers['x-amz-target'].split('.')[1];
    requests.push({ action, queue: QueueName ?? QueueUrl?.split('/').at(-1), at: performance.now() });
    if (denied.has(action)) {
      const refusal = { __type: 'AccessDeniedException', message: `Not authorized to ${action}` };
      return response.writeHead(400, { 'content-type': 'application/x-amz-json-1.0' }).end(JSON.stringify(refusal));
    }
    const onward = send(broker.config.endpoint, { method: 'POST', headers: request.headers }, (answer) => (
      answer.pipe(response.writeHead(answer.statusCode, answer.headers))));
    response.on('close', () => onward.destroy());
    onward.on('error', () => response.destroy()).end(body);
  }).listen(0, '127.0.0.1');
  await once(proxy, 'listening');
  t.teardown(() => proxy.close().closeAllConnections());
  const url = broker.url.replace(broker.config.endpoint, `http://127.0.0.1:${proxy.address().port}`);
  return { ...freshNamespace({ url }, options), requests, denied };
}

test('no queue is used in its first second, and one reply queue lasts until the process ends', async (t) => {
  const { url, requests } = await watched(t, { idleTimeout: 20 });
  await listening(t, url, { ledger: (s) => noting([])(s).on('ping', {}, () => 'pong') });
  const { exited, output } = startNode(t, ['--input-type=module', '-e', `
    import { setTimeout as sleep } from 'node:timers/promises';
    import { Services } from 'signalyard';
    const ledger = Services().connect('ledger', process.argv[1]);
    for (const _time of [1, 2, 3]) await sleep(100, console.log(await ledger.ping()));
  `, url]);
  t.is(await exited, 0, output.stderr);
  t.is(output.stdout, 'pong\npong\npong\n');
  const actions = requests.filter(({ queue }) => queue?.includes('--replies--')).map(({ action }) => action);
  t.deepEqual(actions.filter((action) => action.endsWith('Queue')), ['CreateQueue', 'DeleteQueue']);
  for (const created of requests.filter(({ action }) => action === 'CreateQueue')) {
    t.false(requests.some(({ queue, at }) => queue === created.queue && at > created.at && at < created.at + 990));
  }
});

test('a missing permission reaches the caller or onError', async (t) => {
  const { url, denied } = await watched(t);
  const { errors } = await listening(t, url, { ledger: noting([]) });
  const services = connected(t, url, ['ledger'], { retry: false });
  for (const action of ['ListQueues', 'SendMessage']) {
    denied.add(action);
    await t.throwsAsync(services.emit('placed', { id: 1 }), { message: new RegExp(`Not authorized to ${action}`) });
    denied.clear();
  }
  denied.add('DeleteMessageBatch').add('ReceiveMessage');
  await services.emit('placed', { id: 1 });
  await until(() => [...denied].every((action) => errors.some(({ message }) => message.includes(action))));
});

test('a handler that outlasts the visibility timeout keeps its call and its event', async (t) => {
  const { url } = freshNamespace(broker, { lease: 2000 });
  const seen = [];
  const slowly = () => sleep(2600);
  await listening(t, url, {
    ledger: (s) => noting(seen, slowly)(s).on('slow', {}, () => seen.push('call') && slowly()),
  });
  const services = connected(t, url, ['ledger']);
  await services.emit('placed', { id: 1 });
  await services.remote('ledger', 'slow');
  t.is(seen.length, 2);
});

test('time in the queue counts against a call, and not against a notification', async (t) => {
  const { url, namespace } = freshNamespace(broker);
  const seen = [];
  await plain.sqs.createQueue({ QueueName: `${namespace}--calls--diary` });
  const services = connected(t, url, ['diary']);
  await plain.send(`${namespace}--calls--diary`, JSON.stringify(
    { jsonrpc: '2.0', method: 'diary.note', params: ['notified'], meta: { timeout: 500 } }));
  const patient = services.remote('diary', 'note', 'called', { timeout: 20_000 });
  t.like(await t.throwsAsync(services.remote('diary', 'note', 'expired', { timeout: 500 })), { type: 'timeout' });
  await sleep(500);
  await listening(t, url, {
    diary: (s) => s.on('note', s.String(), async (text, call) => seen.push(text) && call.deadline - Date.now()),
  });
  t.true(await patient < 19_500);
  t.deepEqual(seen.sort(), ['called', 'notified']);
});

test('an answer that outgrows the cap when it is escaped is too_large', async (t) => {
  const { url } = freshNamespace(broker);
  await listening(t, url, { faces: (s) => s.on('many', {}, () => '🙂'.repeat(CAP / 8)) });
  t.like(await t.throwsAsync(connected(t, url, ['faces']).remote('faces', 'many')), { type: 'too_large' });
});

test('a client deletes its reply queue, and a server answers to no other kind of queue', async (t) => {
  const { url, namespace } = freshNamespace(broker);
  const { errors } = await listening(t, url, { echo: (s) => s.on('it', s.Any(), (data) => data) });
  const QueueNamePrefix = `${namespace}--replies--`;
  const replyQueues = async () => (await plain.sqs.listQueues({ QueueNamePrefix })).QueueUrls.length;
  const services = connected(t, `${url}&idleTimeout=Infinity`, ['echo']);
  await Promise.all([services.remote('echo', 'it', 1), services.remote('echo', 'it', 2)]);
  t.is(await replyQueues(), 1);
  await services.close();
  t.is(await replyQueues(), 0);

  const { QueueUrl } = await plain.sqs.createQueue({ QueueName: `${namespace}-payroll` });
  const MessageAttributes = { 'signalyard-reply-to': { DataType: 'String', StringValue: QueueUrl } };
  const request = '{"jsonrpc":"2.0","id":1,"method":"echo.it","params":[1]}';
  await plain.send(`${namespace}--calls--echo`, request, { MessageAttributes });
  t.regex((await until(() => errors[0])).message, /reply queue's name must start with/);
  t.deepEqual(await plain.receive(`${namespace}-payroll`), []);
});

test('an outage is reported once without credentials, and the queues are declared again afterwards', async (t) => {
  const port = await freePort();
  const first = await startSQS(port);
  const { errors } = await listening(t, first.url, { echo: (s) => s.on('it', s.Any(), (data) => data) });
  const services = connected(t, first.url, ['echo'], { retry: false });
  t.is(await services.remote('echo', 'it', 1), 1);
  await first.stop();
  const error = await t.throwsAsync(services.remote('echo', 'it', 2), { message: /us-east-1.* is unavailable/ });
  await until(() => errors.some(({ type }) => type === 'unavailable'));
  const second = await startSQS(port);
  t.teardown(second.stop);
  t.is(await until(() => services.remote('echo', 'it', 3)), 3);
  t.is(errors.filter(({ type }) => type === 'unavailable').length, 1);
  t.notRegex(inspect([error, errors], { depth: 9 }), /porter|hunter2/);
});
