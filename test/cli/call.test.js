import { execFile, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import test from 'ava';
import jayson from 'jayson';
import { Service, ServiceError } from 'signalyard';
import { freePort } from '../support/ports.js';
import { CLI, startNode } from '../support/processes.js';
import { until } from '../support/waiting.js';
import { folderOf, refused, run } from './commands.js';

const ended = new Set();
const server = Service();
await server.add('probe', (s) => s
  .on('echo', s.Any(), (data) => data)
  .on('meta', {}, async (_data, { meta }) => meta)
  .on('nothing', {}, () => {})
  .on('refuse', {}, () => {
    throw new ServiceError('Two\nlines \x1b[2J', { type: 'conflict', data: { left: 1 } });
  })
  .on('work', {}, async (_data, { update }) => {
    update('starting');
    update({ done: 1 });
    return 'ready';
  })
  .on('wait', s.String(), async (name, { update, abortSignal }) => {
    update('waiting');
    await once(abortSignal, 'abort');
    ended.add(name);
  })
  .on('count', s.Integer(), async function* (upTo) {
    try {
      for (let n = 1; n <= upTo; n++) yield { n };
    } finally {
      ended.add(upTo);
    }
  }));
const { url: http } = await server.listenHTTP();
const { url: tcp } = await server.listenTCP();
test.after.always(() => server.close({ timeout: 0 }));

const call = (t, args, options) => run(t, ['call', ...args], options);
const printing = (stdout, stderr = '') => ({ status: 0, stdout, stderr });

test('data may be JSON text, a file or standard input, however it was saved', async (t) => {
  const windows = Buffer.from('\uFEFF{\r\n  "tea": "煎茶"\r\n}\r\n', 'utf16le');
  const file = join(folderOf(t, { 'data.json': windows }), 'data.json');
  const expected = printing('{\n  "tea": "煎茶"\n}\n');
  t.deepEqual(await call(t, [http, 'probe.echo', '{"tea":"煎茶"}']), expected);
  t.deepEqual(await call(t, [tcp, 'probe.echo', `@${file}`]), expected);
  t.deepEqual(await call(t, [http.replace('http', 'ws'), 'probe.echo', '-'], { input: windows }), expected);
  t.deepEqual(await call(t, [tcp, 'probe.echo', '-5']), printing('-5\n'));
});

test('a token and other values reach the handler as meta', async (t) => {
  const env = { ...process.env, SIGNALYARD_TOKEN: 'abc' };
  const { stdout } = await call(t, [tcp, 'probe.meta', '--meta', 'tenant=a=b', '--meta', 'lang=fr'], { env });
  t.deepEqual(JSON.parse(stdout), { authorization: 'Bearer abc', tenant: 'a=b', lang: 'fr' });
});

test('a stream is printed an item to a line, and an empty one is not taken for null', async (t) => {
  const lines = Array.from({ length: 500 }, (_, index) => `{"n":${index + 1}}\n`).join('');
  t.deepEqual(await call(t, [tcp, 'probe.count', '500']), printing(lines));
  t.deepEqual(await call(t, [http, 'probe.count', '0']), printing(''));
  t.deepEqual(await call(t, [tcp, 'probe.nothing']), printing('null\n'));
});

test('a reader that leaves ends the stream quietly', async (t) => {
  const { child, prints, exited, output } = startNode(t, [CLI, 'call', tcp, 'probe.count', '10000000']);
  await prints(/"n":1}/);
  child.stdout.destroy();
  t.deepEqual([await exited, output.stderr], [0, '']);
  await until(() => ended.has(10_000_000));
});

test('away from a terminal, progress is shown only if asked for', async (t) => {
  t.deepEqual(await call(t, [tcp, 'probe.work']), printing('"ready"\n'));
  t.deepEqual(await call(t, [http, 'probe.work', '--progress']), printing('"ready"\n', 'starting\n{"done":1}\n'));
});

const hasScript = /util-linux/.test(spawnSync('script', ['--version']).stdout);

(hasScript ? test : test.skip)('on a terminal, each status is drawn over the last, then erased', async (t) => {
  const env = { ...process.env, NODE: process.execPath, CLI, URL: tcp };
  const screen = await new Promise((resolve) => {
    const command = '"$NODE" "$CLI" call "$URL" probe.work';
    execFile('script', ['-qec', command, '/dev/null'], { env }, (_, text) => resolve(text));
  });
  const drawn = screen.replaceAll('\x1b[?7l', '').replaceAll('\x1b[?7h', '').split('\r\x1b[K');
  t.deepEqual(drawn, ['', 'starting', '{"done":1}', '"ready"\r\n']);
});

test('Ctrl+C cancels the call on the server', async (t) => {
  const { child, prints, exited } = startNode(t, [CLI, 'call', http, 'probe.wait', '"interrupted"', '--progress']);
  await prints(/waiting/);
  child.kill('SIGINT');
  t.is(await exited, 130);
  await until(() => ended.has('interrupted'));
});

test('--plain calls another kind of JSON-RPC server', async (t) => {
  const other = jayson.Server({ subtract: ([a, b], callback) => callback(null, a - b) }).http().listen(0, '127.0.0.1');
  t.teardown(() => other.close());
  await once(other, 'listening');
  const url = `http://127.0.0.1:${other.address().port}`;
  t.deepEqual(await call(t, [url, 'subtract', '[42, 23]', '--plain']), printing('19\n'));
});

test('a failure is one line with its cause, and a status other than 0', async (t) => {
  for (const [args, status, reason, input] of [
    [[tcp, 'probe.refuse'], 1, /: conflict \(-32009\): Two lines \\u001b\[2J \{"left":1\}\n/],
    [[tcp, 'probe.wait', '"late"', '--timeout', '0.05s'], 1, /: timeout \(-32001\): probe\.wait timed out/],
    [[`tcp://127.0.0.1:${await freePort()}`, 'probe.echo'], 1, /unavailable.*ECONNREFUSED/],
    [[tcp, 'probe.echo', '-'], 1, /Standard input, line 2, column 1: not valid JSON/, '{"a": 1,\n}'],
    [[tcp, 'probe.echo', '-'], 1, /over the limit .*limits\.messageBytes/, Buffer.alloc(33 * 1024 * 1024, ' ')],
    [[tcp, 'probe.echo', '@missing.json'], 1, /Cannot read missing\.json: there is no such file/],
    [[tcp, 'echo'], 1, /"echo" is not service\.signal/],
    [[tcp, 'probe.echo', '--timeuot', '1'], 2, /unknown option '--timeuot' \(Did you mean --timeout\?\)/],
  ]) refused(t, await call(t, args, { input }), status, reason);
});
