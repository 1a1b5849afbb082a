import assert from 'node:assert/strict';
import type { Middleware } from '../index.js';
import { type Check, collect, failure } from './check.js';
import { tenant } from './specimen.js';

const USERS = ['ada', 'bob', 'cy'];

const as = (authorization: string) => ({ meta: { authorization } });

/** Makes a call for each user in one tick, each in an async context of its own. */
const forEachUser = <Result>(call: (user: string) => Promise<Result>) => (
  Promise.all(USERS.map((user) => tenant.run(user, call, user))));

/** Holds a call of `method` for each user, and then has each one started by the end of the one before. */
function queueing(method: string): Middleware {
  const queue: (() => void)[] = [];
  return (_data, call, next) => (call.method !== method ? next() : new Promise((resolve) => {
    const start = () => resolve(next().finally(() => queue.shift()?.()));
    if (queue.push(start) === USERS.length) queue.shift()!();
  }));
}

/** Whom a call runs as: async context, guards, meta, and what middleware sees. */
export const contextChecks: Check[] = [
  {
    title: "a handler never runs in another caller's async context",
    async run({ specimen }) {
      await specimen.echo('the channel is open');
      const seen = await forEachUser((): Promise<string | null> => specimen.tenant());
      assert.deepEqual(seen.map((found, at) => found ?? USERS[at]), USERS);
    },
  },
  {
    title: "behind a queue, a handler keeps its own async context and forwards its own caller's token",
    async run({ server, specimen, name }) {
      server.use((_data, { meta }, next) => tenant.run(String(meta.authorization), next))
        .use(queueing(`${name}.tenant`))
        .use(queueing(`${name}.relay`));
      const [tenants, members] = await Promise.all([
        forEachUser((user) => specimen.tenant({}, as(user))),
        forEachUser((user) => specimen.relay({ signal: 'member' }, as(user))),
      ]);
      assert.deepEqual([tenants, members], [USERS, USERS.map((member) => ({ member }))]);
    },
  },
  {
    title: "onUpdate runs in its own caller's async context",
    needs: 'pushes',
    async run({ specimen, witness }) {
      await forEachUser(async (user) => {
        const seen: unknown[] = [];
        const onUpdate = () => seen.push(tenant.getStore()) === 3 && witness.note(`release ${user}`);
        await specimen.progress({ name: user }, { onUpdate });
        assert.deepEqual(seen, [user, user, user]);
      });
    },
  },
  {
    title: 'a guard refuses before validation, and no caller can write to the context',
    async run({ specimen }) {
      const [context, name] = await Promise.all([
        specimen.member({}, { meta: { authorization: 'ada', member: 'owner', context: { member: 'owner' } } }),
        specimen.owner({ name: 'mine' }, as('owner')),
        failure(specimen.owner({ name: 1 }), 'unauthorized'),
        failure(specimen.owner({ name: 1 }, as('ada')), 'forbidden'),
        failure(specimen.owner({ name: 1 }, as('owner')), 'invalid_params'),
      ]);
      assert.deepEqual([context, name], [{ member: 'ada' }, 'mine']);
    },
  },
  {
    title: "a hop forwards the meta that the server's client names, and the next call has none of it",
    async run({ specimen }) {
      const { meta } = await specimen.relay({ signal: 'context' }, { meta: { authorization: 'ada', locale: 'nb' } });
      assert.deepEqual(meta, { authorization: 'ada' });
      await failure(specimen.relay({ signal: 'member' }), 'unauthorized');
    },
  },
  {
    title: "what middleware writes into one caller's description reaches no other",
    async run({ server, services, name }) {
      server.use(async (_data, { meta }, next) => Object.assign(await next() as object, meta.mine));
      assert.ok('secret' in await services.describe(name, { meta: { mine: { secret: 1 } } }));
      assert.ok(!('secret' in await services.describe(name)));
    },
  },
  {
    title: "middleware changes a stream's items, whether the caller streams or takes the array",
    async run({ server, services, specimen }) {
      server.use((_data, call, next) => (call.mapItems(async (item) => item * 10), next()));
      assert.deepEqual(await specimen.count({ to: 3 }), [10, 20, 30]);
      services.use((_data, call, next) => (call.mapItems((item) => item + 1), next()));
      assert.deepEqual(await collect(specimen.count.stream({ to: 3 })), [11, 21, 31]);
    },
  },
  {
    title: "an event's handler is told its name and an id of its own, and gets the server's timeout",
    needs: 'events',
    async run({ services, witness }) {
      await Promise.all([1, 2].map(() => services.emit('timed', {}, { timeout: 15_000 })));
      await witness.sees('timed 2');
      const [first, second] = witness.events;
      assert.deepEqual([first.name, second.name, typeof first.id], ['timed', 'timed', 'string']);
      assert.notEqual(first.id, second.id);
      assert.ok(first.timeLeft > 15_010, `${first.timeLeft} ms were left`);
    },
  },
];
