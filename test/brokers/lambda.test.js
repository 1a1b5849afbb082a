import { PrometheusExporter } from '@opentelemetry/exporter-prometheus';
import { MeterProvider } from '@opentelemetry/sdk-metrics';
import test from 'ava';
import { ServiceError } from 'signalyard';
import { lambdaHandler } from 'signalyard/lambda';
import { instrument } from 'signalyard/otel';
import { freshNamespace, startSQS } from '../support/brokers.js';
import { host } from '../support/hosting.js';
import { until } from '../support/waiting.js';
import { connected, noting } from './behaviours.js';
import { plainSQS } from './sqs-plainly.js';

const broker = await startSQS();
const plain = plainSQS(broker);
test.after.always(() => broker.stop());

const failOnTwo = (id) => {
  if (id === 2) throw new ServiceError('Locked', { type: 'conflict' });
};

/** Takes `count` messages from a queue, in the shape in which Lambda's poller hands them over. */
async function batchFrom(queue, count) {
  const messages = [];
  await until(async () => messages.push(...await plain.receive(queue, 600)) === count);
  return {
    Records: messages.map(({ MessageId, ReceiptHandle, Body, Attributes, MessageAttributes = {} }) => ({
      messageId: MessageId,
      receiptHandle: ReceiptHandle,
      body: Body,
      attributes: Attributes,
      messageAttributes: Object.fromEntries(Object.entries(MessageAttributes).map(([name, { StringValue }]) => (
        [name, { stringValue: StringValue, dataType: 'String' }]))),
      eventSource: 'aws:sqs',
      eventSourceARN: `arn:aws:sqs:us-east-1:000000000000:${queue}`,
      awsRegion: 'us-east-1',
    })),
  };
}

const failuresOf = ({ Records }, ...indexes) => (
  { batchItemFailures: indexes.map((index) => ({ itemIdentifier: Records[index].messageId })) });

test("an event's lag counts the time that it waited in its queue", async (t) => {
  const { url, namespace } = freshNamespace(broker);
  const queue = `${namespace}--on--placed--ledger`;
  const { server } = await host(t, { ledger: noting([]) });
  const reader = new PrometheusExporter({ preventServerStart: true });
  await instrument(server, { meterProvider: new MeterProvider({ readers: [reader] }) });
  await plain.sqs.createQueue({ QueueName: queue });
  await connected(t, url, ['ledger']).emit('placed', { id: 1 });

  const [record] = (await batchFrom(queue, 1)).Records;
  const { time, ...released } = JSON.parse(record.body);
  // The second is as release 0.1 stored it, which has no lag to tell.
  const Records = [{ ...released, time: time - 3_600_000 }, released]
    .map((event) => ({ ...record, body: JSON.stringify(event) }));
  t.deepEqual(await lambdaHandler(server, { sqs: url })({ Records }), { batchItemFailures: [] });
  const [{ metrics }] = (await reader.collect()).resourceMetrics.scopeMetrics;
  const [{ value }] = metrics.find(({ descriptor }) => descriptor.name === 'signalyard.event.lag').dataPoints;
  t.deepEqual([value.count, Math.floor(value.sum / 3600)], [1, 1]);
});

test('only the events to retry are reported as failures; invalid and exhausted ones are dead-lettered', async (t) => {
  const { url, namespace } = freshNamespace(broker, { attempts: 2 });
  const queue = `${namespace}--on--placed--ledger`;
  const [seen, others] = [[], []];
  const { server } = await host(t, { ledger: noting(seen, failOnTwo), mail: noting(others) });
  const handler = lambdaHandler(server, { sqs: url });
  await plain.sqs.createQueue({ QueueName: queue });
  const services = connected(t, url, ['ledger']);
  for (const id of [1, 2, 'three']) await services.emit('placed', { id });

  const batch = await batchFrom(queue, 3);
  t.deepEqual(await handler(batch), failuresOf(batch, 1));
  // The backoff has cut its ten minutes out of sight short.
  t.deepEqual(await handler(await batchFrom(queue, 1)), { batchItemFailures: [] });
  t.deepEqual(seen.map(({ id, redelivered }) => [id, redelivered]), [[1, false], [2, false], [2, true]]);
  t.deepEqual(others, []);
  const letters = await plain.deadLetters(namespace, 'ledger');
  const reasons = letters.map(({ reason, attempts }) => [reason.split(':')[0], attempts]);
  t.deepEqual(reasons, [['invalid_params', '1'], ['conflict', '2']]);
});

test('a call in a batch is answered through its reply queue', async (t) => {
  const { url, namespace } = freshNamespace(broker);
  const { server } = await host(t, { sums: (s) => s.on('double', s.Number(), (number) => 2 * number) });
  await plain.sqs.createQueue({ QueueName: `${namespace}--calls--sums` });
  const answer = connected(t, url, ['sums']).remote('sums', 'double', 21);
  const batch = await batchFrom(`${namespace}--calls--sums`, 1);
  t.deepEqual(await lambdaHandler(server, { sqs: url })(batch), { batchItemFailures: [] });
  t.is(await answer, 42);
});

test('a queue of any other name feeds every subscriber, and a FIFO queue stops at its first failure', async (t) => {
  const { url, namespace } = freshNamespace(broker, { eventField: 'type' });
  const queue = `${namespace}.fifo`;
  const [ledger, mail] = [[], []];
  const { server, errors } = await host(t, { ledger: noting(ledger, failOnTwo), mail: noting(mail) });
  const Attributes = { FifoQueue: 'true', ContentBasedDeduplication: 'true' };
  await plain.sqs.createQueue({ QueueName: queue, Attributes });
  for (const [id, type] of ['shipped', 'placed', 'placed', 'placed'].entries()) {
    await plain.send(queue, JSON.stringify({ type, id }), { MessageGroupId: `group-${id}` });
  }
  const batch = await batchFrom(queue, 4);
  t.deepEqual(await lambdaHandler(server, { sqs: url })(batch), failuresOf(batch, 2, 3));
  for (const seen of [ledger, mail]) t.deepEqual(seen.map(({ id }) => id), [1, 2]);
  t.regex(errors[0].message, /"shipped" .* dead-lettered/);
});

test("an event that outlasts the invocation's time is reported as a failure before Lambda ends it", async (t) => {
  const { url, namespace } = freshNamespace(broker, { eventField: 'type' });
  const queue = `${namespace}--inbox--ledger`;
  const { server } = await host(t, { ledger: noting([], () => new Promise(() => {})) }, { timeout: 600_000 });
  await plain.sqs.createQueue({ QueueName: queue });
  await plain.send(queue, '{"type":"placed","id":1}');
  const batch = await batchFrom(queue, 1);
  const context = { getRemainingTimeInMillis: () => 300 };
  t.deepEqual(await lambdaHandler(server, { sqs: url })(batch, context), failuresOf(batch, 0));
  t.throws(() => lambdaHandler(server, { sqs: `${url}&atempts=2` }), { message: /no option "atempts"/ });
});
