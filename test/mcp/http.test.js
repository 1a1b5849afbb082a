import { once } from 'node:events';
import { createServer } from 'node:http';
import Ajv from 'ajv/dist/2020.js';
import test from 'ava';
import express from 'express';
import { bearerToken } from 'signalyard';
import { mcp } from 'signalyard/mcp';
import { z } from 'zod';
import { host } from '../support/hosting.js';
import { until } from '../support/waiting.js';
import { agentOn, desk, overHTTP, REVISIONS, toolNames, use } from './desk.js';

const ADA = { authorization: 'Bearer ada' };
const LIST = { jsonrpc: '2.0', id: 1, method: 'tools/list' };

async function serve(t, { tools = ['desk.*'], timeout, setups, isGateway, ...listener } = {}) {
  const seen = [];
  let { server, errors } = await host(t, setups ?? { desk: desk(seen), vault: (s) => s.on('open', {}, () => 'gold') });
  if (isGateway) {
    const { url } = await server.listenTCP({ trustGateway: true });
    ({ server } = await host(t, {}));
    for (const name of ['desk', 'vault']) server.services.connect(name, url);
    // A gateway waits only so long for a backend's first description, so the link is opened beforehand.
    await Promise.all(['desk', 'vault'].map((name) => server.services.describe(name)));
    listener.expose ??= ['*'];
  }
  const { url } = await server.listenHTTP({ ...listener, mcp: await mcp({ tools, timeout }) });
  return { server, url, seen, errors };
}

function post(url, body, headers) {
  return fetch(`${url}/mcp`, {
    method: 'POST',
    headers: { 'content-type': 'application/json', accept: 'application/json, text/event-stream', ...headers },
    body: typeof body === 'string' ? body : JSON.stringify(body),
  });
}

for (const revision of REVISIONS) {
  for (const isGateway of [false, true]) {
    const where = `${revision}${isGateway ? ', on a gateway' : ''}`;
    const start = async (t, options, headers) => {
      const served = await serve(t, { isGateway, ...options });
      const agent = await agentOn(t, revision, overHTTP(served.url, headers));
      // Once it has the list, the client checks each result against its tool's schema.
      return { ...served, agent, tools: (await agent.listTools()).tools };
    };

    test.serial(`${where}: a signal's docs and schemas describe its tool, and its result comes back`, async (t) => {
      const { agent, tools: [greet, ...others] } = await start(t);
      t.like(greet, {
        name: 'desk_greet', title: 'desk.greet', description: 'Greets someone.', annotations: { idempotentHint: true },
        inputSchema: { type: 'object', required: ['who'], properties: { who: { $ref: '#/$defs/Person' } } },
        outputSchema: { type: 'object', required: ['name'] },
      });
      t.deepEqual(greet.inputSchema.$defs.Person.required, ['name']);
      t.notRegex(JSON.stringify(others), /components|"x-|"idempotentHint":true/);
      t.regex(others.find(({ name }) => name === 'desk_take').description, /- out_of_stock: There are too few\./);
      t.deepEqual(await use(agent, 'desk_greet', { who: { name: 'Ada' } }), { name: 'Ada' });
      t.deepEqual(await use(agent, 'desk_double', { data: 21 }), { result: 42 });
      t.deepEqual(await use(agent, 'desk_nothing'), { result: null });
    });

    test.serial(`${where}: only what is both named and exposed is a tool, or is suggested`, async (t) => {
      const { agent } = await start(t, { tools: ['desk.greet', 'vault.*'], expose: ['desk.*'] });
      t.deepEqual(await toolNames(agent), ['desk_greet']);
      for (const name of ['vault_open', 'vault_opn', 'vault.open', 'desk_double', 'rpc.discover']) {
        await t.throwsAsync(use(agent, name), { code: -32602, message: /There is no tool "[\w.]+"$/ });
      }
      await t.throwsAsync(use(agent, 'desk_gret'), { message: /did you mean "desk_greet"\?/ });
    });

    test.serial(`${where}: guards run before validation, with the agent's token and address`, async (t) => {
      const { agent, url } = await start(t, { trustProxy: true }, { ...ADA, 'x-forwarded-for': '127.0.0.9' });
      t.like(await use(agent, 'desk_whoami', { pin: 1 }), { user: 'Ada', address: '127.0.0.9' });
      const stranger = await agentOn(t, revision, overHTTP(url));
      t.like(await use(stranger, 'desk_whoami', { pin: 'x' }), { error: { type: 'unauthorized' } });
    });

    test.serial(`${where}: an error is a result that says what to mend, and hides what is internal`, async (t) => {
      const { agent } = await start(t);
      t.like(await use(agent, 'desk_greet', { who: {} }), {
        error: { type: 'invalid_params', data: { issues: [{ path: ['who', 'name'], message: 'is required' }] } },
      });
      t.like(await use(agent, 'desk_double', { data: 'x' }), { error: { data: { issues: [{ path: ['data'] }] } } });
      t.like(await use(agent, 'desk_double', { data: 1, number: 2 }), {
        error: { type: 'invalid_params', message: 'number is not an argument: the value goes in "data"' },
      });
      t.deepEqual(await use(agent, 'desk_take'), {
        error: { type: 'out_of_stock', message: 'Only 3 left', data: { left: 3 } },
      });
      t.notRegex(JSON.stringify(await use(agent, 'desk_crash')), /hunter2/);
    });

    test.serial(`${where}: progress arrives, and an agent cancels its own call and no other's`, async (t) => {
      const { url, seen } = await serve(t, { isGateway });
      const [first, second] = await Promise.all(['first', 'second'].map(async (tag) => {
        const agent = await agentOn(t, revision, overHTTP(url));
        const leaving = new AbortController();
        const statuses = [];
        const onprogress = ({ progress, message }) => statuses.push([progress, message]);
        const ended = t.throwsAsync(use(agent, 'desk_wait', { tag }, { signal: leaving.signal, onprogress }));
        await until(() => statuses.length === 2);
        t.deepEqual(statuses, [[1, 'Waiting'], [2, '{"step":2}']]);
        return () => {
          leaving.abort();
          return Promise.all([ended, until(() => seen.includes(`${tag} cancelled`))]);
        };
      }));
      await first();
      t.deepEqual(seen, ['first cancelled']);
      await second();
    });

    test.serial(`${where}: a write happens once for a key, and each time without one`, async (t) => {
      const { agent, seen } = await start(t);
      for (const _key of ['a', 'a', undefined, null]) await use(agent, 'desk_place', { item: `for ${_key}`, _key });
      t.deepEqual(seen, ['for a', 'for undefined', 'for null']);
      t.like(await use(agent, 'desk_place', { item: 'other', _key: 'a' }), { error: { type: 'conflict' } });
      t.like(await use(agent, 'desk_place', { item: 'tea', _key: 7 }), { error: { type: 'invalid_params' } });
    });

    test.serial(`${where}: a stream gives its items, and a long one goes on from its cursor`, async (t) => {
      const { agent } = await start(t);
      t.deepEqual(await use(agent, 'desk_count', { to: 0 }), { items: [], complete: true });
      const { items, ...rest } = await use(agent, 'desk_count', { to: 1002 });
      t.deepEqual([items.length, rest], [1000, { complete: false, cursor: '1000' }]);
      t.like(await use(agent, 'desk_count', { to: 1002, _cursor: '1000' }), { items: [1001, 1002], complete: true });
      t.like(await use(agent, 'desk_count', { to: 2, then: 'fail' }), { error: { type: 'conflict' }, items: [1, 2] });
    });

    test.serial(`${where}: files go in and come out as their content`, async (t) => {
      const { agent } = await start(t);
      const copy = (file) => use(agent, 'desk_copy', { file });
      t.deepEqual(await copy({ name: 'a b.txt', type: 'text/plain', text: 'Thé' }), [
        { type: 'resource', resource: { uri: 'attachment:a%20b.txt', mimeType: 'text/plain', text: 'Thé' } },
      ]);
      const bytes = { name: 'a', type: 'image/png', base64: '/wAB' };
      t.deepEqual(await copy(bytes), [{ type: 'image', mimeType: 'image/png', data: '/wAB' }]);
      t.like(await copy({ ...bytes, type: 'application/pdf', text: null }), [{ resource: { blob: '/wAB' } }]);
      const spoilt = [{ base64: 'not, this' }, { base64: '/wABA' }, { text: 'both' }];
      for (const file of ['notes.txt', undefined, ...spoilt.map((part) => ({ ...bytes, ...part }))]) {
        t.like(await copy(file), { error: { type: 'invalid_params', data: { issues: [{ path: ['file'] }] } } });
      }
      t.like(await copy({ name: 'a', type: 'text/plain', text: 'x'.repeat(101) }), { error: { type: 'too_large' } });
    });
  }

  test.serial(`${revision}: the server's middleware covers the list and every call`, async (t) => {
    const { server, url } = await serve(t);
    const methods = new Set();
    server.use(bearerToken('ada')).use((_data, { method, source }, next) => {
      methods.add(`${source.name} ${method}`);
      return next();
    });
    await t.throwsAsync(agentOn(t, revision, overHTTP(url)));
    const refusal = await post(url, LIST);
    t.deepEqual([refusal.status, refusal.headers.get('www-authenticate')], [401, 'Bearer']);
    const agent = await agentOn(t, revision, overHTTP(url, { ...ADA, 'x-desk': 'front' }));
    t.like(await use(agent, 'desk_whoami', { pin: 1 }), { desk: 'front' });
    t.deepEqual([...methods], ['mcp rpc.discover', 'mcp desk.whoami']);
  });

  test.serial(`${revision}: a closing server lets a running call finish`, async (t) => {
    let finish;
    const setups = { desk: (s) => s.on('slow', {}, () => new Promise((resolve) => (finish = resolve))) };
    const { server, url } = await serve(t, { setups });
    const answer = use(await agentOn(t, revision, overHTTP(url)), 'desk_slow');
    await until(() => finish);
    const closing = server.close();
    t.is((await post(url, LIST)).status, 503);
    finish('done');
    t.deepEqual(await answer, { result: 'done' });
    await closing;
  });

  test.serial(`${revision}: it is served by fetchHandler, and behind Express's parser`, async (t) => {
    const { server } = await host(t, { desk: desk() });
    const offered = await mcp({ tools: ['desk.*'] });
    const handler = server.fetchHandler({ prefix: '/rpc', mcp: offered });
    const app = express().use(express.json()).use('/rpc', server.httpHandler({ mcp: offered }));
    const web = createServer(app).listen(0, '127.0.0.1');
    t.teardown(() => web.close().closeAllConnections());
    await once(web, 'listening');
    const url = `http://127.0.0.1:${web.address().port}/rpc`;
    for (const fetch of [undefined, (...request) => handler(new Request(...request), '127.0.0.1')]) {
      const agent = await agentOn(t, revision, overHTTP(url, ADA, fetch));
      t.deepEqual(await use(agent, 'desk_whoami', { pin: 1 }), { user: 'Ada', address: '127.0.0.1' });
    }
  });
}

test.serial('at the timeout a call says that it may have run, and a stream gives what it has', async (t) => {
  const { url } = await serve(t, { timeout: 1000 });
  const agent = await agentOn(t, REVISIONS[0], overHTTP(url));
  const [call, stream] = await Promise.all([
    use(agent, 'desk_wait', { tag: 'late' }),
    use(agent, 'desk_count', { to: 2, then: 'wait' }),
  ]);
  t.like(call, { error: { type: 'timeout', mayHaveRun: true } });
  t.deepEqual(stream, { items: [1, 2], complete: false, cursor: '2' });
});

test.serial('names that clash, or that models cannot take, still lead to the right signal', async (t) => {
  const naming = (service, signals) => (s) => signals.forEach((name) => s.on(name, {}, () => `${service}.${name}`));
  const setups = { a: naming('a', ['b_c', 'thé', 'thè', 'x'.repeat(70), 'v2.get']), a_b: naming('a_b', ['c']) };
  const { url } = await serve(t, { setups, tools: ['*'] });
  const agent = await agentOn(t, REVISIONS[0], overHTTP(url));
  const { tools } = await agent.listTools();
  t.is(tools.length, 6);
  t.is(tools.find(({ title }) => title === 'a.v2.get').name, 'a_v2_get');
  for (const { name, title } of tools) {
    t.regex(name, /^[\w-]{1,64}$/);
    t.deepEqual(await use(agent, name), { result: title });
  }
});

test.serial('recursive types, tuples, unions and nullable results give schemas that stand alone', async (t) => {
  const Tree = z.object({ get children() { return z.array(Tree); } });
  const shapes = {
    tree: [Tree, { children: [{ children: [] }] }],
    pair: [z.tuple([z.string(), z.number()]), ['a', 1]],
    either: [z.union([z.object({ a: z.string() }), z.object({ b: z.number() })]), { b: 1 }],
    code: [z.xor([z.string().regex(/^a/), z.string().regex(/^b/)]), 'a'],
    maybe: [z.object({ a: z.string() }).nullable(), { a: 'a' }],
  };
  const setup = (s) => Object.entries(shapes).forEach(([name, [result]]) => s.on(name, result, (it) => it, { result }));
  const { url } = await serve(t, { setups: { desk: setup } });
  for (const revision of REVISIONS) {
    const agent = await agentOn(t, revision, overHTTP(url));
    for (const { name, inputSchema, outputSchema } of (await agent.listTools()).tools) {
      const [, value] = shapes[name.slice('desk_'.length)];
      const args = inputSchema.properties.data ? { data: value } : value;
      t.true(new Ajv({ strict: false }).validate(inputSchema, args), name);
      t.deepEqual([inputSchema.type, inputSchema.anyOf, inputSchema.allOf], ['object', undefined, undefined]);
      t.deepEqual(await use(agent, name, args), outputSchema.properties.result ? { result: value } : value);
    }
  }
});

test.serial('a file that is too large for one message fails, and an agent that hangs up ends its call', async (t) => {
  const seen = [];
  const large = (s) => s.on('get', {}, () => new Blob([new Uint8Array(5 * 1024 * 1024)]), { result: s.File() });
  const { url, errors } = await serve(t, { setups: { desk: desk(seen), large }, tools: ['*'] });
  for (const revision of REVISIONS) {
    const agent = await agentOn(t, revision, overHTTP(url));
    t.like(await use(agent, 'large_get'), { error: { type: 'too_large' } });
    await t.throwsAsync(use(agent, 'desk_wait', { tag: revision }, { onprogress: () => agent.close() }));
    await until(() => seen.includes(`${revision} cancelled`));
  }
  t.deepEqual(errors, []);
});

test.serial('only pages that the listener allows may call, and they may send the headers of MCP', async (t) => {
  const origin = 'https://app.example.com';
  const { url } = await serve(t, { cors: { origins: [origin] } });
  t.is((await post(url, LIST, { origin: 'https://other.example.com' })).status, 403);
  const allowed = await post(url, LIST, { origin });
  t.deepEqual([allowed.status, allowed.headers.get('access-control-expose-headers')], [200, 'mcp-session-id']);
  const preflight = await fetch(`${url}/mcp`, {
    method: 'OPTIONS', headers: { origin, 'access-control-request-method': 'POST' },
  });
  t.regex(preflight.headers.get('access-control-allow-headers'), /authorization.*mcp-protocol-version/);
});

test.serial('a request that is not MCP is refused, and requireHTTPS holds', async (t) => {
  const { url, errors } = await serve(t);
  const statuses = await Promise.all([
    fetch(`${url}/mcp`), post(url, '{'), post(url, [LIST]), post(url, {}), post(url, ' '.repeat(5 * 1024 * 1024)),
    post(url, LIST, { 'content-type': 'text/plain' }), post((await serve(t, { requireHTTPS: true })).url, LIST),
  ].map(async (response) => (await response).status));
  t.deepEqual([statuses, errors], [[405, 400, 400, 400, 413, 415, 403], []]);
});

test.serial('a mistake in the options is named', async (t) => {
  await t.throwsAsync(mcp({}), { message: /mcp needs "tools"/ });
  await t.throwsAsync(mcp({ tools: ['desk'] }), { message: /catalog\.\*/ });
  const { server } = await host(t, {});
  await t.throwsAsync(server.listenHTTP({ mcp: ['desk.*'] }), { message: /await mcp\(\{ tools \}\)/ });
});
