import { writeFileSync } from 'node:fs';
import { get } from 'node:http';
import { join } from 'node:path';
import test from 'ava';
import { client } from '../support/hosting.js';
import { CLI, startNode } from '../support/processes.js';
import { until } from '../support/waiting.js';
import { folderOf, listening, refused, run } from './commands.js';

const TEA = { sku: 'TEA-001', quantity: 2 };

/** Three services, of which `orders` needs the other two. */
const shopOf = (t) => folderOf(t, {
  'catalog.mjs': 'export const setup = (s) => s.on("price", {}, () => 650);',
  'stock.mjs': `export const setup = (s) => {
    let available = 500;
    s.info({ version: '1.2.0' })
      .on('take', s.Integer(), (quantity) => void (available -= quantity))
      .on('level', { sku: s.String() }, ({ sku }) => ({ sku, available }));
  };`,
  'orders.mjs': `export const setup = async (s) => {
    const { services: { catalog, stock } } = await s.needs({ services: ['catalog', 'stock'] });
    s.on('place', s.Any(), async ({ quantity }) => {
      await stock.take(quantity);
      return { total: quantity * await catalog.price() };
    });
  };`,
});

/** A service that says which code and process it is. `hold` answers once the file that it is given exists. */
const probe = (version) => `
import { existsSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
export const setup = (s) => {
  setInterval(() => {}, 1000);
  s.onClose(() => console.log('closed', process.pid))
    .on('who', {}, () => ({ version: ${version}, pid: process.pid }))
    .on('hold', s.String(), async (file, { update }) => {
      update(process.pid);
      while (!existsSync(file)) await sleep(10);
      return 'released';
    });
};`;

/** Starts a `hold` call, and resolves once it is running. */
async function hold(handle, folder) {
  const file = join(folder, 'released');
  let result;
  const pid = await new Promise((onUpdate) => (result = handle.hold(file, { onUpdate })));
  return { pid, release: () => (writeFileSync(file, ''), result) };
}

/** Calls on a connection of its own, so that the instances take turns. */
async function who(t, url) {
  const services = client(t, { retry: false });
  return services.connect('probe', url).who().finally(() => services.close());
}

test('a folder of ESM, CommonJS and TypeScript is served on every channel asked for, with docs', async (t) => {
  const folder = folderOf(t, {
    'esm.mjs': 'export function setup(s) { s.on("name", {}, () => s.name); }',
    'common.cjs': 'module.exports = (s, ready) => { s.on("name", {}, () => s.name); ready(); };',
    'deep/typed/index.ts': 'import { Kind } from "../_kinds.js";'
      + 'export default (s: any) => s.on("name", {}, () => Kind.A);',
    'deep/_kinds.ts': 'export enum Kind { A = "typed" }',
    'esm.test.mjs': 'throw new Error("A test is not a service");',
  });
  const socket = `unix://${join(folder, 'socket')}`;
  const served = await listening(t, ['serve', folder, '--http', '0', '--tcp', '0', '--listen', socket]);
  t.regex(served.output.stdout, /^Serving common, typed, esm\n/);
  const services = client(t);
  for (const [name, url] of [['esm', served.http], ['common', served.tcp], ['typed', served.unix]]) {
    t.is(await services.connect(name, url).name(), name);
  }
  t.regex(await (await fetch(served.docs)).text(), /typed\.html/);
});

test('--only and --connect split the same files over processes, and --routes adds REST', async (t) => {
  const routes = [{ method: 'GET', path: '/levels/:sku', service: 'stock', signal: 'level' }];
  const file = join(folderOf(t, { 'routes.json': JSON.stringify(routes) }), 'routes.json');
  const shop = shopOf(t);
  const back = await listening(t, ['serve', shop, '--only', 'stock,catalog', '--tcp', '0', '--host', '127.0.0.1']);
  t.regex(back.output.stdout, /^Serving catalog, stock\n {2}TCP +tcp:\/\/127\.0\.0\.1:\d+\n$/);
  const front = await listening(t, ['serve', shop, '--only', 'orders', '--connect', `stock,catalog=${back.tcp}`,
    '--listen', 'http://localhost:0', '--routes', file, '--cors', 'https://app.test']);
  t.is((await client(t).connect('orders', front.http).place(TEA)).total, 1300);
  const response = await fetch(`${front.http}/levels/TEA-001`, { headers: { origin: 'https://app.test' } });
  t.deepEqual(await response.json(), { sku: 'TEA-001', available: 498 });
  t.is(response.headers.get('access-control-allow-origin'), 'https://app.test');
});

test('--registry announces what is hosted, finds what is not, and leaves on SIGTERM', async (t) => {
  const registry = await listening(t, ['registry', '--tcp', '0']);
  const shop = shopOf(t);
  const serving = (only) => listening(t, ['serve', shop, '--only', only, '--tcp', '0', '--registry', registry.tcp]);
  const [back, front] = await Promise.all([serving('stock,catalog'), serving('orders')]);
  const services = client(t);
  t.is((await services.connect('orders', front.tcp).place(TEA)).total, 1300);

  const { list } = services.connect('registry', registry.tcp);
  t.like(await list({ name: 'stock' }), [{ version: '1.2.0', address: back.tcp }]);
  back.child.kill();
  t.is(await back.exited, 0);
  t.deepEqual((await list()).map(({ name }) => name), ['orders']);
});

test('SIGTERM lets a running call finish, runs the close hooks, and ends a process that has a timer', async (t) => {
  const folder = folderOf(t, { 'probe.mjs': probe(1) });
  const served = await listening(t, ['serve', folder, '--http', '0']);
  const { release } = await hold(client(t).connect('probe', served.http), folder);
  served.child.kill();
  await until(async () => (await fetch(`${served.http}/health`)).status === 503);
  t.is(await release(), 'released');
  t.is(await served.exited, 0);
  t.regex(served.output.stdout, /closed/);
});

test('--instances replaces one that dies, and SIGHUP replaces all without a failed call', async (t) => {
  const folder = folderOf(t, { 'probe.mjs': probe(1) });
  const served = await listening(t, ['serve', folder, '--http', '0', '--tcp', '0', '--instances', '2']);
  const pids = new Set();
  const meet = (count) => until(async () => pids.add((await who(t, served.tcp)).pid).size === count, 60_000);
  await meet(2);
  process.kill([...pids][0], 'SIGKILL');
  await served.prints(/ended \(SIGKILL\); starting another/);
  await meet(3);

  // The held call keeps its instance draining, while connections that cannot retry keep coming.
  const { release, pid } = await hold(client(t).connect('probe', served.tcp), folder);
  const health = () => new Promise((resolve, reject) => {
    get(`${served.http}/health`, { agent: false }, (response) => resolve(response.resume().statusCode))
      .on('error', reject);
  });
  writeFileSync(join(folder, 'probe.mjs'), probe(2));
  const steady = client(t).connect('probe', served.http);
  served.child.kill('SIGHUP');
  const failures = [];
  const calling = () => steady.who().catch((error) => void failures.push(error));
  await until(async () => (await calling(), (await who(t, served.tcp)).version === 2), 60_000);
  await until(async () => {
    const turns = [];
    for (let turn = 0; turn < 6; turn++) turns.push(await calling().then(() => who(t, served.tcp)));
    return turns.every((each) => each.pid !== pid);
  }, 60_000);
  t.deepEqual([await health(), await health(), await health()], [200, 200, 200]);
  t.is(await release(), 'released');
  await until(async () => (await calling(), /Restarted/.test(served.output.stderr)), 60_000);
  t.deepEqual(failures, []);
  t.deepEqual([(await who(t, served.tcp)).version, (await who(t, served.tcp)).version], [2, 2]);

  served.child.kill();
  t.is(await served.exited, 0);
  t.is(served.output.stdout.match(/^closed/gm).length, 4);
  t.is(served.output.stdout.match(/^Serving/gm).length, 1);
});

test('--watch waits for broken code to be mended, reloads, and keeps what runs while the code is broken', async (t) => {
  const file = join(folderOf(t, { 'probe.mjs': '\nexport const setup = );' }), 'probe.mjs');
  const watching = startNode(t, [CLI, 'serve', file, '--tcp', '0', '--watch']);
  await watching.prints(/probe\.mjs:2 cannot be loaded[^]*Waiting for a change/);
  writeFileSync(file, probe(1));
  const [url] = await watching.prints(/tcp:\/\/\S+(?=\n)/);

  writeFileSync(file, 'export const setup = () => { throw new Error("No database"); };');
  await watching.prints(/No database[^]*carries on/);
  t.is((await who(t, url)).version, 1);
  writeFileSync(file, probe(2));
  await until(async () => (await who(t, url)).version === 2, 60_000);
  watching.child.kill();
  t.is(await watching.exited, 0);
});

test('a server that cannot start says why on one line', async (t) => {
  const folder = folderOf(t, { 'empty.mjs': 'export const a = 1;', 'probe.mjs': 'export const setup = (s) => {};' });
  const port = new URL((await listening(t, ['serve', folder, '--tcp', '0'])).tcp).port;
  for (const [args, status, reason] of [
    [[folder, '--tcp', port], 1, /Port \d+ .* is in use/],
    [[folder, '--tcp', port, '--instances', '2'], 1, /Port \d+ .* is in use/],
    [[join(folder, 'empty.mjs'), '--tcp', '0'], 1, /empty\.mjs has no setup export/],
    [[shopOf(t), '--only', 'orders', '--tcp', '0'], 1, /"orders" failed to start: it needs the service "catalog"/],
    [[folder, '--tcp', '0', '--connect', `probe=tcp://localhost:${port}`], 1, /both hosted and connected/],
    [[folder, '--tcp', '0', '--connect', 'tcp://me:secret@localhost?a=b'], 1, /^signalyard: Write --connect NAME=URL/],
    [[folder, '--tcp', '0', '--routes', 'routes.json'], 1, /--routes needs an HTTP port/],
    [[folder, '--http', '80a'], 2, /"80a" is not a port/],
  ]) refused(t, await run(t, ['serve', ...args]), status, reason);
});
