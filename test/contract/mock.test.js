import test from 'ava';
import { bearerToken, HTTPClient, LocalServiceClient, match } from 'signalyard';
import { describe, mock } from 'signalyard/docs';
import { rest } from 'signalyard/rest';
import { client, host } from '../support/hosting.js';
import { describing, fixture, judge, SHOP } from './descriptions.js';

/** A client of a mock of the source. */
async function mocked(t, source) {
  const description = await describe(source);
  const errors = [];
  const server = await mock(description, { onError: (error) => errors.push(error) });
  t.teardown(() => server.close());
  const services = client(t);
  for (const { name } of description['x-services'] ?? []) services.connect(name, LocalServiceClient(server));
  return { server, services, description, errors };
}

const mockOf = async (t, setup) => mocked(t, (await host(t, { one: setup })).server.describe());

test('every signal of the shop gets an answer that fits its schema', async (t) => {
  const { services, description } = await mocked(t, SHOP);
  const fields = { sku: 'TEA-001', quantity: 1, orderId: 'order-1', lines: [{ sku: 'TEA-001', quantity: 1 }] };
  fields.hold = { id: 'cart-42', run: 1 };
  for (const { name, params, result } of description.methods) {
    const required = params.filter((param) => param.required);
    const data = Object.fromEntries(required.map((param) => [param.name, fields[param.name]]));
    t.true(judge(result.schema, description.components.schemas)(await services.remote(...name.split('.'), data)), name);
  }
});

test('input is checked as the real server would check it', async (t) => {
  const { services, errors } = await mocked(t, SHOP);
  const issuesOf = async (...call) => (await t.throwsAsync(services.remote(...call), { code: -32602 })).data.issues;
  t.deepEqual(await issuesOf('stock', 'reserve', { lines: [{ sku: 'TEA-001', extra: 1 }] }), [
    { path: ['lines', 0, 'quantity'], message: 'is required' },
    { path: ['lines', 0, 'extra'], message: 'is not allowed' },
  ]);
  t.deepEqual(await issuesOf('stock', 'level'), [{ path: ['sku'], message: 'is required' }]);
  await t.notThrowsAsync(services.remote('catalog', 'search', { limit: '5', tag: null }));
  await t.throwsAsync(services.remote('stock', 'levels'), { code: -32601 });

  await services.emit('orderCancelled', { orderId: 'order-1', lines: [{ sku: 'TEA-001', quantity: 1 }] });
  await services.emit('orderCancelled', { orderId: 'order-1' });
  await services.remote('catalog', 'search');
  t.deepEqual(errors.map(({ message }) => message), ['lines is required']);
});

test('the example with the same data answers, and otherwise the first that is valid', async (t) => {
  const { services } = await mockOf(t, (s) => s.on('double', s.Number(), () => {}, {
    result: s.Number(),
    examples: [{ data: 0, result: 'stale' }, { data: 1, result: 2 }, { data: 3, result: 6 }],
  }));
  t.deepEqual(await Promise.all([3, 7, 0].map((n) => services.remote('one', 'double', n))), [6, 2, 2]);
});

test('streams stream, patterns route, and a signal without a result schema gives null', async (t) => {
  const { services } = await mockOf(t, (s) => s
    .on('ticks', {}, async function* () {}, { result: s.Integer(), examples: [{ data: {}, result: [1, 2] }] })
    .on('weather', { city: s.String() }, () => {}, { pattern: { get: 'weather', city: match.string } })
    .on('any', s.Any(), () => {}));
  const items = [];
  for await (const item of services.stream('one', 'ticks')) items.push(item);
  t.deepEqual(items, [1, 2]);
  t.is(await services.invoke({ get: 'weather', city: 'Oslo' }), null);
  t.is(await services.remote('one', 'any', 1), null);
});

test('a result that cannot be made is an error that asks for an example, never an invalid answer', async (t) => {
  const { services } = await mocked(t, describing({ result: { type: 'string', pattern: '^(?=.*z)(?=.*7)\\w{5}$' } }));
  await t.throwsAsync(services.remote('shop', 'buy', 1), { message: /result for shop\.buy .*give it an example/ });
});

test('another project\'s methods keep their bare names, by name and by position', async (t) => {
  const library = await describe(fixture('library.openrpc.json'));
  library.methods.push({ name: 'add', params: [{ name: 'book', required: true, schema: { required: ['title'] } }] });
  const { server, services } = await mocked(t, library);
  const api = services.connect('library', HTTPClient((await server.listenHTTP()).url, { plain: true }));
  t.is((await api.lend_book(['9780000000019', 1])).due, '2030-01-02');
  t.is((await api.lend_book({ isbn: '9780000000002' })).due, '2030-01-08');
  t.true(await api['shelf.count']() >= 10);
  t.is(await api.add([{ title: 'Emma' }]), null);
  await t.throwsAsync(api.lend_book(['9780000000019', '1']), { code: -32602 });
});

test('a mock describes itself as the real server does, behind its own middleware', async (t) => {
  const { server, services, description } = await mocked(t, SHOP);
  t.deepEqual(server.describe(), description);
  t.deepEqual(await services.describe('stock'), description);
  server.use(bearerToken('secret'));
  await t.throwsAsync(services.describe('stock'), { code: -32006 });
});

test('a mock\'s listener describes what it exposes, with the routes that share its port', async (t) => {
  const { server, description } = await mocked(t, SHOP);
  const routes = [{ method: 'GET', path: '/levels/:sku', service: 'stock', signal: 'level' }];
  const { url } = await server.listenHTTP({ expose: ['stock.level'], fallback: rest(server.services, { routes }) });
  const { methods, 'x-events': events } = await describe(url);
  t.deepEqual([methods, events], [[{
    ...description.methods.find(({ name }) => name === 'stock.level'),
    'x-routes': [{ method: 'GET', path: '/levels/:sku', status: 200 }],
  }], undefined]);
});

test('a date with bounds gets a value within them', async (t) => {
  const { services } = await mockOf(t, (s) => s.on('when', {}, () => {}, {
    result: { after: s.Date({ min: '2040-01-01' }), before: s.Date({ min: '1990-06-01', max: '1999-12-31' }) },
  }));
  t.deepEqual(await services.remote('one', 'when'), {
    after: '2040-01-01T00:00:00.000Z', before: '1999-12-31T00:00:00.000Z',
  });
});
