import test from 'ava';
import { describe } from 'signalyard/docs';
import { rest } from 'signalyard/rest';
import { folderOf, run } from '../cli/commands.js';
import { asker, listen, route } from '../rest/serving.js';
import { client, host } from '../support/hosting.js';

const setup = (s) => s.on('get', { id: s.Integer() }, ({ id }) => id);

async function routedServer(t) {
  const { server } = await host(t, { it: setup });
  return server.listenHTTP({ fallback: rest(server.services, { routes: [route('GET /items/:id', 'get')] }) });
}

test('a running server\'s URL gives its routes to describe and openapi', async (t) => {
  const { url } = await routedServer(t);
  t.like((await describe(url)).methods[0]['x-routes'], [{ method: 'GET', path: '/items/:id' }]);
  t.deepEqual(Object.keys(JSON.parse((await run(t, ['openapi', url])).stdout).paths), ['/items/{id}']);
});

test('diff does not take setup modules to have lost the routes of a server', async (t) => {
  const { url } = await routedServer(t);
  const cwd = folderOf(t, { 'it.mjs': `export const setup = ${setup};` });
  const { status, stderr } = await run(t, ['diff', url, 'it.mjs'], { cwd });
  t.is(status, 0);
  t.regex(stderr, /routes are not compared/);
});

test('a REST API in front of another lists only its own routes', async (t) => {
  const services = client(t);
  services.connect('it', (await routedServer(t)).url);
  const ask = asker(await listen(t, rest(services, { routes: [route('GET /things/:id', 'get')] })));
  t.deepEqual(Object.keys((await ask('GET /openapi.json')).body.paths), ['/things/{id}']);
});
