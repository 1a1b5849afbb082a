/* eslint-disable @typescript-eslint/no-explicit-any -- a callback's result is not known */
import { type CallInfo, type Scope, type SchemaLike, Services } from 'signalyard';
import { z } from 'zod';
import { typeOf } from './exactly.js';
import { signedIn, type User } from './guards.js';

type Json = string | number | boolean | null | Json[] | { [key: string]: Json };
type Dated = Date | Dated[];
interface Tree { readonly label: string; children: Tree[] }
interface Log { at: Date; earlier?: Log }

declare class Decimal { private digits: number[]; toJSON(): string }
declare class Row { save(): void; toJSON(): { id: number; price: Decimal; at: Date } }
declare class Person { first: string; get full(): string; greet(): void }
declare class Failure extends Error { code: number }
declare const queue: unknown[];
declare function some<T>(): T;

const setup = (s: Scope) => s
  .on('read', {}, (_data, { method }) => ({ method }))
  .on('readList', {}, (_data, call) => [call.method])
  .on('readTyped', {}, (_data, { deadline }: CallInfo) => deadline)
  .on('queued', {}, (_data, done) => queue.push(done))
  .on('queuedText', {}, (_data, done) => queue.push(done), { result: s.String() })
  .on('early', { n: s.Integer() }, ({ n }, done) => n > 0 && done(null, 'a'), { result: s.String() })
  .on('row', {}, () => some<Row>(), { result: { id: s.Integer(), price: s.String(), at: s.Date() } })
  .on('rows', {}, async (_data) => some<readonly Row[]>(), { result: s.Array([{ price: s.String() }]) })
  .on('rowLater', {}, (_data, done) => done(null, some<Row>()), { result: { id: s.Integer() } })
  .on('bareRow', {}, () => some<Row>())
  .on('json', {}, () => some<Json>())
  .on('zodJson', z.json(), (data) => ({ data }), { result: z.object({ data: z.json() }) })
  .on('zodAlone', {}, () => some<Json>(), { result: z.json() })
  .on('dated', {}, () => some<Dated>())
  .on('tree', {}, () => some<Tree>())
  .on('log', {}, () => some<Log>())
  .on('person', {}, () => some<Person>())
  .on('failure', {}, () => ({ failure: some<Failure>(), plain: { name: 'a', message: 'b' } }))
  .on('bare', () => 1)
  .on('bareData', (data, { method }) => ({ data, method }), { idempotent: true })
  .on('bareGuarded', (_data, { context }) => context.user.name, { guard: signedIn, result: s.String() })
  .guard(signedIn)
  .on('id', {}, (_data, { context }) => context.user.id)
  .on('me', {}, (_data, call) => call.context.user)
  .on('timer', {}, (_data, done) => setTimeout(done, 1))
  .on('timerText', {}, (_data, done) => setTimeout(done, 1), { result: s.String() });

const shop = Services().add('shop', setup);

// A handler that only reads the call answers with its value. One that may call back is not taken at its word.
typeOf(await shop.read()).is<{ method: string }>(true);
typeOf(await shop.readList()).is<string[]>(true);
typeOf(await shop.readTyped()).is<number>(true);
typeOf(await shop.id()).is<number>(true);
typeOf(await shop.me()).is<User>(true);
typeOf(await shop.queued()).is<any>(true);
typeOf(await shop.timer()).is<any>(true);
typeOf(await shop.timerText()).is<string>(true);

typeOf(await shop.row()).is<{ id: number; price: string; at: string }>(true);
typeOf(await shop.bareRow()).is<{ id: number; price: string; at: string }>(true);
typeOf(await shop.person()).is<{ first: string; readonly full?: string }>(true);
typeOf(await shop.failure()).is<{ failure: { code: number }; plain: { name: string; message: string } }>(true);

export const json: Json[] = [await shop.json(), (await shop.zodJson([{ a: 1 }])).data, await shop.zodAlone()];
export const tree: Tree = await shop.tree();
export const dated: string | unknown[] = await shop.dated();
typeOf((await shop.log()).earlier?.earlier?.at).is<string | undefined>(true);

typeOf(await shop.bare()).is<number>(true);
typeOf(await shop.bareData([1])).is<{ data: unknown; method: string }>(true);
typeOf(await shop.bareGuarded()).is<string>(true);

export function generic<Item extends { id: number }, Shape extends SchemaLike>(s: Scope, item: Item, shape: Shape) {
  return s
    .on('item', {}, () => item, { result: { id: s.Integer() } })
    .on('items', {}, async (_data) => [item], { result: s.Array([{ id: s.Integer() }]) })
    .on('loose', {}, (_data, { method }) => ({ item, method }))
    .on('echo', shape, (data) => data)
    .on('shaped', {}, () => some<any>(), { result: shape });
}

export function mistakes(s: Scope) {
  // @ts-expect-error what it serialises to does not fit
  s.on('a', {}, () => some<Row>(), { result: { price: s.Number() } });
  // @ts-expect-error nor does what it reads from the context
  s.on('b', {}, (_data, { context }) => context.user.id, { guard: signedIn, result: s.String() });
}
