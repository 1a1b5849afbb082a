import { mkdirSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import test from 'ava';
import { bearerToken, Service, Services } from 'signalyard';
import { registryService } from 'signalyard/registry';
import { isSkipped, startNATS } from '../support/brokers.js';
import { freePort } from '../support/ports.js';
import { until } from '../support/waiting.js';
import { listening, projectOf, refused, run } from './commands.js';

const service = (name, more = '') => `export const setup = async (s) => {
  const heard = [];
  console.log('${name} is starting');
  s.on('pid', {}, () => process.pid, { idempotent: true })
    .on('ask', { of: s.String() }, ({ of }, call) => call.remote(of, 'pid', {}))
    .on('tell', {}, () => s.services.emit('news', { from: '${name}' }))
    .on('heard', {}, () => heard)
    .event('news', s.Any(), ({ from }) => void heard.push(from));
  ${more}
};`;
const project = (t, config = '', files = {}) => projectOf(t, {
  'services/a.js': service('a'),
  'services/b.js': service('b'),
  'signalyard.config.js': `import { bearerToken, guard } from 'signalyard';
    export default { services: 'services', http: { port: 0 }, ${config} };`,
  ...files,
});

/** Its sockets go into the project's folder `tmp`. */
async function split(t, cwd, ...flags) {
  mkdirSync(join(cwd, 'tmp'));
  const running = await listening(t, ['serve', '--split', ...flags],
    { cwd, env: { ...process.env, TMPDIR: join(cwd, 'tmp') }, detached: true });
  return { ...running, ...handlesAt(t, running.http) };
}

function handlesAt(t, url) {
  const services = Services();
  t.teardown(() => services.close());
  return Object.fromEntries(['a', 'b', 'c', 'far'].map((name) => [name, services.connect(name, url)]));
}

function isRunning(pid) {
  try {
    return process.kill(pid, 0);
  } catch {
    return false;
  }
}

const leftIn = (cwd) => readdirSync(join(cwd, 'tmp')).filter((name) => name.startsWith('signalyard-'));

test.serial('--split wires calls and events, replaces a dead process, and stops the gateway first', async (t) => {
  const cwd = project(t, '', {
    'services/a.js': service('a', `await s.services.remote('b', 'pid', {});
      s.on('slow', {}, async (data, call) => {
        call.update('begun');
        await new Promise((resolve) => setTimeout(resolve, 400));
        return call.remote('b', 'pid', {});
      });`),
    'services/b.js': `await new Promise((resolve) => setTimeout(resolve, 300)); ${service('b')}`,
    'services/c.js': service('c', `s.on('seen', {}, (data, { context, source }) => [context.count, source.address]);
      console.log(JSON.stringify({ level: 'info' }));`),
    'services/shared.js': 'export const notAService = true;',
  });
  writeFileSync(join(cwd, 'signalyard.config.js'), `
    const count = (data, { context }, next) => ((context.count = (context.count ?? 0) + 1), console.log('passed'), next());
    export default {
      services: 'services', http: { port: 0 }, groups: { pair: ['b', 'c'] }, configure: (server) => server.use(count),
    };`);
  const { a, b, c, child, output, exited, prints } = await split(t, cwd);
  const pids = await Promise.all([a.pid({}), b.pid({}), c.pid({})]);
  t.true(pids[0] !== pids[1] && pids[1] === pids[2]);
  t.is(await a.ask({ of: 'b' }), pids[1]);
  t.regex(String(await c.seen({})), /^1,(::1|127\.0\.0\.1)$/);
  await a.tell({});
  for (const each of [a, b, c]) t.deepEqual(await until(async () => (await each.heard({})).at(0)), 'a');
  for (const line of ['[a] a is starting', '[pair] c is starting', '{"level":"info"}']) {
    t.true(output.stdout.split('\n').includes(line), line);
  }
  t.notRegex(output.stdout, /\[gateway\] passed/);

  process.kill(pids[1], 'SIGKILL');
  await prints(/ended \(SIGKILL\); starting another/);
  const successor = await until(() => a.ask({ of: 'b' }));
  t.not(successor, pids[1]);

  // As Ctrl+C in a terminal does, to every process at once.
  t.is(await a.slow({}, { onUpdate: () => process.kill(-child.pid, 'SIGINT') }), successor);
  t.is(await exited, 0);
  t.deepEqual([...[pids[0], successor].filter(isRunning), ...leftIn(cwd)], []);
});

test.serial('--split with --instances and --watch follows the services, and a killed supervisor leaves nothing', async (t) => {
  const cwd = project(t);
  rmSync(join(cwd, 'services/b.js'));
  const { a, b, child, output, prints } = await split(t, cwd, '--watch', '--instances', '2', '--http', `${await freePort()}`);
  const pids = new Set();
  await until(async () => pids.add(await a.pid({})).size === 2);
  t.regex(output.stdout, /^\[a\.2\] a is starting$/m);

  writeFileSync(join(cwd, 'services/b.js'), 'export const setup = (');
  await prints(/did not start; what was running carries on/);
  t.true(pids.has(await a.pid({})));
  writeFileSync(join(cwd, 'services/b.js'), service('b'));
  await prints(/Reloaded/);
  const now = [await a.pid({}), await b.pid({}), await a.ask({ of: 'b' })];
  t.deepEqual([...pids].filter(isRunning), []);

  child.kill('SIGKILL');
  await until(() => leftIn(cwd).length === 0);
  await until(() => !now.some(isRunning));
});

test.serial('under --split, configure guards the docs and a connected service that is exposed', async (t) => {
  const far = Service();
  t.teardown(() => far.close());
  await far.add('far', (s) => s.on('pid', {}, () => 0));
  const { url } = await far.listenTCP();
  const cwd = project(t, `http: { port: 0, expose: ['a.pid', 'far.*'] }, connect: { far: '${url}' },
    groups: { all: ['a', 'b'] }, configure: (server) => server.use(bearerToken('secret'))`);
  const { http, a, b, far: handle } = await split(t, cwd);
  const meta = { authorization: 'Bearer secret' };
  for (const each of [a, handle]) t.like(await t.throwsAsync(each.pid({})), { type: 'unauthorized' });
  t.is(await handle.pid({}, { meta }), 0);
  t.like(await t.throwsAsync(b.pid({}, { meta })), { type: 'unknown_signal' });
  await until(async () => (await fetch(`${http}/docs/`)).status === 401);
  const services = Services().use(bearerToken('secret'));
  t.teardown(() => services.close());
  services.connect('a', http);
  await until(async () => String((await services.describe('a')).methods.map(({ name }) => name)) === 'a.pid,far.pid');
});

test.serial('under --split a policy may name signals, and a second Ctrl+C ends a process that is stuck', async (t) => {
  const cwd = project(t, `configure: (server) => server.policy([{ only: ['b.heard'], filters: [guard('no', () => false)] }])`, {
    'services/b.js': service('b', `s.on('spin', {}, () => {
      console.log('spinning');
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 60_000);
    });`),
  });
  const { a, b, http, child, exited, prints } = await split(t, cwd);
  t.like(await t.throwsAsync(b.heard({})), { type: 'unauthorized' });
  t.deepEqual(await a.heard({}), []);

  const pids = [await a.pid({}), await b.pid({})];
  const spinning = t.throwsAsync(b.spin({}));
  await prints(/spinning/);
  child.kill('SIGINT');
  // A connection that is accepted as the port closes may get no answer.
  await until(() => fetch(`${http}/health`, { signal: AbortSignal.timeout(2000) }).then(({ ok }) => !ok, () => true));
  child.kill('SIGINT');
  t.is(await exited, 130);
  await until(() => !pids.some(isRunning));
  t.deepEqual(leftIn(cwd), []);
  await spinning;
});

test.serial('--split lets the handlers of events finish before the services that they call are stopped', async (t) => {
  const later = (event, work) => `s.event('${event}', s.Any(), async () => {
    await new Promise((resolve) => setTimeout(resolve, 300));
    ${work};
  });`;
  const cwd = project(t, '', {
    'services/a.js': service('a', `s.on('begin', {}, () => s.services.emit('first', {}));
      ${later('second', "console.log('reached', await s.services.remote('b', 'heard'))")}`),
    'services/b.js': service('b', later('first', "await s.services.emit('second', {})")),
  });
  const { a, child, exited, output } = await split(t, cwd);
  await a.begin({});
  child.kill();
  t.is(await exited, 0);
  t.regex(output.stdout, /^\[a\] reached \[\]$/m);
});

test.serial('--split says why it cannot start, and leaves nothing behind', async (t) => {
  const cwd = project(t, '', {
    'services/a.js': service('a', `s.onClose(() => s.services.remote('b', 'pid').catch(({ type }) => console.log(type)));`),
    'services/b.js': 'export const setup = () => { throw new Error("no disk"); };',
    'tmp/x': '',
  });
  const failed = await run(t, ['serve', '--split'], { cwd, env: { ...process.env, TMPDIR: join(cwd, 'tmp') } });
  t.like(failed, { status: 1 });
  t.regex(failed.stderr, /^\[b\] signalyard: .*no disk/m);
  t.regex(failed.stdout, /^\[a\] unavailable$/m);
  t.deepEqual(leftIn(cwd), []);
  const misspelt = project(t, 'groups: { x: ["stok"] }', { 'services/stock.js': service('stock') });
  refused(t, await run(t, ['serve', '--split'], { cwd: misspelt }), 1, /"stok", which is no service\. Did you mean "stock"/);
  refused(t, await run(t, ['serve', '--split', '--registry'], { cwd }), 2, /--split is for one machine/);
});

test.serial('under a registry the same file runs apart, and an event reaches a subscriber that it does not name', async (t) => {
  const registry = Service();
  t.teardown(() => registry.close());
  await registry.add('registry', registryService);
  const { url } = await registry.listenTCP();
  const cwd = project(t, `registry: '${url}', tcp: { port: 0 }`);
  const [gateway] = await Promise.all([['--gateway'], ['--only', 'a'], ['--only', 'b']].map((flags) => (
    listening(t, ['serve', ...flags], { cwd }))));
  const { a, b } = handlesAt(t, gateway.http);
  t.is(await a.ask({ of: 'b' }), await b.pid({}));
  await a.tell({});

  const stranger = projectOf(t, { 'c.js': service('c') });
  const { c } = handlesAt(t, (await listening(t, ['serve', 'c.js', '--http', '0', '--registry', url], { cwd: stranger })).http);
  await a.tell({});
  t.deepEqual(await until(async () => (await c.heard({})).at(0)), 'a');
  t.deepEqual(await until(async () => (await b.heard({})).at(1)), 'a');
});

test.serial('one config may say where each service is, and --only which of them is hosted', async (t) => {
  const [first, second] = [`tcp://localhost:${await freePort()}`, `tcp://localhost:${await freePort()}`];
  const cwd = project(t, `connect: { a: '${first}', b: '${second}' }`, { 'services/c.js': service('c') });
  const [running] = await Promise.all([['a', first], ['b', second]].map(([name, url]) => (
    listening(t, ['serve', '--only', name, '--listen', url], { cwd }))));
  t.is(await handlesAt(t, first).a.ask({ of: 'b' }), await handlesAt(t, second).b.pid({}));
  await running.prints(/warning: No call or event will reach c: give --connect/);
});

test.serial("under a registry the config's fallback goes first, and an address that hides signals is reported", async (t) => {
  const registry = Service();
  t.teardown(() => registry.close());
  await registry.add('registry', registryService);
  await registry.add('b', (s) => s.on('pid', {}, () => 0));
  const { url } = await registry.listenTCP();
  const cwd = project(t, `registry: '${url}', http: { port: 0, expose: ['a.ask', 'a.pid'] },
    server: { services: { fallback: () => '${url}' } }`);
  const { http, prints } = await listening(t, ['serve', '--only', 'a'], { cwd });
  t.is(await handlesAt(t, http).a.ask({ of: 'b' }), 0);
  await prints(/Other services cannot reach a\.tell, a\.heard, a\.news, which expose hides at http:/);
});

(isSkipped('nats-server') ? test.skip : test.serial)('on a broker each event comes once, split or apart', async (t) => {
  const nats = await startNATS();
  t.teardown(() => nats.stop());
  const together = await split(t, project(t, `listen: ['${nats.url}?namespace=split']`));
  const cwd = project(t, `listen: ['${nats.url}?namespace=apart']`);
  const [gateway] = await Promise.all([['--gateway'], ['--only', 'a'], ['--only', 'b']].map((flags) => (
    listening(t, ['serve', ...flags], { cwd }))));
  for (const { a, b } of [together, handlesAt(t, gateway.http)]) {
    t.is(await a.ask({ of: 'b' }), await b.pid({}));
    await a.tell({});
    await b.tell({});
    await until(async () => (await b.heard({})).includes('b'));
    t.deepEqual(await b.heard({}), ['a', 'b']);
  }
});
