import assert from 'node:assert/strict';
import { type Check, failure, MESSAGE_BYTES } from './check.js';

const nested = (depth: number): unknown => (depth === 0 ? 1 : [nested(depth - 1)]);

/** What arrives: values, errors and limits. */
export const valueChecks: Check[] = [
  {
    title: 'every kind of JSON value arrives as it was sent',
    async run({ specimen }) {
      const values = [
        null, false, 0, '', -1.5e300, 'é 漢字 🙂 \u2028 \0 \ud800 "\n',
        [], [[1]], [{ a: 1 }], {}, { a: { b: [null] } },
      ];
      assert.deepEqual(await Promise.all(values.map((value) => specimen.echo(value))), values);
      assert.equal(await specimen.echo(), null);
    },
  },
  {
    title: 'dates and binary data travel as text, and defaults are filled in',
    async run({ specimen }) {
      const result = await specimen.typed({ when: new Date(0), bytes: Buffer.from([1, 2, 255]) });
      assert.deepEqual(result, { next: '1970-01-01T00:00:00.001Z', reversed: '/wIB', count: 1 });
    },
  },
  {
    title: 'caller and handler share no object, and data is taken as it was when the call was made',
    async run({ specimen }) {
      const list = [{ id: 1 }];
      const call = specimen.change({ list });
      list[0].id = 2;
      assert.deepEqual(await call, [{ id: 1, seen: true }]);
      assert.deepEqual(list, [{ id: 2 }]);
    },
  },
  {
    title: '__proto__ and constructor are ordinary keys, and unknown as signals',
    async run({ services, name, specimen }) {
      const text = '{"__proto__":{"polluted":true},"constructor":1}';
      assert.equal(JSON.stringify(await specimen.echo(JSON.parse(text))), text);
      assert.equal('polluted' in {}, false);
      for (const signal of ['constructor', '__proto__', 'then']) {
        await failure(services.remote(name, signal), 'unknown_signal');
      }
    },
  },
  {
    title: 'many calls at once each get their own answer',
    async run({ specimen }) {
      const names = Array.from({ length: 200 }, (_, index) => `call ${index}`);
      assert.deepEqual(await Promise.all(names.map((name) => specimen.callback({ name }))), names);
    },
  },
  {
    title: 'invalid data is refused with the path of each issue',
    async run({ specimen, name }) {
      const call = specimen.typed({ when: 'soon', bytes: '', extra: 1 });
      const { code, origin, data } = await failure(call, 'invalid_params');
      assert.deepEqual([code, origin], [-32602, `${name}.typed`]);
      const { issues } = data as { issues: { path: string[] }[] };
      assert.deepEqual(issues.map(({ path }) => path), [['when'], ['extra']]);
    },
  },
  {
    title: 'a ServiceError keeps its message, type, code, data and origin, across a hop too',
    async run({ specimen, name }) {
      for (const call of [() => specimen.refuse(), () => specimen.relay({ signal: 'refuse' })]) {
        const { message, code, data, origin } = await failure(call(), 'sold_out');
        assert.deepEqual([message, code, data, origin], ['No', 7, { left: 0 }, `${name}.refuse`]);
      }
    },
  },
  {
    title: 'an unexpected error is masked, and onError gets the original',
    async run({ specimen, witness }) {
      const { message, data } = await failure(specimen.crash(), 'internal');
      assert.doesNotMatch(message + JSON.stringify(data), /hunter2/);
      assert.match(String(witness.errors[0]), /hunter2/);
    },
  },
  {
    title: 'a value that JSON cannot hold fails its own call, and not its neighbours',
    async run({ specimen }) {
      const outcomes = await Promise.all([
        failure(specimen.unsendable({ kind: 'cycle' }), 'internal'),
        failure(specimen.unsendable({ kind: 'bigint' }), 'internal'),
        failure(specimen.echo({ count: 1n }), 'invalid_params'),
        specimen.echo('fine'),
      ]);
      assert.equal(outcomes[3], 'fine');
    },
  },
  {
    title: 'data or a result past a limit fails its own call, naming the option',
    async run({ specimen }) {
      const [request, result, deep, near, nearlyDeep] = await Promise.all([
        failure(specimen.echo('é'.repeat(MESSAGE_BYTES * 0.6)), 'too_large'),
        failure(specimen.large({ length: MESSAGE_BYTES }), 'too_large'),
        failure(specimen.echo(nested(129)), 'too_large'),
        specimen.large({ length: MESSAGE_BYTES - 200 }),
        specimen.echo(nested(128)),
      ]);
      for (const { message } of [request, result]) assert.match(message, /limits\.messageBytes/);
      assert.match(deep.message, /limits\.depth/);
      assert.deepEqual([near.length, nearlyDeep], [MESSAGE_BYTES - 200, nested(128)]);
    },
  },
  {
    title: 'policy guards a signal, and what a filter grants cannot be forged',
    async run({ specimen }) {
      await failure(specimen.guarded({ token: 'guess' }), 'forbidden');
      assert.deepEqual(await specimen.guarded({ token: 'secret', user: 'forged' }), { user: 'known' });
    },
  },
  {
    title: 'a result schema reveals nothing that toJSON hides',
    async run({ specimen }) {
      assert.deepEqual(await specimen.account(), { id: 1 });
    },
  },
  {
    title: "a word and a signal's schema both hold",
    async run({ specimen }) {
      assert.equal(await specimen.titled({ title: ' a ' }), 'a');
      await failure(specimen.titled({ title: '  ' }), 'invalid_params');
    },
  },
  {
    title: 'a policy with a wrong name serves nothing',
    async run({ server, specimen, witness }) {
      server.filter('nobody', () => false).policy([{ filters: ['nobody'], only: ['typo.*'] }]);
      await assert.rejects(specimen.note({ name: 'served' }), { type: /^(unavailable|internal)$/ });
      assert.deepEqual(witness.notes, []);
    },
  },
  {
    title: 'the description is served, and invoke routes by its patterns',
    async run({ services, server, name }) {
      assert.deepEqual(await services.describe(name), server.describe());
      assert.equal(await services.invoke({ get: 'weather', city: 'Oslo' }), 'Rain in Oslo');
    },
  },
];
