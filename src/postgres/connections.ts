import { ServiceError } from '../protocol/errors.js';
import { runInContext } from '../runtime/call-context.js';
import { heldSession, ormSession, outage, poolSession, resultOf, type Session, within } from './sessions.js';
import { Tables } from './tables.js';
import type { Begin, Embedded, Pool, PostgresOptions, QueryResult } from './types.js';

export type Driver = Pool | Embedded;
export type Source = Driver | (() => Driver | Promise<Driver>);

/** Hands out sessions of one database, which it opens and prepares on first use. */
export class Connections {
  readonly tables: Tables;
  readonly timeout: number;
  /** Resolves when the database is no longer waiting for its first use. */
  readonly used: Promise<void>;
  /** Known once it has been opened. */
  isEmbedded = false;
  #use!: () => void;
  #driver: Promise<Driver> | undefined;
  #prepared: Promise<Driver> | undefined;
  #held = 0;
  #isClosed = false;

  constructor(private readonly source: Source, private readonly options: PostgresOptions) {
    this.tables = new Tables(options.schema ?? 'signalyard');
    this.timeout = options.timeout ?? 5000;
    this.used = new Promise((resolve) => (this.#use = resolve));
    if (typeof source === 'function') return;
    this.#driver = Promise.resolve(checked(source));
    this.#use();
  }

  /** The caller must end the session. With `begin`, it is one of an ORM's. */
  async session(begin?: Begin<unknown>): Promise<Session> {
    const driver = await this.#ready();
    return this.#await(begin ? ormSession(begin) : sessionOf(driver));
  }

  /** Runs one statement by itself. */
  async query(text: string, values?: unknown[], timeout = this.timeout): Promise<QueryResult> {
    const driver = await this.#ready();
    const session = await this.#await(sessionOf(driver));
    try {
      const result = await within(timeout, session.query(text, values));
      if (isEmbedded(driver)) await session.commit([]);
      return result;
    } finally {
      await session.end();
    }
  }

  async close(): Promise<void> {
    if (this.#isClosed) return;
    this.#isClosed = true;
    if (typeof this.source !== 'function') return;
    await this.#prepared?.catch(() => {});
    const driver = await this.#driver?.catch(() => undefined);
    if (driver) await (isEmbedded(driver) ? driver.close() : driver.end());
  }

  /** What failed is tried again at the next use. */
  #ready(): Promise<Driver> {
    if (this.#isClosed) return Promise.reject(outage(new Error('it is closed')));
    return (this.#prepared ??= runInContext(undefined, () => this.#prepare()).catch((error: unknown) => {
      this.#prepared = undefined;
      throw error instanceof ServiceError ? error : outage(error);
    }));
  }

  async #prepare(): Promise<Driver> {
    const { source } = this;
    const driver = await (this.#driver ??= (async () => checked(await (source as () => Driver)()))().catch((error) => {
      this.#driver = undefined;
      throw error;
    }));
    this.isEmbedded = isEmbedded(driver);
    if (isEmbedded(driver)) await driver.waitReady;
    const session = await this.#await(sessionOf(driver));
    await this.tables.prepare(session, this.options.setup).finally(session.end);
    this.#use();
    return driver;
  }

  /** The wait has an end, since every connection may belong to a handler that is waiting for this very call. */
  async #await(opening: Promise<Session>): Promise<Session> {
    const session = await within(this.timeout, opening, () => {
      opening.then((late) => late.end(), () => {});
      const reason = `No connection to the database was free within ${this.timeout} ms`;
      if (this.#held === 0) return outage(new Error(reason));
      const advice = 'A handler in a transaction may be waiting for a call that needs one too: '
        + 'give each service its own pool or PGlite';
      return new ServiceError(reason, { type: 'overloaded', cause: new Error(`${reason}. ${advice}`) });
    }).catch((error: unknown) => {
      throw error instanceof ServiceError || error instanceof TypeError ? error : outage(error);
    });
    let ending: Promise<void> | undefined;
    this.#held++;
    return { ...session, end: () => (ending ??= session.end().finally(() => this.#held--)) };
  }
}

function isEmbedded(driver: Driver): driver is Embedded {
  return 'waitReady' in driver;
}

const heard = new WeakSet<Pool>();

function checked(driver: Driver): Driver {
  if (typeof driver !== 'object' || driver === null || !('waitReady' in driver || 'totalCount' in driver)) {
    throw new TypeError('postgres takes a Pool of pg, a PGlite, or a function that opens one');
  }
  if (isEmbedded(driver) || heard.has(driver)) return driver;
  // An idle connection that breaks would end the process. The pool replaces it.
  driver.on('error', () => {});
  heard.add(driver);
  return driver;
}

function sessionOf(driver: Driver): Promise<Session> {
  if (!isEmbedded(driver)) return poolSession(driver);
  return heldSession((hold) => driver.transaction((tx) => hold({
    query: async (text, values) => resultOf(await tx.query(text, values)),
    run: async (statement) => (await tx.exec(statement)).at(-1)?.rows,
  })));
}
