import { metrics, SpanKind, SpanStatusCode, trace } from '@opentelemetry/api';
import {
  AggregationTemporality, InMemoryMetricExporter, MeterProvider, PeriodicExportingMetricReader,
} from '@opentelemetry/sdk-metrics';
import { InMemorySpanExporter, NodeTracerProvider, SimpleSpanProcessor } from '@opentelemetry/sdk-trace-node';
import test from 'ava';
import { bearerToken, LocalServiceClient, Service, ServiceError } from 'signalyard';
import { instrument } from 'signalyard/otel';
import { client, host } from '../support/hosting.js';
import { until } from '../support/waiting.js';

const spanExporter = new InMemorySpanExporter();
new NodeTracerProvider({ spanProcessors: [new SimpleSpanProcessor(spanExporter)] }).register();
const metricExporter = new InMemoryMetricExporter(AggregationTemporality.DELTA);
const meterProvider = new MeterProvider({ readers: [new PeriodicExportingMetricReader({ exporter: metricExporter })] });
metrics.setGlobalMeterProvider(meterProvider);
const tracer = trace.getTracer('test');

const TRACE = { traceparent: `00-${'a'.repeat(32)}-${'b'.repeat(16)}-01`, tracestate: 'vendor=1' };
const channels = {
  HTTP: async (server) => (await server.listenHTTP()).url,
  TCP: async (server) => (await server.listenTCP()).url,
  WebSocket: async (server) => (await server.listenHTTP()).url.replace('http', 'ws'),
  'in-process': (server) => LocalServiceClient(server),
};

test.beforeEach(async () => {
  await meterProvider.forceFlush();
  spanExporter.reset();
  metricExporter.reset();
});
test.after.always(() => meterProvider.shutdown());

const spans = (count) => until(() => spanExporter.getFinishedSpans()[count - 1] && spanExporter.getFinishedSpans());
const label = ({ kind, name }) => `${SpanKind[kind].toLowerCase()} ${name}`;
const inSpan = (name, work) => tracer.startActiveSpan(name, async (span) => work().finally(() => span.end()));

/** The labels from a trace's root down to `span`. */
function ancestry(all, span) {
  const parent = all.find((each) => each.spanContext().spanId === span.parentSpanContext?.spanId);
  return [...parent ? ancestry(all, parent) : [], label(span)];
}

const durations = (side) => metric(`rpc.${side}.call.duration`);

async function metric(name) {
  await meterProvider.forceFlush();
  return metricExporter.getMetrics().flatMap(({ scopeMetrics }) => scopeMetrics).flatMap((scope) => scope.metrics)
    .find(({ descriptor }) => descriptor.name === name);
}

/** A metric's values, by one attribute. Of a histogram, they are its counts. */
async function values(name, attribute = 'rpc.method') {
  const { dataPoints } = await metric(name);
  return Object.fromEntries(dataPoints.map(({ attributes, value }) => [attributes[attribute], value.count ?? value]));
}

async function traced(t, setups, options) {
  const { server } = await host(t, setups);
  const services = client(t);
  await Promise.all([instrument(server, options), instrument(services, options)]);
  const { url } = await server.listenHTTP();
  for (const name of Object.keys(setups)) services.connect(name, url);
  return { server, services, url };
}

for (const [name, channelTo] of Object.entries(channels)) {
  test.serial(`${name}: three hops make one trace`, async (t) => {
    const hops = {
      c: (s) => s.on('go', {}, () => 'end'),
      b: (s) => s.on('go', {}, async (_data, { remote }) => inSpan('own work', () => remote('c', 'go'))),
      a: (s) => s.on('go', {}, async (_data, { remote }) => remote('b', 'go')),
    };
    let next;
    for (const [service, setup] of Object.entries(hops)) {
      const { server } = await host(t, { [service]: setup });
      await instrument(server);
      if (next) server.services.connect(...next);
      next = [service, await channelTo(server)];
    }
    const services = client(t);
    await instrument(services);
    t.is(await inSpan('root', () => services.connect(...next).go()), 'end');

    const all = await spans(8);
    t.is(new Set(all.map((span) => span.spanContext().traceId)).size, 1);
    t.deepEqual(ancestry(all, all.find((span) => label(span) === 'server c.go')), [
      'internal root', 'client a.go', 'server a.go', 'client b.go', 'server b.go', 'internal own work',
      'client c.go', 'server c.go',
    ]);
  });
}

test.serial('calls that share a request keep their own traces', async (t) => {
  const { services } = await traced(t, { a: (s) => s.on('go', {}, () => trace.getActiveSpan().spanContext().traceId) });
  await services.remote('a', 'go');
  const pairs = await Promise.all([1, 2, 3].map(() => inSpan('root', async () => (
    [await services.remote('a', 'go'), trace.getActiveSpan().spanContext().traceId]))));
  for (const [seen, own] of pairs) t.is(seen, own);
});

test.serial('a trace comes from the call option or an HTTP header, and `detach` starts another', async (t) => {
  const { services, url } = await traced(t, {
    a: (s) => s.on('seen', {}, async (_data, call) => call.trace).on('go', {}, async (_data, { remote }) => (
      [await remote('a', 'seen'), await remote('a', 'seen', {}, { detach: true })])),
  });
  const body = JSON.stringify({ jsonrpc: '2.0', id: 1, method: 'a.go' });
  const { result } = await (await fetch(url, { method: 'POST', headers: TRACE, body })).json();
  const byOption = await inSpan('another', () => services.remote('a', 'go', {}, { trace: TRACE }));
  for (const [kept, detached] of [result, byOption]) {
    t.regex(kept.traceparent, /^00-a{32}-(?!b{16})[\da-f]{16}-01$/);
    t.is(kept.tracestate, 'vendor=1');
    t.regex(detached.traceparent, /^00-(?!a{32})/);
  }
  t.regex((await services.remote('a', 'seen', {}, { trace: { traceparent: 'junk' } })).traceparent, /^00-[\da-f]{32}-/);
});

test.serial('a trace that is not sampled stays so, and makes no spans', async (t) => {
  const { services } = await traced(t, { a: (s) => s.on('seen', {}, async (_data, call) => call.trace) });
  const traceparent = TRACE.traceparent.replace(/01$/, '00');
  const seen = await services.remote('a', 'seen', {}, { trace: { traceparent } });
  t.regex(seen.traceparent, /^00-a{32}-.*-00$/);
  t.deepEqual(spanExporter.getFinishedSpans(), []);
});

test.serial('both sides record durations in seconds, by method and error', async (t) => {
  const { services, server } = await traced(t, {
    a: (s) => s.on('slow', {}, () => new Promise((resolve) => setTimeout(resolve, 30)))
      .on('refuse', {}, () => Promise.reject(new ServiceError('No', { type: 'conflict' }))),
  });
  await instrument(server);
  await Promise.allSettled(['slow', 'slow', 'refuse'].map((signal) => services.remote('a', signal)));
  for (const side of ['client', 'server']) {
    const { descriptor, dataPoints } = await durations(side);
    const [slow, refuse] = ['a.slow', 'a.refuse']
      .map((name) => dataPoints.find((each) => each.attributes['rpc.method'] === name));
    t.deepEqual([descriptor.unit, slow.value.count, slow.value.buckets.boundaries[0]], ['s', 2, 0.005]);
    t.true(slow.value.min > 0.02 && slow.value.min < 20);
    t.deepEqual(refuse.attributes, {
      'rpc.system.name': 'jsonrpc', 'rpc.method': 'a.refuse',
      'error.type': 'conflict', 'rpc.status_code': '-32009', 'rpc.response.status_code': '-32009',
    });
  }
});

test.serial("an unexpected error is on the server's span only, and an abort ends both spans", async (t) => {
  const controller = new AbortController();
  const { services } = await traced(t, {
    a: (s) => s.on('crash', {}, () => Promise.reject(new Error('secret')))
      .on('hang', {}, () => new Promise(() => controller.abort())),
  });
  await t.throwsAsync(services.remote('a', 'crash'));
  await t.throwsAsync(services.remote('a', 'hang', {}, { abortSignal: controller.signal }));
  const summary = (span) => [
    label(span), span.status.code, span.attributes['error.type'], JSON.stringify(span.events).includes('secret'),
  ];
  t.deepEqual((await spans(4)).map(summary).sort(), [
    ['client a.crash', SpanStatusCode.ERROR, 'internal', false],
    ['client a.hang', SpanStatusCode.ERROR, 'cancelled', false],
    ['server a.crash', SpanStatusCode.ERROR, 'internal', true],
    ['server a.hang', SpanStatusCode.ERROR, 'cancelled', false],
  ]);
});

test.serial("a stream's span covers all its items", async (t) => {
  const { services } = await traced(t, {
    a: (s) => s.on('count', {}, async function* () {
      for (const item of [1, 2]) yield await inSpan('item', async () => item);
    }),
  });
  for await (const item of services.stream('a', 'count')) t.truthy(item);
  const all = await spans(4);
  t.deepEqual(ancestry(all, all[1]), ['client a.count', 'server a.count', 'internal item']);
});

test.serial('made-up methods share one time series, even when a guard refuses them', async (t) => {
  const { server, services } = await traced(t, { a: (s) => s.on('go', {}, () => 1) });
  server.use(bearerToken('token'));
  await Promise.allSettled(['x', 'y', 'go'].map((signal) => services.remote('a', signal)));
  const { dataPoints } = await durations('server');
  const counts = dataPoints.map(({ attributes, value }) => [attributes['rpc.method'], value.count]);
  t.deepEqual(counts.sort(), [['_OTHER', 2], ['a.go', 1]]);
  t.is((await spans(6)).find((span) => label(span) === 'server jsonrpc').attributes['rpc.method_original'], 'a.x');
});

test.serial('providers can be given in place of the global ones, and wrong arguments are refused', async (t) => {
  const own = new InMemorySpanExporter();
  const tracerProvider = new NodeTracerProvider({ spanProcessors: [new SimpleSpanProcessor(own)] });
  await (await traced(t, { a: (s) => s.on('go', {}, () => 1) }, { tracerProvider })).services.remote('a', 'go');
  t.deepEqual([own.getFinishedSpans().length, spanExporter.getFinishedSpans().length], [2, 0]);
  await t.throwsAsync(instrument({}), { message: /takes a Service or a Services client/ });
  await t.throwsAsync(instrument(client(t), { tracer }), { message: /no option "tracer"/ });
});

test.serial("an event has a producer's span and a consumer's, and its lag is measured", async (t) => {
  const { services } = await traced(t, { a: (s) => s.event('placed', {}, () => {}) });
  await inSpan('root', () => services.emit('placed', {}, { id: 'event-1' }));
  const consumer = await until(() => spanExporter.getFinishedSpans().find(({ kind }) => kind === SpanKind.CONSUMER));
  t.deepEqual(ancestry(spanExporter.getFinishedSpans(), consumer), [
    'internal root', 'producer send placed', 'consumer process placed',
  ]);
  t.like(consumer.attributes, {
    'rpc.method': 'a.placed', 'messaging.operation.type': 'process', 'messaging.destination.name': 'placed',
    'messaging.message.id': 'event-1',
  });
  t.deepEqual(await values('signalyard.event.lag'), { 'a.placed': 1 });
  t.true((await metric('signalyard.event.lag')).dataPoints[0].value.sum < 60);
});

test.serial("a gateway hands on an event's time, and whether it may go unheard", async (t) => {
  const backend = await host(t, { a: (s) => s.event('placed', {}, () => {}) });
  await instrument(backend.server);
  const { server: gateway } = await host(t, {});
  gateway.services.connect('a', (await backend.server.listenTCP()).url);
  const { url } = await gateway.listenHTTP({ expose: ['a.*'] });
  const send = async (params) => {
    const body = JSON.stringify({ jsonrpc: '2.0', id: 1, method: 'rpc.event', params: { service: 'a', ...params } });
    return (await fetch(url, { method: 'POST', body })).json();
  };
  t.like(await send({ name: 'other' }), { error: { code: -32601 } });
  t.like(await send({ name: 'other', optional: true }), { result: null });
  await send({ name: 'placed', time: Date.now() - 3_600_000 });
  await send({ name: 'placed' });
  const [{ value }] = (await metric('signalyard.event.lag')).dataPoints;
  t.deepEqual([value.count, Math.floor(value.sum / 3600)], [1, 1]);
});

test.serial('calls in flight, retries, and refusals that no middleware sees are counted', async (t) => {
  let release;
  let failures = 2;
  const server = Service({ limits: { callsInFlight: 1 } });
  const services = client(t);
  t.teardown(() => server.close());
  await Promise.all([instrument(server), instrument(services)]);
  await server.add('a', (s) => s.on('hold', {}, () => new Promise((resolve) => (release = resolve)))
    .on('flaky', {}, () => {
      if (failures-- > 0) throw new ServiceError('Not yet', { type: 'unavailable' });
      return 1;
    }, { idempotent: true }));
  const a = services.connect('a', (await server.listenTCP()).url);
  await a.flaky();
  await t.throwsAsync(a.flaky({ stray: 1 }));
  const held = a.hold();
  await until(() => release);
  t.like(await t.throwsAsync(a.flaky()), { type: 'overloaded' });

  t.like(await values('signalyard.server.calls_in_flight'), { 'a.hold': 1, 'a.flaky': 0 });
  t.like(await values('signalyard.client.calls_in_flight'), { 'a.hold': 1, 'a.flaky': 0 });
  t.deepEqual(await values('signalyard.client.retries'), { 'a.flaky': 2 });
  t.deepEqual(await values('signalyard.server.refusals', 'error.type'), { invalid_params: 1, overloaded: 1 });
  release(1);
  await held;
});

test.serial('a gateway is in the trace, and names made up for its backend get no time series', async (t) => {
  const backend = await host(t, { a: (s) => s.on('go', {}, () => 1) });
  const { server: gateway } = await host(t, {});
  await instrument(gateway);
  gateway.services.connect('a', (await backend.server.listenTCP()).url);
  const a = client(t).connect('a', (await gateway.listenHTTP({ expose: ['a.*'] })).url);
  await a.go();
  const all = await spans(2);
  t.deepEqual(ancestry(all, all[0]), ['server a.go', 'client a.go']);
  await Promise.allSettled([a.x(), a.y()]);
  for (const side of ['client', 'server']) {
    t.like(await values(`rpc.${side}.call.duration`), { 'a.go': 1, 'a.x': undefined, _OTHER: 2 });
  }
});
