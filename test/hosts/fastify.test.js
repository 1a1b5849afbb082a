import { once } from 'node:events';
import test from 'ava';
import Fastify from 'fastify';
import { rest } from 'signalyard/rest';
import { post, request, sampler } from '../core/wire.js';
import { client, host } from '../support/hosting.js';
import { until } from '../support/waiting.js';

const JSON_TYPE = { 'content-type': 'application/json' };

async function start(t, mount) {
  const seen = { aborted: false };
  const feed = (s) => s.on('items', {}, async function* (_data, { abortSignal }) {
    yield 'first';
    await once(abortSignal, 'abort');
    seen.aborted = true;
  });
  const { server } = await host(t, { sampler, feed });
  const app = Fastify({ forceCloseConnections: true });
  t.teardown(() => app.close());
  app.post('/own', (incoming) => incoming.body);
  mount(app, server);
  return { seen, url: await app.listen({ host: '127.0.0.1', port: 0 }) };
}

for (const prefix of ['', '/rpc', '/:tenant/rpc']) {
  test(`one line mounts the endpoint in Fastify at "${prefix}", beside the app's own routes`, async (t) => {
    const { url, seen } = await start(t, (app, server) => (
      app.register(server.httpHandler({ docs: true }).fastify, { prefix })));
    const at = url + prefix.replace(':tenant', 'acme');
    const large = 'x'.repeat(2_000_000);
    for (const place of [at, `${at}/`, `${at}?a=1`]) {
      t.true(await client(t).connect('sampler', place).echo(large) === large);
    }
    t.is((await post(at, request(1, 'sampler.echo', [1]), { 'content-type': 'text/plain' })).body.result, 1);
    t.is((await post(at, '{', JSON_TYPE)).body.error.code, -32700);
    t.is((await post(at, '{}', { origin: 'https://other.test' })).status, 403);
    for await (const item of client(t).connect('feed', at).items.stream()) if (item === 'first') break;
    await until(() => seen.aborted);
    t.regex(await (await fetch(`${at}/docs`)).text(), /sampler\.html/);
    t.like(await (await fetch(`${at}/nothing`)).json(), { statusCode: 404 });
    t.deepEqual((await post(`${url}/own`, '{"a":1}', JSON_TYPE)).body, { a: 1 });
  });
}

test("a REST API mounts the same way, behind the app's hooks", async (t) => {
  const routes = [{ method: 'POST', path: '/echo', service: 'sampler', signal: 'echo' }];
  const { url } = await start(t, (app, server) => app
    .addHook('preHandler', async (incoming, reply) => {
      reply.header('x-hook', 'ran');
      if (!incoming.headers.authorization) return reply.code(401).send({});
    })
    .register(rest(server.services, { routes }).fastify, { prefix: '/api' }));
  t.is((await post(`${url}/api/echo`, '{}', JSON_TYPE)).status, 401);
  const headers = { ...JSON_TYPE, authorization: 'yes' };
  const response = await fetch(`${url}/api/echo`, { method: 'POST', body: '{"a":1}', headers });
  t.deepEqual([await response.json(), response.headers.get('x-hook')], [{ a: 1 }, 'ran']);
  t.like(await (await fetch(`${url}/api/openapi.json`, { headers })).json(), { servers: [{ url: '/api' }] });
});
