// What must work between the release and today's code, in both directions and on every channel.
//
// To add a case, add an entry. `serve(s, { server, signalyard })` is the setup function of the service `subject`, on a
// server of its own. `call(subject, { services, signalyard })` runs in another process, and throws if it finds a fault.
// `signalyard` is that side's version of the package, so use only what the release has.
import { deepStrictEqual as same, ok, rejects } from 'node:assert';
import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { until } from '../support/waiting.js';

export const CHANNELS = ['HTTP', 'TCP', 'WebSocket'];

/** Longer than Node keeps an idle HTTP connection. */
const IDLE = 7000;
const upTo = (count) => Array.from({ length: count }, (_, at) => at);

/** Declares `noted`, which gives what has been pushed to the list that this returns. */
function notes(s) {
  const noted = [];
  s.on('noted', {}, () => noted);
  return noted;
}
const isNoted = (subject, note) => until(async () => (await subject.noted()).includes(note));

export const CASES = {
  'values arrive unchanged, alone and many at once': {
    serve: (s) => s.on('echo', s.Any(), (data) => data),
    async call(subject) {
      const values = [{ text: '煎茶 🍵\n"', list: [1.5, null, false], big: 'x'.repeat(200_000) }, [1, [2]], 'text', 0];
      for (const value of values) same(await subject.echo(value), value);
      same(await Promise.all(upTo(100).map((n) => subject.echo({ n }))), upTo(100).map((n) => ({ n })));
    },
  },

  'errors keep their type, code, data and origin': {
    serve: (s, { signalyard: { ServiceError } }) => s
      .on('refuse', {}, () => Promise.reject(new ServiceError('None left', { type: 'empty', code: 7, data: { n: 0 } })))
      .on('crash', {}, () => Promise.reject(new Error('hunter2')))
      .on('strict', { n: s.Integer() }, () => 'ok'),
    async call(subject) {
      const refusal = { message: 'None left', type: 'empty', code: 7, data: { n: 0 }, origin: 'subject.refuse' };
      await rejects(subject.refuse(), { name: 'ServiceError', ...refusal });
      await rejects(subject.crash(), ({ type, message }) => type === 'internal' && !message.includes('hunter2'));
      await rejects(subject.strict({ n: 'x' }), ({ code, data }) => code === -32602 && data.issues[0].path[0] === 'n');
      await rejects(subject.absent(), { type: 'unknown_signal' });
    },
  },

  'meta, source, trace and deadline reach the handler': {
    serve: (s) => s.on('show', {}, async (_data, { meta, source, trace, deadline }) => (
      { meta, name: source.name, trace: trace.traceparent, left: deadline - Date.now() })),
    async call(subject) {
      const meta = { authorization: 'Bearer token', nested: { n: 1 } };
      const traceparent = `00-${'a'.repeat(32)}-${'b'.repeat(16)}-01`;
      const { left, ...seen } = await subject.show({}, { meta, trace: { traceparent }, timeout: 600_000 });
      same(seen, { meta, name: 'caller', trace: traceparent });
      ok(left > 500_000 && left < 601_000, `${left} ms left`);
    },
  },

  'a stream arrives in order, as items or as an array, and may end in an error': {
    serve: (s, { signalyard: { ServiceError } }) => s.on('count', { fails: s.Boolean() }, async function* ({ fails }) {
      yield* upTo(200);
      if (fails) throw new ServiceError('Cut short', { type: 'conflict' });
    }),
    async call(subject) {
      same(await subject.count({ fails: false }), upTo(200));
      const items = [];
      const read = async (fails) => {
        for await (const item of subject.count.stream({ fails })) items.push(item);
      };
      await read(false);
      await rejects(read(true), { type: 'conflict' });
      same(items, [...upTo(200), ...upTo(200)]);
    },
  },

  'leaving a stream ends its generator': {
    serve(s) {
      const noted = notes(s);
      s.on('endless', {}, async function* () {
        try {
          for (;;) yield await sleep(5, 'item');
        } finally {
          noted.push('ended');
        }
      });
    },
    async call(subject) {
      for await (const item of subject.endless.stream({}, { timeout: 600_000 })) if (item) break;
      await isNoted(subject, 'ended');
    },
  },

  'updates and a head arrive before the result': {
    serve: (s) => s.on('work', {}, async (_data, call) => {
      call.head({ status: 201 });
      upTo(3).forEach((step) => call.update({ step }));
      return 'done';
    }),
    async call(subject) {
      const seen = [];
      seen.push(await subject.work({}, { onHead: (head) => seen.push(head), onUpdate: ({ step }) => seen.push(step) }));
      same(seen, [{ status: 201 }, 0, 1, 2, 'done']);
    },
  },

  'cancelling a call aborts its handler, and a timeout ends one': {
    serve(s) {
      const noted = notes(s);
      s.on('wait', { name: s.String() }, async ({ name }, { abortSignal }) => {
        noted.push(`${name} started`);
        await once(abortSignal, 'abort');
        noted.push(`${name} aborted`);
      });
    },
    async call(subject) {
      const controller = new AbortController();
      const options = { abortSignal: controller.signal, timeout: 600_000 };
      const ended = rejects(subject.wait({ name: 'first' }, options), { type: 'cancelled' });
      await Promise.all([ended, isNoted(subject, 'first started').then(() => controller.abort())]);
      await isNoted(subject, 'first aborted');
      await rejects(subject.wait({ name: 'second' }, { timeout: 100 }), { type: 'timeout' });
    },
  },

  'notifications and events run once, with their meta': {
    serve(s) {
      const noted = notes(s);
      const note = async ({ text }, { meta }) => void noted.push(`${text} from ${meta.from}`);
      s.on('note', { text: s.String() }, note).event('happened', { text: s.String() }, note);
    },
    async call(subject, { services }) {
      await services.notify('subject', 'note', { text: 'notification' }, { meta: { from: 'a' } });
      await services.emit('happened', { text: 'event' }, { meta: { from: 'b' } });
      await until(async () => (await subject.noted()).length >= 2);
      same((await subject.noted()).sort(), ['event from b', 'notification from a']);
    },
  },

  'the description is understood, and patterns are found by it': {
    serve: (s) => s.on('find', { kind: s.String() }, () => 'found', { pattern: { kind: 'tea' } }),
    async call(_subject, { services }) {
      same((await services.describe('subject')).methods.map(({ name }) => name), ['subject.find']);
      same(await services.invoke({ kind: 'tea' }), 'found');
    },
  },

  'a closing server answers its running call, and later ones are unavailable': {
    serve: (s, { server }) => s.on('ping', {}, () => 'pong').on('close', {}, () => {
      void server.close();
      return sleep(300, 'finished');
    }),
    async call(subject) {
      same(await subject.close(), 'finished');
      await rejects(subject.ping(), { type: 'unavailable' });
    },
  },

  'a link works after it was idle': {
    serve: (s) => s.on('ping', {}, () => 'pong'),
    async call(subject) {
      same(await subject.ping(), 'pong');
      await sleep(IDLE);
      same(await subject.ping(), 'pong');
    },
  },

  'a call outlasts a silence on its link': {
    serve: (s) => s.on('slow', {}, () => sleep(IDLE, 'done')),
    call: async (subject) => same(await subject.slow(), 'done'),
  },
};
