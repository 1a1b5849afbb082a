import { connect, createServer } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import test from 'ava';
import { client, host } from '../support/hosting.js';
import { freePort } from '../support/ports.js';
import { startNode } from '../support/processes.js';
import { until } from '../support/waiting.js';
import { listening, sampler } from './wire.js';

const listen = (server, scheme, port) => (scheme === 'tcp' ? server.listenTCP({ port }) : server.listenHTTP({ port }));

for (const scheme of ['http', 'tcp', 'ws']) {
  test(`${scheme}: a server that is down is unavailable, with address and cause, until it returns`, async (t) => {
    const port = await freePort();
    const remote = client(t).connect('sampler', `${scheme}://127.0.0.1:${port}`);
    const error = await t.throwsAsync(remote.echo(1));
    t.like(error, { type: 'unavailable', code: -32003, origin: 'sampler.echo' });
    t.regex(error.message, new RegExp(`127.0.0.1:${port}.*ECONNREFUSED`));
    await listen((await host(t, { sampler })).server, scheme, port);
    t.is(await remote.echo(2), 2);
  });

  test(`${scheme}: a dropped link rejects each pending call once, and nothing dials again`, async (t) => {
    let running = 0;
    const { server } = await host(t, { stuck: (s) => s.on('wait', {}, (_data, _done) => void running++) });
    const { port } = await listen(server, scheme);
    const links = [];
    const relay = createServer((socket) => links.push(socket.pipe(connect(port).on('error', () => {})).pipe(socket)));
    const remote = client(t, { retry: false }).connect('stuck', `${scheme}://127.0.0.1:${await listening(t, relay)}`);
    const calls = Array.from({ length: 50 }, () => remote.wait().catch(({ type }) => type));
    await until(() => running === 50);
    for (const socket of links) socket.destroy();
    t.deepEqual(await Promise.all(calls), Array(50).fill('unavailable'));
    await sleep(300);
    t.deepEqual([links.length, running], [1, 50]);
  });

  test(`${scheme}: closing during a dial rejects the call, which is never sent`, async (t) => {
    const log = [];
    const { server } = await host(t, { sampler: (s, ready) => sampler(s, ready, log) });
    const services = client(t);
    const call = services.connect('sampler', `${scheme}://localhost:${(await listen(server, scheme)).port}`)
      .note({ text: 'lost' });
    await Promise.all([t.throwsAsync(call, { message: 'The client is closed' }), services.close()]);
    await sleep(200);
    t.deepEqual(log, []);
  });

  test(`${scheme}: idle connections do not delay a shutdown, and keep no process alive`, async (t) => {
    const { server } = await host(t, { sampler });
    const { port } = await listen(server, scheme);
    const url = `${scheme}://localhost:${port}`;
    const program = `import { Services } from 'signalyard';
      console.log(await Services().connect('sampler', '${url}').slow({ ms: 50 }));`;
    const caller = startNode(t, ['--input-type=module', '-e', program]);
    t.deepEqual([await caller.exited, caller.output.stdout], [0, 'late\n']);

    const silent = connect(port).on('error', () => {});
    t.teardown(() => silent.destroy());
    await client(t).connect('sampler', url).echo(1);
    await t.notThrowsAsync(server.close({ timeout: Infinity }));
  });
}

test('calls to a server that drops every connection share few dials', async (t) => {
  let dials = 0;
  const port = await listening(t, createServer((socket) => socket.destroy(void dials++)));
  const remote = client(t, { retry: false }).connect('sampler', `tcp://127.0.0.1:${port}`);
  const outcomes = await Promise.allSettled(Array.from({ length: 500 }, () => remote.echo(1)));
  t.deepEqual(new Set(outcomes.map(({ reason }) => reason.type)), new Set(['unavailable']));
  t.true(dials <= 4, `${dials} dials`);
});

for (const scheme of ['tcp', 'ws']) {
  test(`${scheme}: a notification that crosses the news of draining still runs`, async (t) => {
    const log = [];
    const { server } = await host(t, { sampler: (s, ready) => sampler(s, ready, log) });
    const services = client(t);
    await services.connect('sampler', `${scheme}://localhost:${(await listen(server, scheme)).port}`).echo(1);
    await Promise.all([server.close(), services.notify('sampler', 'note', { text: 'just in time' })]);
    t.deepEqual(log, ['just in time']);
  });
}
