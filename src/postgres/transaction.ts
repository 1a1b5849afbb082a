import { detailOf, ServiceError } from '../protocol/errors.js';
import { exceedsBytes, tooLarge } from '../protocol/limits.js';
import type { HeldEvent } from '../protocol/messages.js';
import { Payload } from '../protocol/payload.js';
import { LONGEST_TIMER, now } from '../runtime/deadlines.js';
import { assertSameData, encodeAnswer, type Ending, replayAnswer, withinLimits } from '../server/once/answers.js';
import { awaitFirst, endingOf } from '../server/once/once.js';
import type { Invocation } from '../server/running/invocation.js';
import type { Proceed } from '../server/running/step.js';
import type { Connections } from './connections.js';
import { failureOf, outage, type Session, within } from './sessions.js';
import { after, literal } from './tables.js';
import type { Begin, Queryable } from './types.js';

/** Milliseconds past a call's deadline, after which the database ends a transaction whose process has gone silent. */
const GRACE = 5000;
const UNIQUE_VIOLATION = '23505';

/** What the calls of one signal share. */
export interface Plan {
  readonly connections: Connections;
  readonly begin: Begin<unknown> | undefined;
  readonly service: string;
  /** Milliseconds for which an answer is kept. */
  readonly keep: number;
  /** The transaction of each call whose handler is running. */
  readonly open: WeakMap<object, Queryable>;
  committed(hasEvents: boolean): void;
}

/** A call's transaction. Its key is locked in the round trip of `BEGIN`, and recorded in that of `COMMIT`. */
export class CallTransaction {
  readonly #events: string[] = [];
  /** The key has an expired record, which has to make way. */
  #isStale = false;
  #isOver = false;

  constructor(private readonly plan: Plan, private readonly invocation: Invocation) {}

  /** Resolves to the handler's result once that is committed, or to the first answer for its key. */
  async run(next: Proceed, data: unknown): Promise<unknown> {
    const { plan: { connections, begin }, invocation } = this;
    for (let looks = 0; ; looks++) {
      if (invocation.aborted) throw invocation.aborted;
      const session = await this.#reported(connections.session(begin));
      try {
        const record = await this.#reported(within(connections.timeout, this.#begin(session)));
        if (record === 'free') return await this.#finish(session, await this.#handle(session, next, data));
        if (record !== 'running') return replayAnswer(record, invocation);
      } finally {
        await session.end();
      }
      // A repeat waits without a connection, so that many of them cannot use the pool up.
      await awaitFirst(invocation, looks);
    }
  }

  async #begin(session: Session): Promise<'free' | 'running' | { fingerprint: string; answer: string }> {
    const { plan: { connections: { tables, isEmbedded } }, invocation: { once, expires } } = this;
    const patience = Math.min(Math.ceil(Math.max(expires - now(), 0)) + GRACE, LONGEST_TIMER);
    // The record is read by a statement of its own, which sees what was committed before the lock was had.
    const results = await session.begin([
      ...isEmbedded ? [] : [`SET LOCAL idle_in_transaction_session_timeout = ${patience}`],
      ...once ? [
        `SELECT pg_try_advisory_xact_lock(${tables.lockOf(once.key)}) AS locked`,
        `SELECT fingerprint, answer, expires > now() AS live FROM ${tables.once} WHERE key = ${literal(once.key)}`,
        'SAVEPOINT signalyard',
      ] : [],
    ]);
    if (!once) return 'free';
    const [[{ locked }], [record]] = results.slice(-3);
    this.#isStale = record?.live === false;
    if (!record?.live) return locked ? 'free' : 'running';
    assertSameData(record.fingerprint, this.invocation);
    return record.answer === null ? 'running' : record;
  }

  async #handle(session: Session, next: Proceed, data: unknown): Promise<Ending> {
    const { plan: { open }, invocation } = this;
    if (invocation.outbox) throw new Error(`Middleware ran ${invocation.method} twice at once, in two transactions`);
    const tx: Queryable = {
      query: async (text, values) => {
        this.#assertOpen();
        return session.query(text, values);
      },
    };
    const abandon = (): void => {
      this.#isOver = true;
      void session.end();
    };
    // An ORM might run the rest of an aborted handler's statements outside any transaction, so its own stays open.
    if (!session.own) invocation.adopt({ abandon });
    invocation.onAbandoned(abandon);
    invocation.context.tx = session.own ? session.own.tx : tx;
    invocation.outbox = { client: invocation.outbound.client, add: (event) => this.#hold(event) };
    open.set(invocation, tx);
    const ending = await endingOf(next, data, invocation);
    this.#isOver = true;
    invocation.outbox = undefined;
    open.delete(invocation);
    return ending;
  }

  #assertOpen(): void {
    const { aborted, method } = this.invocation;
    if (this.#isOver) throw aborted ?? new Error(`The transaction of ${method} has ended: await all work that uses it`);
  }

  /** An event that could never be sent fails now, while there is a handler to hear of it. */
  #hold(event: HeldEvent): void {
    this.#assertOpen();
    const { limits } = this.invocation.settings;
    const text = JSON.stringify(new Payload(event, limits).value);
    if (exceedsBytes(text, limits.messageBytes)) throw tooLarge('messageBytes', limits);
    if (event.to.length > 0) this.#events.push(text);
  }

  async #finish(session: Session, handled: Ending): Promise<unknown> {
    const { plan: { connections: { tables }, service, keep, committed }, invocation } = this;
    const { once, aborted } = invocation;
    if (aborted) throw handled.failed ? handled.error : aborted;
    const ending = withinLimits(handled, invocation);
    const answer = once && encodeAnswer(ending, invocation);
    if (ending.failed && answer === undefined) throw ending.error;

    const events = ending.failed ? [] : this.#events.map((event) => `(${literal(service)}, ${literal(event)})`);
    const statements = ending.failed ? ['ROLLBACK TO SAVEPOINT signalyard'] : [];
    if (events.length > 0) statements.push(`INSERT INTO ${tables.outbox} (service, event) VALUES ${events.join()}`);
    if (once) {
      const key = literal(once.key);
      if (this.#isStale) statements.push(`DELETE FROM ${tables.once} WHERE key = ${key} AND expires <= now()`);
      statements.push(`INSERT INTO ${tables.once} (key, fingerprint, answer, expires)
        VALUES (${key}, ${literal(once.fingerprint)}, ${literal(answer!)}, ${after(keep)})`);
    }
    // If the handler has swallowed a statement's error, COMMIT alone would roll back and say nothing.
    await this.#reported(session.commit(statements.length > 0 ? statements : ['SELECT 1']).catch((error) => {
      // Under a stricter isolation, the key's first run can commit unseen. The next attempt finds its answer.
      const isSecond = error?.code === UNIQUE_VIOLATION && error.table === 'signalyard_once';
      throw isSecond ? outage(error) : failureOf(error);
    }));
    committed(events.length > 0);
    if (ending.failed) throw ending.error;
    return ending.result;
  }

  /** A caller hears only that the database is unavailable, so `onError` is told why. */
  #reported<Value>(work: Promise<Value>): Promise<Value> {
    const { invocation } = this;
    return work.catch((cause: unknown) => {
      if (cause instanceof ServiceError && cause.cause && !invocation.aborted) {
        invocation.report(new Error(`The transaction of ${invocation.method} failed: ${detailOf(cause)}`, { cause }));
      }
      throw cause;
    });
  }
}
