import { appendFileSync, readFileSync } from 'node:fs';
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { inspect } from 'node:util';
import { freshNamespace } from '../support/brokers.js';
import { startNode } from '../support/processes.js';
import { until } from '../support/waiting.js';
import { connected, listening, noting } from './behaviours.js';

const CONSUMER = fileURLToPath(new URL('consumer.js', import.meta.url));
/** Enough for each fault to meet a hundred in flight. The chaos run has the long form. */
const EVENTS = 1500;

/**
 * Declares the tests that share one crash of the broker, since it is slow to start. `consumers(namespace)` counts
 * those who wait for the events of `ledger`.
 */
export function survives(test, broker, { quick, consumers }) {
  test('no confirmed event is lost to a killed consumer and a crash of the broker', async (t) => {
    const midCall = await holdCallAndEvent(t, broker(), quick);
    const absent = await emitToAbsentService(t, broker());
    const { url } = freshNamespace(broker(), quick);
    const folder = await mkdtemp(join(tmpdir(), 'signalyard-events-'));
    t.teardown(() => rm(folder, { recursive: true }));
    const file = join(folder, 'handled');
    appendFileSync(file, '');
    const handled = () => readFileSync(file, 'utf8').split('\n').slice(0, -1);
    const [doomed, survivor] = [1, 2].map(() => startNode(t, [CONSUMER, url, file]));
    await Promise.all([doomed.prints(/listening/), survivor.prints(/listening/)]);

    const services = connected(t, url, ['ledger']);
    const confirmed = new Set();
    let [next, refused] = [0, 0];
    // An event that is refused is not emitted again, so a second copy cannot make up for a lost one.
    const emitting = Promise.all(Array.from({ length: 100 }, async () => {
      while (confirmed.size < EVENTS) {
        const id = next++;
        await services.emit('placed', { id }).then(() => {
          confirmed.add(String(id));
          if (confirmed.size === EVENTS * 0.3) doomed.child.kill('SIGKILL');
          if (confirmed.size === EVENTS * 0.6) void broker().kill();
        }, (error) => {
          refused++;
          t.is(error.type, 'unavailable');
          return sleep(500);
        });
      }
    }));
    await until(() => confirmed.size >= EVENTS * 0.6, 90_000);
    await broker().kill();
    await midCall.whileDown();
    await broker().start();
    await emitting;

    const missing = () => {
      const seen = new Set(handled());
      return [...confirmed].filter((id) => !seen.has(id));
    };
    await until(() => sleep(200).then(() => missing().length === 0), 60_000).catch(() => {});
    t.deepEqual(missing(), []);
    t.true(refused > 0);
    const repeats = handled().length - new Set(handled()).size;
    t.log(`${confirmed.size} confirmed, ${refused} refused, ${repeats} handled again`);
    t.notRegex(survivor.output.stderr, /porter|hunter2|dead-lettered/);
    await midCall.afterwards(consumers);
    await absent.returns();
  });
}

/** Emits an event to a subscriber that has never had one, and is down until after the crash. */
async function emitToAbsentService(t, broker) {
  const { url } = freshNamespace(broker);
  const seen = [];
  await (await listening(t, url, { ledger: noting(seen) })).server.close();
  await connected(t, url, ['ledger']).emit('placed', { id: 1 });
  return {
    async returns() {
      await listening(t, url, { ledger: noting(seen) });
      t.is((await until(() => seen[0])).id, 1);
    },
  };
}

/** Starts a call and an event that are still running when the broker goes down. */
async function holdCallAndEvent(t, broker, quick) {
  const { url, namespace } = freshNamespace(broker, quick);
  const seen = [];
  let [release, isCalled] = [undefined, false];
  const held = new Promise((resolve) => (release = resolve));
  const { errors } = await listening(t, url, {
    ledger: (s) => noting(seen, () => held)(s).on('hold', {}, () => ((isCalled = true), held)),
  }, { timeout: 200_000 });
  const services = connected(t, url, ['ledger'], { retry: false });
  const call = t.throwsAsync(services.remote('ledger', 'hold', {}, { timeout: 200_000 }));
  await services.emit('placed', { id: 1 });
  await until(() => isCalled && seen.length > 0);
  return {
    async whileDown() {
      t.is((await call).type, 'unavailable');
      const error = await t.throwsAsync(services.remote('ledger', 'hold'), { message: /0\.0\.1.* is unavailable/ });
      t.notRegex(inspect(error, { depth: 9 }), /porter|hunter2/);
    },
    async afterwards(consumers) {
      await until(() => seen.length > 1);
      // Only now does the first delivery end. Its acknowledgement must not go out on the new connection.
      release('done');
      t.is(await until(() => services.remote('ledger', 'hold')), 'done');
      t.true(seen[1].redelivered);
      t.is(await until(() => consumers(namespace)), 1);
      t.deepEqual(errors.map(({ type }) => type), ['unavailable']);
      t.notRegex(inspect(errors, { depth: 9 }), /porter|hunter2/);
    },
  };
}
