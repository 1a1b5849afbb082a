import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import test from 'ava';
import { LocalServiceClient } from 'signalyard';
import { conformance } from 'signalyard/testing';

const runOne = (pair) => conformance({ cleanupTimeout: 1000, ...pair })
  .find(({ title }) => title.startsWith('a notification runs')).run();

/** A pair whose server runs `start` when it listens, and undoes nothing. */
const leaving = (start) => ({
  async connect(server) {
    await server.listen({ listen: async () => (await start(), { url: 'leaky:', close() {} }) });
    return LocalServiceClient(server);
  },
});

async function listener(t) {
  const server = createServer((socket) => t.teardown(() => socket.destroy())).listen(0, '127.0.0.1');
  t.teardown(() => server.close());
  await once(server, 'listening');
  return server.address().port;
}

function timer(t) {
  const interval = setInterval(() => {}, 1000);
  t.teardown(() => clearInterval(interval));
}

test('the suite fails a pair that leaves a timer', async (t) => {
  await t.throwsAsync(runOne(leaving(() => timer(t))), { message: /Left over.*: timer$/ });
});

test('the suite fails a pair that leaves a listener', async (t) => {
  await t.throwsAsync(runOne(leaving(() => listener(t))), { message: /Left over.*: listener$/ });
});

test('the suite fails a pair that leaves a socket', async (t) => {
  const port = await listener(t);
  const dial = () => once(connect(port, '127.0.0.1').on('error', () => {}), 'connect');
  await t.throwsAsync(runOne(leaving(dial)), { message: /Left over.*: socket$/ });
});

test('the suite fails a pair that leaves a call in flight', async (t) => {
  const pair = {
    async connect(server) {
      await server.add('stuck', (s) => s.on('forever', {}, () => new Promise(() => {})));
      await server.services.notify('stuck', 'forever');
      return LocalServiceClient(server);
    },
  };
  await t.throwsAsync(runOne(pair), { message: /still in flight/ });
});

test('what the test itself starts, and what the checks beside it leave, does not fail a pair', async (t) => {
  await t.notThrowsAsync(runOne({
    cleanupTimeout: 15_000,
    async connect(server) {
      timer(t);
      await listener(t);
      return (await server.listenTCP()).url;
    },
  }));
});

test('a pair may say that it cannot clean up', async (t) => {
  await t.notThrowsAsync(runOne({ ...leaving(() => timer(t)), cannot: { cleanup: 'its timer is shared' } }));
});
