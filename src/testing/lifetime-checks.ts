import assert from 'node:assert/strict';
import { once } from 'node:events';
import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises';
import { type Check, collect, failure, MESSAGE_BYTES } from './check.js';

/** What a call holds and for how long, and that its end harms no other. */
export const lifetimeChecks: Check[] = [
  {
    title: 'a stream that is read to its end gives its connection back',
    needs: 'pushes',
    async run({ specimen, resources }) {
      const streams = 12;
      await specimen.echo('the channel is open');
      const before = resources.sockets;
      for (let turn = 0; turn < streams; turn++, await nextTurn()) await collect(specimen.count.stream({ to: 40 }));
      // A pool may grow a little. A leak takes a socket a stream, and two if both ends are in this process.
      const opened = resources.sockets - before;
      assert.ok(opened < streams, `${opened} sockets were opened for ${streams} streams, one after the other`);
    },
  },
  {
    title: 'a quiet stream is closed when its reader leaves',
    needs: 'cancellation',
    async run({ specimen, witness }) {
      const items = specimen.quiet.stream();
      const waiting = items.next();
      await witness.sees('start quiet');
      await Promise.all([once(witness.feed, 'removeListener'), items.return?.()]);
      assert.deepEqual([(await waiting).done, witness.feed.listenerCount('item')], [true, 0]);
    },
  },
  {
    title: 'a handler whose caller has left delays onClose until it ends',
    needs: 'cancellation',
    async run({ server, specimen, name, witness }) {
      await server.add(`${name}-hook`, (s) => s.onClose(() => witness.note('closed')));
      const controller = new AbortController();
      const call = failure(specimen.stubborn({ name: 'a' }, { abortSignal: controller.signal }), 'cancelled');
      await witness.sees('start a');
      controller.abort();
      await Promise.all([call, witness.sees('cancelled a')]);
      const closing = server.close();
      await sleep(20);
      witness.note('release a');
      await closing;
      assert.deepEqual(witness.notes.slice(-2), ['end a', 'closed']);
    },
  },
  {
    title: 'a caller that leaves causes no unhandled rejection in a handler that has yet to await its own call',
    needs: 'cancellation',
    async run({ specimen, name, witness }) {
      const unhandled: unknown[] = [];
      const note = (error?: { origin?: string }) => error?.origin === `${name}.hold` && unhandled.push(error);
      const controller = new AbortController();
      const call = failure(specimen.impatient({ name: 'a' }, { abortSignal: controller.signal }), 'cancelled');
      await witness.sees('start a');
      process.on('unhandledRejection', note);
      controller.abort();
      await Promise.all([call, witness.sees('cancelled a')])
        .then(() => nextTurn())
        .finally(() => process.off('unhandledRejection', note));
      assert.deepEqual(unhandled, []);
    },
  },
  {
    title: 'an oversized notification or a wrong option fails alone',
    async run({ services, specimen, name, witness }) {
      const running = specimen.hold({ name: 'a' });
      await witness.sees('start a');
      await failure(services.notify(name, 'note', { name: 'x'.repeat(MESSAGE_BYTES) }), 'too_large');
      await assert.rejects(specimen.echo(1, { timeout: -1 }), TypeError);
      witness.note('release a');
      assert.equal(await running, 'a');
    },
  },
  {
    title: 'a notification that closes the server has run once, and is not sent again',
    async run({ server, services, name, witness }) {
      server.use((_data, _call, next) => next().finally(() => void server.close()));
      await services.notify(name, 'note', { name: 'ran' });
      await witness.sees('ran');
      await server.close();
      assert.deepEqual(witness.notes, ['ran']);
    },
  },
];
