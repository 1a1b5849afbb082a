import { isErrorOf, type Scope, Service } from 'signalyard';
import { typeOf } from '../exactly.js';

// Two services that call each other, and one that calls itself, with no annotation and no result schema.
export const orders = (s: Scope) => s
  .on('count', { sku: s.String() }, () => 3)
  .on('place', { sku: s.String() }, async ({ sku }, { remote }) => {
    const { left } = await remote('stock', 'level', { sku });
    await s.services.emit('order.placed', { id: 1 });
    return { left, at: new Date() };
  }, { errors: { sold_out: { data: { sku: s.String() } } } })
  .on('twice', {}, async (_data, call) => 2 * await call.remote('orders', 'count', { sku: 'a' }));

export function stock(s: Scope) {
  return s
    .on('level', { sku: s.String() }, async ({ sku }) => (
      { left: 9 - await s.services.remote('orders', 'count', { sku }) }))
    .on('sold', {}, (_data, { remote }) => remote('orders', 'count', { sku: 'a' }))
    .event('order.placed', { id: s.Integer() }, () => {})
    .event('*', s.Any(), () => {});
}

// Two signals that call each other, with result schemas.
export const ping = (s: Scope) => s
  .on('hit', { n: s.Integer() }, async ({ n }, { remote }) => {
    const { hits } = await remote('pong', 'hit', { n });
    return { hits: hits + 1 };
  }, { result: { hits: s.Integer() } })
  // @ts-expect-error a misspelt field, in a value that the handler returns
  .on('miss', {}, (_data, { remote }) => remote('pong', 'hit', { m: 1 }), { result: { hits: s.Integer() } });

export const pong = (s: Scope) => s
  .on('hit', { n: s.Integer() }, async ({ n }, { remote }) => (
    n > 0 ? remote('ping', 'hit', { n: n - 1 }) : { hits: 0 }), { result: { hits: s.Integer() } })
  // @ts-expect-error the same, where the compiler has just had to pass over a call to that signal
  .on('slip', {}, (_data, { remote }) => remote('ping', 'hit', { m: 1 }))
  .on('miss', {}, async (_data, { remote }): Promise<{ hits: number }> => (
    // @ts-expect-error a misspelt signal, in a handler whose return type is written out
    remote('ping', 'hti', { n: 1 })), { result: { hits: s.Integer() } });

// Two services that need each other.
export async function billing(s: Scope) {
  const { services } = await s.needs({ services: ['mail'] });
  return s
    .on('total', {}, () => 5)
    .on('bill', {}, async () => ({ sent: await services.mail.send({ to: 'a' }) }), { result: { sent: s.Boolean() } });
}

export async function mail(s: Scope) {
  const { services: { billing } } = await s.needs({ services: ['billing'], lib: 'node:os' });
  return s
    .on('send', { to: s.String() }, ({ to }) => to !== '')
    .on('remind', {}, async () => ({ owed: await billing.total() }));
}

export async function mistakes(s: Scope) {
  // @ts-expect-error no such service
  await s.services.remote('stok', 'level', { sku: 'a' });
  // @ts-expect-error no such signal
  s.on('a', {}, (_data, call) => call.remote('stock', 'levle', { sku: 'a' }));
  // @ts-expect-error no such service
  await s.needs({ services: ['stok'] });
  // @ts-expect-error it was not asked for
  void (await s.needs({ services: 'stock' })).services.orders;
  // @ts-expect-error no such event
  await s.services.emit('order.plaecd', { id: 1 });
  // @ts-expect-error no such field
  await s.services.emit('order.placed', { di: 1 });
  // @ts-expect-error the data is required
  await s.services.emit('order.placed');
  // @ts-expect-error no such event
  s.event('order.plaecd', {}, () => {});
  typeOf(await (await s.needs({ services: '*' })).services.orders.twice()).is<number>(true);
}

const { services } = Service();
await services.emit('closed');
typeOf(await services.remote('orders', 'place', { sku: 'a' })).is<{ left: number; at: string }>(true);
typeOf(await services.remote('stock', 'sold')).is<number>(true);
typeOf(await services.remote('ping', 'hit', { n: 1 })).is<{ hits: number }>(true);
typeOf(await services.remote('pong', 'hit', { n: 1 })).is<{ hits: number }>(true);
typeOf(await services.remote('billing', 'bill')).is<{ sent: boolean }>(true);
typeOf(await services.remote('mail', 'remind')).is<{ owed: number }>(true);
// @ts-expect-error a field of the wrong type
await services.remote('ping', 'hit', { n: 'a' });
// @ts-expect-error a field of the wrong type
await services.remote('pong', 'hit', { n: 'a' });

declare const error: unknown;
if (isErrorOf(error, 'orders.place', 'sold_out')) typeOf(error.data).is<{ sku: string }>(true);
// @ts-expect-error it declares no such error
isErrorOf(error, 'orders.place', 'soldout');
