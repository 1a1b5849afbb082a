import { ServiceError } from '../protocol/errors.js';
import { LONGEST_TIMER } from '../runtime/deadlines.js';
import type { Begin, Pool, QueryResult } from './types.js';

/** The sole use of one connection. Statements that come as a list take one round trip, where the driver allows. */
export interface Session {
  /** The transaction of an ORM. */
  readonly own?: { tx: unknown };
  query(text: string, values?: unknown[]): Promise<QueryResult>;
  /** Starts the transaction, and gives the rows of each statement. */
  begin(statements: string[]): Promise<QueryResult['rows'][]>;
  commit(statements: string[]): Promise<void>;
  /** Rolls back what has not been committed, and gives the connection up. It never rejects, and may be repeated. */
  end(): Promise<void>;
}

/** Milliseconds for a connection to show that it can be used again. */
const ROLLBACK_TIMEOUT = 1000;
/** The SQLSTATEs of a lost connection, a deadlock or a conflict, a full server, a shutdown and a demoted primary. */
const PASSING = /^(?:08|40|53|57P|25P03|25006)/;

export async function poolSession(pool: Pool): Promise<Session> {
  const client = await pool.connect();
  // A connection that breaks emits an error, which would end the process. Its statements fail too.
  const ignore = (): void => {};
  client.on('error', ignore);
  let last: Promise<unknown> = Promise.resolve();
  let running = 0;
  let isOpen = false;
  let isBroken = false;
  let ending: Promise<void> | undefined;
  const send = (text: string, values?: unknown[]) => {
    running++;
    const sent = last.then(() => client.query(text, values)).finally(() => running--).catch((cause: unknown) => {
      const error = failureOf(cause);
      isBroken ||= error !== cause;
      throw error;
    });
    last = sent.catch(ignore);
    return sent;
  };
  const script = async (statements: string[]) => {
    if (ending) throw new ServiceError('The transaction was given up', { type: 'unavailable' });
    return [await send(statements.join(';\n'))].flat() as QueryResult[];
  };
  const end = async (): Promise<void> => {
    if (!isBroken && (isOpen || running > 0)) {
      await within(ROLLBACK_TIMEOUT, send('ROLLBACK')).catch(() => (isBroken = true));
    }
    if (!isBroken) client.off('error', ignore);
    client.release(isBroken);
  };
  return {
    query: async (text, values) => resultOf([await send(text, values)].flat().at(-1)),
    async begin(statements) {
      isOpen = true;
      return (await script(['BEGIN', ...statements])).slice(1).map(({ rows }) => rows);
    },
    async commit(statements) {
      await script([...statements, 'COMMIT']);
      isOpen = false;
    },
    end: () => (ending ??= end()),
  };
}

/** What a driver that runs a transaction around a function offers in it. */
type Inside = Pick<Session, 'own' | 'query'> & { run(statement: string): Promise<QueryResult['rows']> };

/** A session for PGlite or an ORM, whose transaction lasts as long as the function that it is given. */
export function heldSession(
  transaction: (hold: (inside: Inside) => Promise<void>) => PromiseLike<unknown>,
): Promise<Session> {
  return new Promise<Session>((resolve, reject) => {
    let isEntered = false;
    const outcome: Promise<unknown> = (async () => transaction((inside) => new Promise((commit, rollBack) => {
      if (isEntered) throw new Error('The transaction was begun again. Turn the retries of its ORM off');
      isEntered = true;
      let isOver = false;
      const script = async (statements: string[]) => {
        const results = [];
        for (const statement of statements) {
          if (isOver) throw new ServiceError('The transaction was given up', { type: 'unavailable' });
          results.push(await inside.run(statement));
        }
        return results;
      };
      resolve({
        ...inside,
        begin: script,
        async commit(statements) {
          await script(statements);
          commit();
          await outcome;
          // A rollback that came first resolves too, in an ORM that swallows its reason.
          if (isOver) throw new ServiceError('The transaction was given up', { type: 'unavailable' });
        },
        async end() {
          isOver = true;
          rollBack(new Error('Rolled back'));
          await outcome.catch(() => {});
        },
      });
    })))();
    const misuse = 'The function given to using() must call run, and return its promise';
    outcome.then(() => reject(new TypeError(misuse)), reject);
  });
}

export function ormSession(begin: Begin<unknown>): Promise<Session> {
  return heldSession((hold) => begin((tx, sql) => {
    const run = async (text: string, values: unknown[] = []) => {
      const rows = await sql(text, values);
      if (Array.isArray(rows)) return rows;
      throw new TypeError('The sql function of using() must resolve to a list of rows');
    };
    const query = (text: string, values?: unknown[]) => run(text, values).then((rows) => resultOf({ rows }));
    return hold({ own: { tx }, run, query });
  }));
}

export function resultOf(given: { rows: unknown[]; rowCount?: number | null; affectedRows?: number }): QueryResult {
  const { rows, rowCount, affectedRows } = given;
  return { rows, rowCount: rowCount ?? (affectedRows || rows.length) };
}

/** `unavailable` for a failure that another try may not meet. A mistake in a statement stays as it is. */
export function failureOf(cause: unknown): unknown {
  const { severity, code } = Object(cause) as { severity?: string; code?: string };
  const isMistake = severity ? !PASSING.test(code ?? '') : cause instanceof TypeError || cause instanceof ServiceError;
  return isMistake ? cause : outage(cause);
}

/** Callers are not told the reason, which may name hosts and users. */
export function outage(cause: unknown): ServiceError {
  return new ServiceError('The database is unavailable', { type: 'unavailable', cause });
}

export async function within<Value>(
  milliseconds: number,
  work: Promise<Value>,
  late = (): Error => outage(new Error(`no answer came within ${milliseconds} ms`)),
): Promise<Value> {
  let timer: NodeJS.Timeout;
  return new Promise<Value>((resolve, reject) => {
    timer = setTimeout(() => reject(late()), Math.min(milliseconds, LONGEST_TIMER));
    work.then(resolve, reject);
  }).finally(() => clearTimeout(timer));
}
