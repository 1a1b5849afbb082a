import type { HostedService } from '../declaring/hosted-service.js';
import type { Step } from '../running/step.js';
import type { OnceSettings } from './once.js';

/** A value for the option `transaction`, such as `postgres(pool)`. `Tx` is what handlers get as `call.context.tx`. */
export interface Transactions<Tx = unknown> {
  /** Carries the type of a transaction. It has no value. */
  readonly '~transaction': Tx;
}

/** What the option `transaction` adds to the context. */
export type TransactionIn<Given> = [Given] extends [Transactions<infer Tx>] ? { tx: Tx } : unknown;

/** Where a `Transactions` keeps its workings. @internal */
export const TRANSACTOR = Symbol.for('signalyard.transactor.1');

/** @internal */
export interface Transactor {
  /** The service has a handler that uses it. */
  attach(service: HostedService): void;
  /** Runs the handler in a transaction, and takes the place of the `once` step. */
  step(service: string, once: OnceSettings | undefined): Step;
}

/** Throws for anything else, since an import that failed must not leave a handler without its transaction. @internal */
export function transactorOf(given: unknown): Transactor {
  const transactor = Reflect.get(Object(given), TRANSACTOR) as Transactor | undefined;
  if (transactor) return transactor;
  throw new TypeError('transaction takes a database, as postgres(pool) of signalyard/postgres makes it');
}
