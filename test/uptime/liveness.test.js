import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import test from 'ava';
import { startRelay } from '../chaos/relay.js';
import { client, host } from '../support/hosting.js';
import { startNode } from '../support/processes.js';
import { until } from '../support/waiting.js';
import { outcome, SCHEMES, startBackend } from './backends.js';

/** Serves in this process, behind a relay. */
async function relayed(t, scheme) {
  const runs = [];
  const run = ({ name }) => runs.push(name) && name;
  const { server } = await host(t, {
    work: (s) => s.on('read', { name: s.String() }, run, { idempotent: true }).on('write', { name: s.String() }, run),
  });
  const relay = await startRelay((await (scheme === 'tcp' ? server.listenTCP() : server.listenHTTP())).port);
  t.teardown(relay.close);
  return { relay, runs, url: `${scheme}://127.0.0.1:${relay.port}` };
}

for (const scheme of SCHEMES) {
  test(`${scheme}: after a link goes silent, new calls take a new one, and a write is not sent again`, async (t) => {
    const { relay, runs, url } = await relayed(t, scheme);
    const work = client(t).connect('work', url);
    await work.write({ name: 'first' });
    await sleep(100);
    relay.forget();
    const lost = outcome(work.write({ name: 'lost' }, { timeout: 6000 }));
    await until(() => work.write({ name: 'later' }, { timeout: 500 }));
    t.is(await lost, 'timeout');
    t.false(runs.includes('lost'));
  });

  test(`${scheme}: a server that is busy for seconds answers its calls, and runs each once`, async (t) => {
    const backend = await startBackend(t);
    const work = client(t).connect('work', backend.url(scheme));
    await work.read();
    await Promise.all([work.block({ time: 4000 }), work.write(), sleep(500).then(() => work.write())]);
    await work.write();
    t.is((await backend.counts()).ran, 5);
  });

  test(`${scheme}: a frozen backend gets no new call, however long it stays so, and comes back`, async (t) => {
    const [frozen, other] = await Promise.all([startBackend(t, 'frozen'), startBackend(t, 'other')]);
    const work = client(t).connect('work', `${frozen.url(scheme)},${other.url(scheme)}`);
    await until(async () => await work.read() === 'frozen');
    frozen.child.kill('SIGSTOP');
    // Those that it was sent are sent to the other too.
    t.deepEqual(await Promise.all([work.read(), work.read(), work.read()]), ['other', 'other', 'other']);
    // This outlasts a dial, which gives up after ten seconds.
    const calls = [];
    while (calls.length < 60) calls.push(await sleep(200, work.write({}, { timeout: 5000 }).catch(String)));
    t.deepEqual([...new Set(await Promise.all(calls))], ['other']);
    frozen.child.kill('SIGCONT');
    await until(async () => await work.write() === 'frozen');
  });

  test(`${scheme}: a file that a frozen backend was asked for comes whole from another`, async (t) => {
    const [frozen, other] = await Promise.all([startBackend(t, 'frozen'), startBackend(t, 'other')]);
    const work = client(t).connect('work', `${frozen.url(scheme)},${other.url(scheme)}`);
    await until(async () => await work.read() === 'frozen');
    frozen.child.kill('SIGSTOP');
    const sizes = [10, 10, 2_000_000, 2_000_000];
    const sizeOf = async (bytes) => (await (await work.file({ bytes })).arrayBuffer()).byteLength;
    t.deepEqual(await Promise.all(sizes.map(sizeOf)), sizes);
  });

  test(`${scheme}: a client whose calls to a frozen server have ended keeps no process alive`, async (t) => {
    const backend = await startBackend(t);
    const { exited, output } = startNode(t, ['--input-type=module', '-e', `
      import { Services } from 'signalyard';
      const work = Services().connect('work', '${backend.url(scheme)}');
      await work.read();
      process.kill(${backend.child.pid}, 'SIGSTOP');
      const calls = [500, 3000].map((timeout) => work.write({}, { timeout }).catch(({ type }) => type));
      console.log(...await Promise.all(calls));`]);
    t.is(await Promise.race([exited, sleep(28_000, 'still running', { ref: false })]), 0);
    t.is(output.stdout, 'timeout timeout\n');
  });
}

for (const scheme of ['tcp', 'ws']) {
  test(`${scheme}: an idempotent call on a silent link is answered over a new one`, async (t) => {
    const { relay, runs, url } = await relayed(t, scheme);
    const services = client(t);
    const work = services.connect('work', url);
    await work.read({ name: 'first' });
    relay.forget();
    const [description, name] = await Promise.all([services.describe('work'), work.read({ name: 'second' })]);
    t.deepEqual([description.methods.length, name, runs], [2, 'second', ['first', 'second']]);
  });

  test(`${scheme}: calls that wait for a dial to a frozen backend go to another`, async (t) => {
    const [frozen, other] = await Promise.all([startBackend(t, 'frozen'), startBackend(t, 'other')]);
    frozen.child.kill('SIGSTOP');
    const connect = (services) => [services, services.connect('work', `${frozen.url(scheme)},${other.url(scheme)}`)];
    const [[, work], [notifier]] = [connect(client(t)), connect(client(t))];
    const options = { timeout: 9000 };
    const write = () => work.write({}, options);
    await Promise.all([write(), write(), notifier.notify('work', 'write', {}, options)]);
    await until(async () => (await other.counts()).ran === 3);
    frozen.child.kill('SIGCONT');
    await sleep(300);
    t.is((await frozen.counts()).ran, 0);
  });
}

test('with no other backend to go to, a call waits for the dial to a frozen one', async (t) => {
  const backend = await startBackend(t);
  backend.child.kill('SIGSTOP');
  const call = client(t, { retry: false }).connect('work', `${backend.url('tcp')},${backend.url('ws')}`).write();
  await sleep(6000);
  backend.child.kill('SIGCONT');
  t.is(await call, 'only');
});

test('a slow backend gets under a twentieth of the calls', async (t) => {
  const urls = await Promise.all([1000, 2, 2].map(async (delay) => {
    const { server } = await host(t, { work: (s) => s.on('read', {}, () => sleep(delay, delay)) });
    return (await server.listenTCP()).url;
  }));
  const work = client(t).connect('work', urls.join());
  const answers = [];
  await Promise.all(Array.from({ length: 16 }, async () => {
    while (answers.length < 1500) answers.push(await work.read());
  }));
  t.true(answers.filter((delay) => delay > 2).length < 75);
});

test('a long call over HTTP carries a heartbeat, and its answer is still plain JSON', async (t) => {
  const beaten = new EventTarget();
  const { server } = await host(t, { work: (s) => s.on('wait', {}, () => once(beaten, 'beat').then(() => 'done')) });
  const body = JSON.stringify({ jsonrpc: '2.0', id: 1, method: 'work.wait' });
  const response = await fetch((await server.listenHTTP()).url, { method: 'POST', body });
  beaten.dispatchEvent(new Event('beat'));
  t.is((await response.json()).result, 'done');
});
