import { AsyncLocalStorage } from 'node:async_hooks';
import { EventEmitter, on, once } from 'node:events';
import { type Call, guard, ServiceError, type Scope } from '../index.js';

/** An async context such as an application keeps. */
export const tenant = new AsyncLocalStorage<string>();

const member = guard('member', async ({ meta: { authorization } }) => (
  typeof authorization === 'string' && { member: authorization }));
const owner = member.and('owner', ({ context }) => context.member === 'owner');

class Account {
  readonly id = 1;
  readonly password = 'hunter2';

  toJSON(): object {
    return { id: this.id };
  }
}

/** What the service under test has been through, and a way for a check to hold a handler up. */
export class Witness {
  /** What reached the server's `onError`. */
  readonly errors: unknown[] = [];
  /** What handlers have noted, in order. */
  readonly notes: string[] = [];
  /** What the handler of the event `timed` has been told. */
  readonly events: { name: string; id: string; timeLeft: number }[] = [];
  /** The items that the endless stream has produced. */
  produced = 0;
  /** The source of the quiet stream, which gives each `item` event. */
  readonly feed = new EventEmitter();
  readonly #events = new EventEmitter().setMaxListeners(0);

  note(what: string): void {
    this.notes.push(what);
    this.#events.emit('note');
  }

  /** Resolves once any of these has been noted. */
  async sees(...wanted: string[]): Promise<void> {
    while (!wanted.some((what) => this.notes.includes(what))) await once(this.#events, 'note');
  }
}

/** The service that the conformance suite calls. */
export function specimen(s: Scope, ready: () => void, witness: Witness): void {
  const named = { name: s.String() };
  /** Runs until the check notes `release <name>`. */
  const released = (name: string) => witness.sees(`release ${name}`, 'release all');
  /** Ends at an abort too. */
  const hold = async ({ name }: { name: string }, { abortSignal }: Call): Promise<string> => {
    abortSignal.addEventListener('abort', () => witness.note(`${abortSignal.reason.type} ${name}`));
    witness.note(`start ${name}`);
    await Promise.race([released(name), once(abortSignal, 'abort')]);
    return name;
  };
  const cycle: Record<string, unknown> = {};
  cycle.self = cycle;

  s.on('echo', s.Any({ opt: true, nullable: true }), (data) => data)
    .on('typed', { when: s.Date(), bytes: s.Binary(), count: s.Integer({ default: 1 }) }, ({ when, bytes, count }) => (
      { next: new Date(when.getTime() + 1), reversed: bytes.reverse(), count }))
    .on('change', { list: s.Array([s.Any()]) },
      ({ list }) => list.map((item) => Object.assign(item as object, { seen: true })))
    .on('callback', named, ({ name }, callback) => void setImmediate(callback, null, name))
    .on('refuse', {}, () => Promise.reject(new ServiceError('No', { type: 'sold_out', code: 7, data: { left: 0 } })))
    .on('crash', {}, () => Promise.reject(new Error('the password is hunter2')))
    .on('unsendable', { kind: s.String() }, ({ kind }) => (kind === 'cycle' ? cycle : { count: 1n }))
    .on('large', { length: s.Integer() }, ({ length }) => 'x'.repeat(length))
    .on('relay', { signal: s.String(), data: s.Any({ opt: true }) }, async ({ signal, data }, call) => (
      call.remote(s.name, signal, data)))
    .on('context', {}, async (_data, { method, meta, source, deadline, trace }) => (
      { method, meta, source, timeLeft: deadline - Date.now(), trace }))
    .on('note', named, ({ name }) => witness.note(name))
    .on('hold', named, hold)
    .on('single', named, hold, { concurrency: { limit: 1, queue: 1 } })
    .on('progress', named, async (data, call) => {
      for (const percent of [10, 50, 90]) call.update({ percent });
      return hold(data, call);
    })
    .on('count', { to: s.Integer(), thenFail: s.Boolean({ default: false }) }, async function* ({ to, thenFail }) {
      for (let number = 1; number <= to; number++) yield number;
      if (thenFail) throw new ServiceError('Out of numbers', { type: 'conflict' });
    }, { result: s.Integer() })
    .on('endless', {}, async function* () {
      try {
        while (++witness.produced) yield 'x'.repeat(16 * 1024);
      } finally {
        witness.note('endless ended');
      }
    })
    .on('quiet', {}, () => {
      const items = on(witness.feed, 'item');
      witness.note('start quiet');
      return items;
    })
    .on('stubborn', named, async (data, call) => {
      await hold(data, call);
      await released(data.name);
      witness.note(`end ${data.name}`);
    })
    .on('impatient', named, async (data, call) => {
      const inner = call.remote(s.name, 'hold', data);
      await released('impatient');
      return inner;
    })
    .on('tenant', {}, () => tenant.getStore())
    .on('account', {}, () => new Account() as never, { result: s.Obj({ '*': s.Any() }) })
    .on('titled', { title: s.String({ min: 1 }) }, ({ title }) => title)
    .vocabulary({ title: s.String({ trim: true }) })
    .on('member', {}, (_data, { context }) => context, { guard: member })
    .on('owner', named, ({ name }) => name, { guard: owner })
    .on('guarded', {}, (data) => data)
    .on('forecast', { city: s.String() }, ({ city }) => `Rain in ${city}`, { pattern: { get: 'weather' } })
    .filter('signedIn', { token: s.String() }, ({ token }) => token === 'secret' && { user: 'known' })
    .policy([{ filters: ['signedIn'], only: ['guarded'] }])
    .event('happened', named, ({ name }) => witness.note(`event ${name}`))
    .event('timed', {}, (_data, { event, deadline }) => {
      witness.events.push({ ...event!, timeLeft: deadline - Date.now() });
      witness.note(`timed ${witness.events.length}`);
    });
  ready();
}
