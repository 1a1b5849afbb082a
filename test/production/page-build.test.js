// A page's build of the browser entry has small twins of some modules. Here both builds get the same inputs.
import { once } from 'node:events';
import { createServer } from 'node:http';
import { setImmediate as turn } from 'node:timers/promises';
import test from 'ava';
import * as onServer from 'signalyard/browser';
import * as inPage from '../../dist/src/browser.js';
import { client, host } from '../support/hosting.js';

/** A server that answers with the bytes of `linesFor(id)`, `step` of them at a time. */
async function answering(t, linesFor, step) {
  const server = createServer(async (request, response) => {
    const bytes = Buffer.from(linesFor(JSON.parse(Buffer.concat(await request.toArray())).id));
    response.writeHead(200, { 'content-type': 'application/x-ndjson' });
    for (let at = 0; at < bytes.length; at += step) await turn(response.write(bytes.subarray(at, at + step)));
    response.end();
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  t.teardown(() => server.close().closeAllConnections());
  return `http://127.0.0.1:${server.address().port}`;
}

const answer = (id, result) => JSON.stringify({ jsonrpc: '2.0', id, result });
const nested = (depth) => (depth === 0 ? '\\"[[[{{{\\' : [nested(depth - 1)]);

for (const [name, { Services }] of Object.entries({ 'in a page': inPage, 'on a server': onServer })) {
  test(`${name}: middleware sees a call, its progress reaches the caller, and an abort fires its signal`, async (t) => {
    const { server } = await host(t, {
      it: (s) => s.on('wait', {}, async (_data, { update, abortSignal }) => {
        update('waiting');
        await once(abortSignal, 'abort');
      }),
    });
    const seen = [];
    const services = Services().use((_data, call, next) => {
      if (call.meta.listens) call.abortSignal.onabort = () => seen.push('aborted');
      return next();
    });
    const it = services.connect('it', (await server.listenHTTP()).url);
    const job = services.start('it', 'wait', {}, { meta: { listens: true }, onUpdate: () => job.cancel() });
    t.like(await t.throwsAsync(job.result), { type: 'cancelled' });
    t.like(await t.throwsAsync(it.wait({}, { timeout: 30 })), { type: 'timeout' });
    t.deepEqual([job.status, seen], ['waiting', ['aborted']]);
  });

  test(`${name}: data is sent as JSON has it, and what JSON cannot hold is refused`, async (t) => {
    const { server } = await host(t, { it: (s) => s.on('echo', s.Any(), (data) => data) });
    const it = Services({ limits: { depth: 5 } }).connect('it', (await server.listenHTTP()).url);
    const data = { bytes: Buffer.from([1, 2]), when: new Date(0), gone: undefined, list: [NaN, () => {}] };
    t.deepEqual(await it.echo(data), { bytes: 'AQI=', when: '1970-01-01T00:00:00.000Z', list: [null, null] });
    t.deepEqual(await it.echo(nested(5)), nested(5));
    t.like(await t.throwsAsync(it.echo(nested(6))), { type: 'too_large', data: { limit: 'depth' } });
    await t.throwsAsync(it.echo({ big: 1n }), { message: /cannot be sent as JSON.*BigInt/ });
    await t.throwsAsync(it.echo(Object.assign(data, { data })), { message: /cannot be sent as JSON.*circular/ });
  });

  test(`${name}: lines are read however they are cut, and a bad one fails with its cause`, async (t) => {
    for (const step of [1, 7, 10_000]) {
      const ask = async (linesFor) => Services({ retry: false, limits: { messageBytes: 400, depth: 5 } })
        .connect('it', await answering(t, linesFor, step)).ask().catch(({ message }) => message);
      t.is(await ask((id) => `\uFEFF\r\n\n${answer(id, 'é字😀')}\r\n`), 'é字😀');
      t.is(await ask((id) => answer(id, 'no line end')), 'no line end');
      t.is(await ask((id) => `${answer(-5, 'a'.repeat(500))}\n${answer(id, 'next')}\n`), 'next');
      t.regex(await ask((id) => `${answer(id, 'a'.repeat(500))}\n`), /limits.messageBytes/);
      t.regex(await ask((id) => `${answer(id, '字'.repeat(200))}\n`), /limits.messageBytes/);
      t.regex(await ask((id) => `${answer(id, nested(20))}\n`), /limits.depth/);
      t.regex(await ask((id) => Buffer.from(`${answer(id, 'é')}\n`, 'latin1')), /not JSON-RPC/);
    }
  });

  test(`${name}: a call is sent again, waits without limit, times out, and ends with its client`, async (t) => {
    let runs = 0;
    const { server } = await host(t, {
      it: (s) => s.on('wait', {}, async (_data, { abortSignal }) => void await once(abortSignal, 'abort'))
        .on('flaky', {}, () => {
          if (++runs < 3) throw new inPage.ServiceError('Not yet', { type: 'unavailable' });
          return runs;
        }, { idempotent: true }),
    });
    const services = Services({ retry: { backoff: 1 } });
    const it = services.connect('it', (await server.listenHTTP()).url);
    const endless = t.throwsAsync(it.wait({}, { timeout: Infinity }));
    t.is(await it.flaky(), 3);
    t.like(await t.throwsAsync(it.wait({}, { timeout: 30 })), { type: 'timeout' });
    await services.close();
    t.like(await endless, { type: 'cancelled' });
  });
}

test("on a server, the browser entry's calls inherit from the handler that makes them", async (t) => {
  const { server } = await host(t, {
    back: (s) => s.on('ask', {}, (_data, { meta, deadline }) => [meta.user, deadline - Date.now() < 20_000]),
    front: (s) => s.on('ask', {}, () => back.ask({}, { forwardMeta: true })),
  });
  const { url } = await server.listenHTTP();
  const back = onServer.Services().connect('back', url);
  t.deepEqual(await client(t).connect('front', url).ask({}, { meta: { user: 'ada' }, timeout: 15_000 }), ['ada', true]);
});
