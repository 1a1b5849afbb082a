import { readFileSync } from 'node:fs';
import { ServiceError } from 'signalyard';
import { freshNamespace } from '../support/brokers.js';
import { CLI, startNode } from '../support/processes.js';
import { until } from '../support/waiting.js';
import { connected, listening } from './behaviours.js';

const STORED = readFileSync(new URL('fixtures/event-with-id.json', import.meta.url), 'utf8');

/** Runs the command line with `input` as its standard input. */
export async function command(t, args, input = '') {
  const { child, exited, output } = startNode(t, [CLI, ...args]);
  child.stdin.end(input);
  return { status: await exited, ...output };
}

export async function listed(t, url, ...flags) {
  const { status, stdout, stderr } = await command(t, ['dead-letters', 'list', url, 'ledger', ...flags]);
  t.is(status, 0, stderr);
  return stdout.split('\n').filter(Boolean).map((line) => JSON.parse(line));
}

/** A setup that notes `handler:name:data` in `seen` for each of these subscriptions. */
export const subscribing = (seen, ...names) => (s) => names.reduce((scope, name) => (
  scope.event(name, s.Any(), async (data, { event }) => seen.push(`${name}:${event.name}:${data}`))), s);

/** Declares what holds on every broker for those who deploy and operate a system. See `behaves` for the arguments. */
export function operates(test, broker, raw, { backoff = 50 } = {}) {
  test("an event's id is the same for every subscriber, and through retries, dead letters and replays", async (t) => {
    const { url, namespace } = freshNamespace(broker(), { attempts: 2, backoff, eventField: 'type' });
    const [ledger, mail] = [[], []];
    let isLocked = true;
    const noting = (seen, fails) => (s) => s.event('placed', { by: s.String() }, async ({ by }, { event }) => {
      seen.push({ by, id: event.id });
      if (fails()) throw new ServiceError('Locked', { type: 'conflict' });
    });
    const { errors } = await listening(t, url, {
      ledger: noting(ledger, () => isLocked), mail: noting(mail, () => false),
    });
    await connected(t, url, ['ledger']).emit('placed', { by: 'code' }, { meta: { token: 'hunter2' } });
    const emitted = await command(t, ['emit', url, 'placed', '{"by":"hand"}', '--id', 'örder 1']);
    t.like(emitted, { status: 0, stdout: 'örder 1\n' });
    await raw.toSubscribers(namespace, 'placed', 'ledger', '{"signalyard":1,"event":"placed","data":{"by":"0.1"}}');
    for (const body of Array(2).fill('{"type":"placed","by":"till"}')) await raw.toInbox(namespace, 'ledger', body);
    await raw.toInbox(namespace, 'ledger', 'no \u0085 event');
    await until(() => errors.length === 6);

    const letters = await listed(t, url);
    const events = letters.filter(({ event }) => event);
    t.deepEqual(events.map(({ data }) => data.by).sort(), ['0.1', 'code', 'hand', 'till', 'till']);
    t.is(new Set(events.map(({ id }) => id)).size, 5);
    t.like(events.find(({ id }) => id === 'örder 1'), { event: 'placed', reason: 'conflict: Locked', attempts: 2 });
    t.is(letters.find(({ event }) => !event).body, 'no \u0085 event');
    t.notRegex(JSON.stringify(letters), /hunter2/);

    // They all fail again, and the replay must still end.
    const replayed = await command(t, ['dead-letters', 'replay', url, 'ledger']);
    t.like(replayed, { status: 0, stdout: 'Replayed 6 dead letters\n' });
    await until(() => errors.length === 12);
    isLocked = false;
    t.like(await command(t, ['dead-letters', 'replay', url, 'ledger', '--event', 'placed']), { status: 0 });
    await until(() => ledger.length === 25);
    for (const { id, data: { by } } of events) {
      t.is(ledger.filter((seen) => seen.id === id && seen.by === by).length, 5, by);
      if (by === 'code' || by === 'hand') t.deepEqual(mail.filter((seen) => seen.by === by), [{ by, id }]);
    }

    const refused = await command(t, ['dead-letters', 'purge', url, 'ledger']);
    t.is(refused.status, 1);
    t.regex(refused.stderr, /^Delete 1 dead letter of ledger for good\?.*\n.*Nothing was deleted/);
    const purged = await command(t, ['dead-letters', 'purge', url, 'ledger'], 'y\n');
    t.like(purged, { status: 0, stdout: 'Deleted 1 dead letter\n' });
    t.deepEqual(await raw.deadLetters(namespace, 'ledger'), []);
  });

  test('a stored event with an id is handled under that id', async (t) => {
    const { url, namespace } = freshNamespace(broker());
    const seen = [];
    await listening(t, url, {
      ledger: (s) => s.event('placed', s.Any(), async (data, { event }) => seen.push([data, event])),
    });
    await raw.toSubscribers(namespace, 'placed', 'ledger', STORED);
    t.deepEqual(await until(() => seen[0]), [7, { name: 'placed', id: 'order-7' }]);
  });

  test('a letter stays if its copy is not confirmed, and a misspelt service is an error', async (t) => {
    const { url, namespace } = freshNamespace(broker());
    const { server, errors } = await listening(t, url, { ledger: subscribing([], 'placed') });
    await raw.toInbox(namespace, 'ledger', 'nonsense');
    await until(() => errors.length === 1);
    await server.close();
    await raw.deleteInbox(namespace, 'ledger');
    for (const service of ['ledger', 'legder']) {
      const { status, stderr } = await command(t, ['dead-letters', 'replay', url, service]);
      t.is(status, 1);
      t.regex(stderr, new RegExp(`Replayed 0 dead letters.*${service} has no inbox`));
      t.notRegex(stderr, /porter|hunter2/);
    }
    t.like(await until(async () => (await raw.deadLetters(namespace, 'ledger'))[0]), { body: 'nonsense' });
  });

  test("'*' gets just the events without a handler, and loses none when one gets its own", async (t) => {
    const { url } = freshNamespace(broker(), raw.quick);
    const [audit, mail] = [[], []];
    const { server } = await listening(t, url, { audit: subscribing(audit, '*', 'placed') });
    await listening(t, url, { mail: subscribing(mail, 'paid') });
    const services = connected(t, url, ['audit'], { onError: (error) => t.fail(error.message) });
    for (const name of ['placed', 'paid', 'order.lost']) await services.emit(name, 1);
    await until(() => audit.length === 3 && mail.length === 1);
    await server.close();

    await services.emit('paid', 2);
    await listening(t, url, { audit: subscribing(audit, '*', 'placed', 'paid') });
    for (const name of ['paid', 'last']) await services.emit(name, 3);
    await until(() => audit.includes('*:last:3') && audit.length >= 6);
    t.deepEqual(audit.sort(), [
      '*:last:3', '*:order.lost:1', '*:paid:1', 'paid:paid:2', 'paid:paid:3', 'placed:placed:1',
    ]);
  });

  test('a subscription that is added in a rolling deploy gets all its events, and none is dead-lettered', async (t) => {
    const { url } = freshNamespace(broker());
    const seen = [];
    const old = await listening(t, url, { ledger: subscribing(seen, 'placed') });
    const fresh = await listening(t, url, { ledger: subscribing(seen, 'placed', 'shipped') });
    const services = connected(t, url, ['ledger']);
    await Promise.all(Array.from({ length: 20 }, (_, index) => services.emit(index % 2 ? 'placed' : 'shipped', index)));
    await until(() => seen.length + old.errors.length === 20);
    t.deepEqual([new Set(seen).size, old.errors, fresh.errors], [20, [], []]);
  });

  test('an event that nobody subscribes to is confirmed, and warned of once', async (t) => {
    const { url } = freshNamespace(broker());
    const warnings = [];
    await listening(t, url, { ledger: subscribing([], 'placed') });
    const services = connected(t, url, ['ledger'], { onError: (error) => warnings.push(error.message) });
    for (const name of ['placed', 'palced', 'palced', 'placed', 'last']) await services.emit(name);
    await until(() => warnings.some((warning) => warning.includes('"last"')) && warnings.length >= 2);
    t.deepEqual(warnings.map((warning) => /"(.*)" reached nobody/.exec(warning)[1]).sort(), ['last', 'palced']);
  });

  test('a closed client holds no process open, however long it may idle', async (t) => {
    const { url } = freshNamespace(broker(), { idleTimeout: 3_600_000 });
    await listening(t, url, { echo: (s) => s.on('it', s.Any(), (data) => data).event('placed', {}, () => {}) });
    const { exited, output } = startNode(t, ['--input-type=module', '-e', `
      import { Services } from 'signalyard';
      const services = Services();
      console.log(await services.connect('echo', process.argv[1]).it(1));
      await services.emit('placed');
      await services.close();
    `, url]);
    t.is(await exited, 0, output.stderr);
    t.is(output.stdout, '1\n');
  });
}
