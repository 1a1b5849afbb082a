import { AsyncLocalStorage } from 'node:async_hooks';
import { once } from 'node:events';
import { createServer } from 'node:http';
import test from 'ava';
import { LocalServiceClient, ServiceError } from 'signalyard';
import { rest } from 'signalyard/rest';
import { client, host } from '../support/hosting.js';
import { until } from '../support/waiting.js';

const tenant = new AsyncLocalStorage();
const TENANTS = ['north', 'south'];
const forEachTenant = (call) => Promise.all(TENANTS.map((name) => tenant.run(name, call, name)));
const tellsTenant = { a: (s) => s.on('tenant', {}, (_data, { head }) => (head({ status: 201 }), tenant.getStore())) };

async function mount(t, handler) {
  const site = createServer(handler).listen(0, '127.0.0.1');
  t.teardown(() => site.close().closeAllConnections());
  await once(site, 'listening');
  return `http://127.0.0.1:${site.address().port}`;
}

const post = async (url, body) => (
  await fetch(url, { method: 'POST', headers: { 'content-type': 'application/json' }, body: JSON.stringify(body) })
).json();

test("in-process, each handler runs in its own caller's async context, behind a client's queue too", async (t) => {
  const { server: { services } } = await host(t, tellsTenant);
  t.deepEqual(await forEachTenant(() => services.remote('a', 'tenant')), TENANTS);
  const queue = [];
  services.use((_data, _call, next) => new Promise((resolve) => {
    if (queue.push(() => resolve(next())) === TENANTS.length) for (const start of queue) start();
  }));
  t.deepEqual(await forEachTenant(() => services.remote('a', 'tenant')), TENANTS);
});

test("onHead runs in its own caller's async context", async (t) => {
  const { server } = await host(t, tellsTenant);
  const a = client(t).connect('a', (await server.listenTCP()).url);
  const seen = await forEachTenant(() => new Promise((resolve) => {
    void a.tenant({}, { onHead: () => resolve(tenant.getStore()) }).catch(() => {});
  }));
  t.deepEqual(seen, TENANTS);
});

test("a framework's async context reaches the handler after a body has been read", async (t) => {
  const { server } = await host(t, tellsTenant);
  const routes = [{ method: 'POST', path: '/tenant', service: 'a', signal: 'tenant' }];
  const [rpc, api] = await Promise.all([server.httpHandler(), rest(server.services, { routes })].map((handler) => (
    mount(t, (request, response) => tenant.run('north', handler, request, response)))));
  t.is((await post(rpc, { jsonrpc: '2.0', id: 1, method: 'a.tenant' })).result, 'north');
  t.is(await post(`${api}/tenant`, {}), 'north');
});

test('a generator cleans up in its own async context, whoever ends it', async (t) => {
  const seen = {};
  const { server } = await host(t, {
    a: (s) => s.on('ones', {}, async function* (_data, { meta }) {
      try {
        for (;;) yield 1;
      } finally {
        seen[meta.name] = tenant.getStore();
      }
    }),
  });
  await forEachTenant((name) => server.services.stream('a', 'ones', {}, { meta: { name } }).next());
  await tenant.run('operator', () => server.close({ timeout: 0 }));
  await until(() => Object.keys(seen).length === 2);
  t.deepEqual(seen, { north: 'north', south: 'south' });
});

test('clients that share a channel each keep their own source', async (t) => {
  const { server } = await host(t, { a: (s) => s.on('who', {}, (_data, { source }) => source.name) });
  const channel = LocalServiceClient(server);
  const [one, two] = ['one', 'two'].map((name) => client(t, { name }).connect('a', channel));
  t.deepEqual(await Promise.all([one.who(), two.who(), one.who()]), ['one', 'two', 'one']);
});

test('invoke shows a token only to the service that it calls, and to one that refuses without it', async (t) => {
  const services = client(t);
  const shown = new Set();
  for (const name of ['open', 'locked', 'wanted']) {
    const { server } = await host(t, { [name]: (s) => s.on('run', {}, () => name, { pattern: { to: name } }) });
    server.use((_data, { meta }, next) => {
      if (meta.token) shown.add(name);
      else if (name === 'locked') throw new ServiceError('Sign in', { type: 'unauthorized' });
      return next();
    });
    services.connect(name, LocalServiceClient(server));
  }
  t.is(await services.invoke({ to: 'wanted' }, { meta: { token: 'secret' } }), 'wanted');
  t.deepEqual([...shown].sort(), ['locked', 'wanted']);
});

for (const [kind, schemaOf] of Object.entries({
  declared: (s) => ({ note: s.String() }),
  any: (s) => s.Any(),
})) {
  test(`a field that a filter changed for one caller still arrives from the next: ${kind} schema`, async (t) => {
    const { server } = await host(t, {
      a: (s) => s.filter('shorten', ({ note }) => !(note?.length > 4) || { note: note.slice(0, 4) })
        .policy([{ filters: ['shorten'] }])
        .on('save', schemaOf(s), ({ note }) => note),
    });
    const save = (note) => server.services.remote('a', 'save', { note });
    t.deepEqual([await save('lengthy'), await save('ok'), await save('lengthy')], ['leng', 'ok', 'leng']);
  });
}

test('a policy with a wrong name serves nothing in-process or mounted, until the service is there', async (t) => {
  const { server, errors } = await host(t, { a: (s) => s.on('run', {}, () => 'ran') });
  const url = await mount(t, server.httpHandler());
  server.filter('nobody', () => false).policy([{ filters: ['nobody'], only: ['b.*'] }]);
  t.is((await t.throwsAsync(server.services.remote('a', 'run'))).type, 'unavailable');
  t.is((await post(url, { jsonrpc: '2.0', id: 1, method: 'a.run' })).error.data.type, 'unavailable');
  t.regex(errors[0].message, /b\.\*/);
  await server.add('b', (s) => s.on('run', {}, () => 'ran'));
  t.is(await server.services.remote('a', 'run'), 'ran');
});
