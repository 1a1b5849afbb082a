import assert from 'node:assert/strict';
import { setTimeout as sleep } from 'node:timers/promises';
import { type Check, collect, failure } from './check.js';

const TRACE = { traceparent: `00-${'a'.repeat(32)}-${'b'.repeat(16)}-01`, tracestate: 'vendor=1' };

/** How calls run and end: deadlines, cancellation, progress, streams and closing. */
export const callChecks: Check[] = [
  {
    title: 'the handler sees meta, source, trace and the time left',
    async run({ specimen, name }) {
      const seen = await specimen.context({}, { meta: { tenant: 'é' }, trace: TRACE, timeout: 20_000 });
      assert.deepEqual([seen.method, seen.meta.tenant, seen.trace], [`${name}.context`, 'é', TRACE]);
      assert.deepEqual([seen.source.name, seen.source.pid], ['conformance', process.pid]);
      assert.ok(seen.timeLeft > 0 && seen.timeLeft <= 20_010, `${seen.timeLeft} ms were left`);
    },
  },
  {
    title: "a handler's own calls inherit its deadline and trace, but not meta",
    async run({ specimen }) {
      const options = { meta: { tenant: 'a' }, trace: TRACE, timeout: 20_000 };
      const seen = await specimen.relay({ signal: 'context' }, options);
      assert.deepEqual([seen.meta, seen.trace], [{}, TRACE]);
      assert.ok(seen.timeLeft <= 20_010, `${seen.timeLeft} ms were left`);
    },
  },
  {
    title: 'a slow call holds up no other',
    async run({ specimen, witness }) {
      const slow = specimen.hold({ name: 'slow' });
      assert.equal(await specimen.echo('quick'), 'quick');
      witness.note('release slow');
      assert.equal(await slow, 'slow');
    },
  },
  {
    title: 'a notification runs its handler',
    async run({ services, name, witness }) {
      assert.equal(await services.notify(name, 'note', { name: 'noted' }), undefined);
      await witness.sees('noted');
    },
  },
  {
    title: 'an event reaches its subscriber',
    needs: 'events',
    async run({ services, name, witness }) {
      await services.emit('happened', { name });
      await witness.sees(`event ${name}`);
    },
  },
  {
    title: 'a timeout fails the call and aborts the handler',
    async run({ specimen, witness }) {
      await specimen.echo('the channel is open');
      await failure(specimen.hold({ name: 'a' }, { timeout: 750 }), 'timeout');
      await witness.sees('timeout a', 'cancelled a');
    },
  },
  {
    title: 'an abort reaches the handler and the calls that it made, and spares the call beside it',
    needs: 'cancellation',
    async run({ specimen, witness }) {
      const controller = new AbortController();
      const aborted = specimen.relay({ signal: 'hold', data: { name: 'a' } }, { abortSignal: controller.signal });
      const spared = specimen.hold({ name: 'b' });
      await Promise.all([witness.sees('start a'), witness.sees('start b')]);
      controller.abort();
      await failure(aborted, 'cancelled');
      await witness.sees('cancelled a');
      witness.note('release b');
      assert.equal(await spared, 'b');
    },
  },
  {
    title: 'a call that is given up before the channel is open is never sent',
    async run({ specimen, witness }) {
      const controller = new AbortController();
      const call = specimen.note({ name: 'given up' }, { abortSignal: controller.signal });
      controller.abort();
      await failure(call, 'cancelled');
      await specimen.note({ name: 'wanted' });
      assert.deepEqual(witness.notes, ['wanted']);
    },
  },
  {
    title: 'closing the client rejects what is pending, and aborts its handler',
    needs: 'disconnection',
    async run({ services, specimen, witness }) {
      const pending = failure(specimen.hold({ name: 'a' }), 'cancelled');
      await witness.sees('start a');
      await Promise.all([services.close(), pending, witness.sees('cancelled a')]);
      await failure(specimen.echo(1), 'cancelled');
    },
  },
  {
    title: 'past its concurrency and its queue, a signal is overloaded',
    async run({ specimen, witness }) {
      const first = specimen.single({ name: 'a' });
      await witness.sees('start a');
      const others = ['b', 'c'].map((name) => specimen.single({ name }));
      await failure(Promise.race(others), 'overloaded');
      for (const name of 'abc') witness.note(`release ${name}`);
      const outcomes = await Promise.allSettled([first, ...others]);
      assert.equal(outcomes.filter(({ status }) => status === 'fulfilled').length, 2);
    },
  },
  {
    title: 'progress arrives in order, while the call is running',
    needs: 'pushes',
    async run({ specimen, witness }) {
      const seen: number[] = [];
      const onUpdate = ({ percent }: { percent: number }) => seen.push(percent) === 3 && witness.note('release a');
      assert.equal(await specimen.progress({ name: 'a' }, { onUpdate }), 'a');
      assert.deepEqual(seen, [10, 50, 90]);
    },
  },
  {
    title: 'a stream gives its items in order, and a plain call gives them as one array',
    async run({ specimen }) {
      const numbers = Array.from({ length: 100 }, (_, index) => index + 1);
      assert.deepEqual(await collect(specimen.count.stream({ to: 100 })), numbers);
      assert.deepEqual(await specimen.count({ to: 100 }), numbers);
      await failure(specimen.endless(), 'too_large');
    },
  },
  {
    title: 'a stream that fails gives its items first',
    needs: 'pushes',
    async run({ specimen }) {
      const items: unknown[] = [];
      await failure(collect(specimen.count.stream({ to: 3, thenFail: true }), items), 'conflict');
      assert.deepEqual(items, [1, 2, 3]);
    },
  },
  {
    title: 'a reader that stops holds the producer back, and leaving the loop ends it',
    needs: 'pushes',
    async run({ specimen, witness }) {
      const items = specimen.endless.stream();
      await items.next();
      // Socket buffers may hold some megabytes; an unchecked producer never comes to rest.
      for (let before = -1; before !== witness.produced; await sleep(100)) {
        before = witness.produced;
        assert.ok(before < 4000, `${before} items were produced for a reader that took one`);
      }
      assert.equal(await specimen.echo('other calls go on'), 'other calls go on');
      await items.return?.();
      await witness.sees('endless ended');
    },
  },
  {
    title: 'a closing server answers the calls that are running',
    async run({ server, specimen, witness }) {
      const running = specimen.hold({ name: 'a' });
      await witness.sees('start a');
      const closing = server.close();
      await sleep(20);
      witness.note('release a');
      assert.equal(await running, 'a');
      await closing;
    },
  },
  {
    title: 'a closing server aborts at its timeout, and is then unavailable',
    needs: 'unavailability',
    async run({ server, specimen, witness }) {
      const running = failure(specimen.hold({ name: 'a' }), 'unavailable');
      await witness.sees('start a');
      await Promise.all([server.close({ timeout: 20 }), running, witness.sees('unavailable a')]);
      await failure(specimen.echo(1), 'unavailable');
    },
  },
];
