import { StdioClientTransport } from '@modelcontextprotocol/client/stdio';
import test from 'ava';
import { listening, projectOf, refused, run } from '../cli/commands.js';
import { isSkipped, startNATS } from '../support/brokers.js';
import { host } from '../support/hosting.js';
import { freePort } from '../support/ports.js';
import { CLI, startNode } from '../support/processes.js';
import { until } from '../support/waiting.js';
import { agentOn, desk, overHTTP, REVISIONS, toolNames, use } from './desk.js';

async function overStdio(t, revision, args, cwd) {
  const transport = new StdioClientTransport({
    command: process.execPath, args: [CLI, 'mcp', ...args], env: { SIGNALYARD_TOKEN: 'ada' }, stderr: 'pipe', cwd,
  });
  let stderr = '';
  transport.stderr.on('data', (text) => (stderr += text));
  return { agent: await agentOn(t, revision, transport), warns: (pattern) => until(() => pattern.test(stderr)) };
}

for (const [revision, listen] of [[REVISIONS[0], 'listenHTTP'], [REVISIONS[1], 'listenTCP']]) {
  test(`${revision}: mcp offers a server's named signals over stdio, with progress and cancellation`, async (t) => {
    const seen = [];
    const { server } = await host(t, { desk: desk(seen) });
    const { url } = await server[listen]({ expose: ['desk.greet', 'desk.whoami', 'desk.wait', 'desk.copy'] });
    const patterns = ['desk.whoami,desk.wait', 'desk.copy', 'desk.take', 'dsek.*'];
    const { agent, warns } = await overStdio(t, revision, [url, ...patterns]);
    t.deepEqual(await toolNames(agent), ['desk_whoami', 'desk_wait', 'desk_copy']);
    await warns(/"desk\.take"\n.*"dsek\.\*"; did you mean "desk\.\*"\?/);
    await t.throwsAsync(use(agent, 'desk_greet'), { message: /There is no tool/ });
    t.like(await use(agent, 'desk_whoami', { pin: 1 }), { user: 'Ada' });
    t.like(await use(agent, 'desk_whoami', {}), { error: { data: { issues: [{ path: ['pin'] }] } } });
    const file = { name: 'a.txt', type: 'text/plain', text: 'Tea' };
    t.like(await use(agent, 'desk_copy', { file }), [{ resource: { text: 'Tea' } }]);

    const leaving = new AbortController();
    const options = { signal: leaving.signal, onprogress: () => leaving.abort() };
    await t.throwsAsync(use(agent, 'desk_wait', { tag: 'it' }, options));
    await until(() => seen.includes('it cancelled'));
  });
}

test('mcp outlasts a server that has not started yet', async (t) => {
  const port = await freePort();
  const { agent } = await overStdio(t, REVISIONS[0], [`tcp://127.0.0.1:${port}`, 'desk.greet']);
  await t.throwsAsync(agent.listTools(), { message: /is unavailable/ });
  await (await host(t, { desk: desk() })).server.listenTCP({ port });
  t.deepEqual(await until(() => toolNames(agent)), ['desk_greet']);
});

(isSkipped('nats-server') ? test.skip : test)('on a broker, mcp offers the named services that answer', async (t) => {
  const broker = await startNATS();
  t.teardown(() => broker.stop());
  await (await host(t, { desk: desk() })).server.listen(broker.url);
  const { agent } = await overStdio(t, REVISIONS[0], [broker.url, 'desk.double', 'absent.*']);
  t.deepEqual(await toolNames(agent), ['desk_double']);
  t.deepEqual(await use(agent, 'desk_double', { data: 2 }), { result: 4 });
});

test('mcp offers nothing unless it is named, and ends when its input does', async (t) => {
  const { url } = await (await host(t, { desk: desk() })).server.listenTCP();
  refused(t, await run(t, ['mcp', url]), 2, /missing required argument 'patterns'/);
  refused(t, await run(t, ['mcp', url, 'desk']), 2, /service\.signal/);
  t.deepEqual(await run(t, ['mcp', url, 'desk.*']), { status: 0, stdout: '', stderr: '' });
});

test('mcp answers a first message that has a byte order mark and ends in CRLF', async (t) => {
  const { url } = await (await host(t, { desk: desk() })).server.listenTCP();
  const { child, prints } = startNode(t, [CLI, 'mcp', url, 'desk.greet']);
  const params = { name: 'desk_greet', arguments: { who: { name: 'Zoë' } } };
  child.stdin.write(`\uFEFF${JSON.stringify({ jsonrpc: '2.0', id: 1, method: 'tools/call', params })}\r\n`);
  t.truthy(await prints(/"structuredContent":\{"name":"Zoë"\}/));
});

const shop = (t, config) => projectOf(t, {
  'services/notes.js': `export const setup = (s) => s
    .on('whence', {}, async (_data, { source }) => source.address).on('purge', {}, () => {}).on('secret', {}, () => {})
    .event('noted', {}, () => {});`,
  'signalyard.config.js': `import { bearerToken } from 'signalyard';
    console.log('Reading the config');
    export default { services: 'services', ${config} };`,
});

test('serve --mcp wins over the config, and warns of a pattern that the port offers nothing for', async (t) => {
  const cwd = shop(t, `mcp: ['notes.purge'], http: { port: 0, expose: ['notes.whence', 'notes.purge'] }`);
  const { http, mcp, prints } = await listening(t, ['serve', '--mcp', 'notes.whence,notes.prge,notes.secret'], { cwd });
  t.is(mcp, `${http}/mcp`);
  t.deepEqual(await toolNames(await agentOn(t, REVISIONS[1], overHTTP(http))), ['notes_whence']);
  await prints(/"notes.prge"; did you mean "notes.purge"\?\n.*"notes.secret"\n/);
  refused(t, await run(t, ['serve', 'services', '--tcp', '0', '--mcp', 'notes.*']), 2, /--mcp needs an HTTP port/);
});

test("under --split the config's middleware covers MCP, and commands find the server by the config", async (t) => {
  const cwd = shop(t, `mcp: { tools: ['notes.whence'] }, http: { port: ${await freePort()}, host: '127.0.0.1' },
    configure: (server) => server.use(bearerToken('ada'))`);
  const { http } = await listening(t, ['serve', '--split'], { cwd });
  const agent = await agentOn(t, REVISIONS[0], overHTTP(http, { authorization: 'Bearer ada' }));
  t.deepEqual(await until(() => use(agent, 'notes_whence')), { result: '127.0.0.1' });
  await t.throwsAsync(agentOn(t, REVISIONS[0], overHTTP(http)));
  t.deepEqual(await toolNames((await overStdio(t, REVISIONS[0], [], cwd)).agent), ['notes_whence']);

  const printed = async (...args) => (await run(t, [...args, '--token', 'ada'], { cwd })).stdout;
  t.regex(await printed('call', 'notes.whence', '{}'), /^"127.0.0.1"$/m);
  t.regex(await printed('list'), /^notes.whence\(\)$/m);
  t.regex(await printed('emit', 'noted', '--id', 'note-1'), /^note-1$/m);
});
