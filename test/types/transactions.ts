import type { Scope } from 'signalyard';
import type { Database, Queryable } from 'signalyard/postgres';
import { typeOf } from './exactly.js';
import { signedIn } from './guards.js';

declare const db: Database;
interface Orm { insert(text: string): Promise<number> }
declare function transact(work: (tx: Orm) => Promise<void>): Promise<void>;
const orm = db.using<Orm>((run) => transact((tx) => run(tx, async () => [])));

export const setup = (s: Scope) => s
  .on('plain', {}, async (_data, { context }) => {
    typeOf(context.tx).is<Queryable>(true);
    typeOf((await context.tx.query<{ id: number }>('SELECT 1 AS id')).rows).is<{ id: number }[]>(true);
  }, { once: true, transaction: db })
  .on('guarded', {}, (_data, { context }) => {
    typeOf(context.tx).is<Orm>(true);
    typeOf(context.user.id).is<number>(true);
  }, { guard: signedIn, transaction: orm })
  .event('written', {}, (_data, { context }) => typeOf(context.tx).is<Queryable>(true), { once: true, transaction: db })
  // @ts-expect-error it has asked for no transaction
  .on('without', {}, (_data, { context }) => context.tx.query('SELECT 1'), { once: true });
