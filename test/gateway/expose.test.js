import test from 'ava';
import { bearerToken, Service, ServiceError, Services } from 'signalyard';
import { RegistryClient, registryService } from 'signalyard/registry';
import { rest } from 'signalyard/rest';
import { freePort } from '../support/ports.js';
import { until } from '../support/waiting.js';

function server(t, options) {
  const made = Service({ onError() {}, ...options });
  t.teardown(() => made.close({ timeout: 0 }));
  return made;
}

function client(t, url, ...names) {
  const services = Services({ onError() {} });
  t.teardown(() => services.close());
  return { services, ...Object.fromEntries(names.map((name) => [name, services.connect(name, url)])) };
}

/** A gateway in front of a server with these setups. */
async function gatewayTo(t, setups, options, { backend = server(t), gateway = server(t) } = {}) {
  for (const [name, setup] of Object.entries(setups)) await backend.add(name, setup);
  const { url } = await backend.listenTCP({ trustGateway: true });
  for (const name of Object.keys(setups)) gateway.services.connect(name, url);
  return { backend, gateway, url: (await gateway.listenHTTP({ docs: true, ...options })).url };
}

const post = async (url, body, headers) => fetch(url, { method: 'POST', body: JSON.stringify(body), headers });
const request = (method, params, id = 1) => ({ jsonrpc: '2.0', id, method, params });
const notification = (method, params) => ({ jsonrpc: '2.0', method, params });

for (const where of ['hosted', 'forwarded']) {
  test(`nothing gets round expose to a ${where} signal or event`, async (t) => {
    const ran = [];
    const note = (what) => () => void ran.push(what);
    const setup = (s) => s
      .on('open', {}, note('open'))
      .on('secret', s.Named('Hidden', { role: s.String({ enum: ['secret'], opt: true }) }), note('secret'))
      .event('secretNews', s.Any(), note('secretNews'))
      .event('*', s.Any(), note('any event'));
    const gateway = server(t, { defaultService: 'it' });
    const fallback = rest(gateway.services, { routes: [{ method: 'POST', path: '/x', service: 'it', signal: 'secret' }] });
    if (where === 'hosted') await gateway.add('it', setup);
    const { url } = await gatewayTo(t, where === 'hosted' ? {} : { it: setup }, { expose: ['it.open'], fallback }, { gateway });

    const attempts = [
      ['it.secret', {}], ['secret', {}], ['it.*', {}], ['it.secretNews', {}], ['it.open.secret', {}],
      ...['secretNews', 'other', '*', 'open'].flatMap((name) => [{ service: 'it', name }, { name }])
        .map((params) => ['rpc.event', { ...params, data: {} }]),
    ];
    const answers = await (await post(url, attempts.map(([method, params], id) => request(method, params, id)))).json();
    t.deepEqual(answers.filter(({ id, error }) => attempts[id][0] !== 'rpc.event' && error?.code !== -32601), []);
    await post(url, attempts.map(([method, params]) => notification(method, params)));
    t.is((await post(`${url}/x`, {})).status, 404);
    for (const address of [url, url.replace('http', 'ws')]) {
      const { services, it } = client(t, address, 'it');
      t.like(await t.throwsAsync(it.secret({})), { type: 'unknown_signal' });
      await t.throwsAsync(services.invoke({ role: 'secret' }));
      await services.emit('secretNews', {});
      await it.open({});
    }
    t.deepEqual(ran.filter((what) => what !== 'open'), []);
    const { result } = await (await post(url, request('rpc.discover'))).json();
    t.like(result.methods, [{ name: 'it.open' }]);
    const pages = await Promise.all(['docs/', 'docs/openrpc.json', 'openapi.json'].map((path) => fetch(`${url}/${path}`)));
    for (const text of [JSON.stringify(result), ...await Promise.all(pages.map((page) => page.text()))]) {
      t.notRegex(text, /secret|Hidden/);
    }
  });
}

test('cookies, keys, files and subscriptions cross a gateway', async (t) => {
  let writes = 0;
  const { url } = await gatewayTo(t, {
    it: (s) => s
      .on('login', {}, (data, { cookies }) => (cookies.set('session', 'new'), cookies.get('session')))
      .on('write', {}, () => ++writes, { once: true })
      .on('copy', { file: s.File() }, ({ file }) => file, { result: s.File() })
      .on('watch', {}, async function* (data, call) {
        for (let count = Number(call.cursor ?? 0) + 1; ; count++) yield count;
      }, { cursor: (count) => count }),
  }, { expose: ['it.*'] });
  const login = await post(url, request('it.login', {}), { cookie: 'session=old' });
  t.regex(login.headers.get('set-cookie'), /^session=new;.*HttpOnly/);
  t.like(await login.json(), { result: 'old' });

  const { it } = client(t, url, 'it');
  t.is(await it.write({}, { key: 'k' }), 1);
  t.like(await (await post(url, request('it.write', {}), { 'idempotency-key': 'k' })).json(), { result: 1 });
  const copy = await it.copy({ file: new File(['hello'], 'a.txt') });
  t.deepEqual([copy.name, Buffer.from(await copy.arrayBuffer()).toString()], ['a.txt', 'hello']);
  for await (const item of it.watch.subscribe({}, { cursor: '4' })) return t.is(item, 5);
});

test('a backend that is down or starting holds up no other, and the description follows it', async (t) => {
  const gateway = server(t);
  const port = await freePort();
  gateway.services.connect('late', `tcp://localhost:${port}`);
  const routes = ['up', 'late'].map((service) => ({ method: 'GET', path: `/${service}`, service, signal: 'ping' }));
  const ping = (s) => s.on('ping', {}, () => 'pong');
  const { url } = await gatewayTo(t, { up: ping }, { expose: ['*'], fallback: rest(gateway.services, { routes }) }, { gateway });
  const { services, up, late } = client(t, url, 'up', 'late');
  const methods = async () => String((await services.describe('up')).methods.map(({ name }) => name));
  const paths = async () => String(Object.keys((await (await fetch(`${url}/openapi.json`)).json()).paths));

  t.like(await t.throwsAsync(late.ping({})), { type: 'unavailable', message: 'The service "late" is unavailable' });
  t.is(await up.ping({}), 'pong');
  await until(async () => await methods() === 'up.ping' && await paths() === '/up');

  const backend = server(t);
  let start;
  await backend.listenTCP({ port });
  const started = backend.add('late', async (s) => ping(s, await new Promise((resolve) => (start = resolve))));
  t.is(await methods(), 'up.ping');
  start();
  await started;
  await until(async () => await methods() === 'late.ping,up.ping' && await paths() === '/up,/late');
});

test('a backend that is down is shown as it was, but only to a caller whom it showed itself to', async (t) => {
  const backend = server(t).use(bearerToken('secret'));
  const { url } = await gatewayTo(t, { it: (s) => s.on('ping', {}, () => 'pong') }, { expose: ['it.*'] }, { backend });
  const { services } = client(t, url, 'it');
  const meta = { authorization: 'Bearer secret' };
  await until(async () => (await services.describe('it', { meta })).methods.length === 1);
  t.like(await t.throwsAsync(services.describe('it')), { type: 'unauthorized' });
  await backend.close();
  t.like((await services.describe('it', { meta })).methods, [{ name: 'it.ping' }]);
  t.deepEqual((await services.describe('it')).methods, []);
});

test('an error tells no address of a backend or a registry, over JSON-RPC or REST', async (t) => {
  const registry = server(t);
  await registry.add('registry', registryService);
  const gateway = server(t, { services: { retry: false } });
  gateway.services.connect('down', `tcp://localhost:${await freePort()}`);
  gateway.services.connect('unlisted', RegistryClient((await registry.listenTCP()).url, 'unlisted'));
  const routes = ['down', 'unlisted'].map((service) => ({ method: 'GET', path: `/${service}`, service, signal: 'ping' }));
  const { url } = await gateway.listenHTTP({ expose: ['*'], fallback: rest(gateway.services, { routes }) });
  for (const { service, path } of routes) {
    const message = `The service "${service}" is unavailable`;
    t.like(await (await post(url, request(`${service}.ping`, {}))).json(), { error: { message } });
    t.like(await (await fetch(url + path)).json(), { status: 503, detail: message });
  }
});

test("a gateway leaves it to the caller to retry a handler's refusal", async (t) => {
  let runs = 0;
  const read = () => {
    runs++;
    throw new ServiceError('No database', { type: 'unavailable' });
  };
  const { url } = await gatewayTo(t, { it: (s) => s.on('read', {}, read, { idempotent: true }) }, { expose: ['it.*'] });
  await t.throwsAsync(client(t, url, 'it').it.read({}), { message: 'No database' });
  t.is(runs, 4);
});
