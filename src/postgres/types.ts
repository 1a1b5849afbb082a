/* eslint-disable @typescript-eslint/no-explicit-any -- rows are whatever the query says */
import type { OnceStore } from '../server/once/store.js';
import type { Transactions } from '../server/once/transactions.js';

/** What a statement gives. */
export interface QueryResult<Row = any> {
  rows: Row[];
  /** The rows that it returned or changed. */
  rowCount: number;
}

/** Runs one statement, with `$1`, `$2`... for its values. */
export interface Queryable {
  query<Row = any>(text: string, values?: unknown[]): Promise<QueryResult<Row>>;
}

/** What is needed of a `pg` pool. */
export interface Pool {
  readonly totalCount: number;
  connect(): Promise<{
    query(text: string, values?: any[]): Promise<any>;
    release(destroy?: boolean): void;
    on(event: 'error', listener: () => void): unknown;
    off(event: 'error', listener: () => void): unknown;
  }>;
  on(event: 'error', listener: () => void): unknown;
  end(): Promise<void>;
}

/** What is needed of PGlite. */
export interface Embedded {
  readonly waitReady: Promise<void>;
  transaction(work: (tx: {
    query(text: string, values?: any[]): Promise<any>;
    exec(text: string): Promise<any[]>;
  }) => Promise<void>): Promise<unknown>;
  close(): Promise<void>;
}

/**
 * Begins a transaction of an ORM's, and calls `run` in it with what handlers are to get and a way to run SQL, which
 * resolves to the rows. It commits if `run` resolves, and rolls back if it rejects.
 */
export type Begin<Tx> = (
  run: (tx: Tx, sql: (text: string, values: unknown[]) => PromiseLike<unknown>) => Promise<void>,
) => PromiseLike<unknown>;

/** The options of `postgres`. */
export interface PostgresOptions {
  /** Where Signalyard's tables are. It is created if it is missing. Default: `signalyard`. */
  schema?: string;
  /** SQL that each instance runs before its first use, one instance at a time: `CREATE TABLE IF NOT EXISTS...` */
  setup?: string;
  /** Milliseconds to wait for a connection, and for each of Signalyard's own statements. Default: 5,000. */
  timeout?: number;
}

/** A database: a value for the option `transaction`. In such a handler, `query` is part of its transaction. */
export interface Database extends Transactions<Queryable>, Queryable {
  /** A store for `once` handlers that have no transaction. */
  readonly store: OnceStore;
  /** The same database for the option `transaction`, with the transactions of an ORM. */
  using<Tx>(begin: Begin<Tx>): Transactions<Tx>;
  /** Stops its background work, and closes what its function opened. */
  close(): Promise<void>;
}
