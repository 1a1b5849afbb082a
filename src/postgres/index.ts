import { currentContext } from '../runtime/call-context.js';
import { FUNCTION, NAME, TEXT } from '../runtime/option-kinds.js';
import { checkOptions, checkValue, POSITIVE } from '../runtime/options.js';
import type { HostedService } from '../server/declaring/hosted-service.js';
import { type Transactions, TRANSACTOR, type Transactor } from '../server/once/transactions.js';
import { attempt } from '../server/running/step.js';
import { Connections } from './connections.js';
import { Relay } from './relay.js';
import { PostgresStore } from './store.js';
import { CallTransaction, type Plan } from './transaction.js';
import type { Begin, Database, Embedded, Pool, PostgresOptions, Queryable } from './types.js';

export type { Begin, Database, PostgresOptions, Queryable, QueryResult } from './types.js';

/** A database over a `pg` pool or PGlite. Given a function, it opens the database on first use, and closes it again. */
export function postgres(
  source: Pool | Embedded | (() => Pool | Embedded | Promise<Pool | Embedded>),
  options: PostgresOptions = {},
): Database {
  checkOptions('postgres', options, { schema: NAME, setup: TEXT, timeout: POSITIVE });
  const connections = new Connections(source, options);
  const store = new PostgresStore(connections);
  const relays = new Map<HostedService, Relay>();
  const open = new WeakMap<object, Queryable>();

  const attach = (service: HostedService): void => {
    if (relays.has(service) || service.settings.options.describeOnly) return;
    const relay = new Relay(connections, service);
    relays.set(service, relay);
    service.onClose(async () => {
      await Promise.all([relay.stop(), store.sweeping]);
      relays.delete(service);
    });
  };

  const transactions = <Tx>(begin?: Begin<Tx>): Transactions<Tx> => {
    const step: Transactor['step'] = (service, once) => {
      const committed = (hasEvents: boolean): void => {
        if (once) store.sweep();
        if (hasEvents) for (const relay of relays.values()) if (relay.service.name === service) relay.wake();
      };
      const plan: Plan = { connections, begin, service, keep: once?.keep ?? 0, open, committed };
      return {
        explained: [{ kind: 'transaction' }, ...once ? [{ kind: 'once' } as const] : []],
        before: (next) => (data, invocation, outcome) => attempt(
          () => new CallTransaction(plan, invocation).run(next, data), (result) => outcome.succeed(result), outcome),
      };
    };
    return { [TRANSACTOR]: { attach, step } } as unknown as Transactions<Tx>;
  };

  return {
    ...transactions<Queryable>(),
    store,
    using: (begin) => transactions(checkValue('The argument of using', begin, FUNCTION)),
    query(text, values) {
      const parent = currentContext()?.parent;
      return (parent && open.get(parent))?.query(text, values) ?? connections.query(text, values, Infinity);
    },
    async close() {
      await Promise.all([...[...relays.values()].map((relay) => relay.stop()), store.sweeping]);
      await connections.close();
    },
  };
}
