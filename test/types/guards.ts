import { type Call, guard, type Guard, type Scope, Service, ServiceError } from 'signalyard';
import { typeOf } from './exactly.js';

export interface User { id: number; name: string; isStaff: boolean }
declare function findUser(token: unknown): Promise<User | undefined>;
declare const isOpen: boolean;

export const signedIn = guard('signedIn', async ({ meta }) => {
  const user = await findUser(meta.authorization);
  return user && { user };
});
const staff = signedIn.and('staff', ({ context }) => context.user.isStaff);
const onShift = staff.and('onShift', ({ context }) => (context.user.id ? { shift: 1 } : new ServiceError('No')));
const tenant = guard('tenant', ({ meta }) => typeof meta.tenant === 'string' && { tenant: meta.tenant });
const anyone = guard('anyone', () => isOpen || { visitor: 'a' });
const some: Guard<{ user: User }>[] = [];

// A library names what its guard gives.
function claiming<Claims extends object>(read: () => Claims): Guard<{ claims: Claims }> {
  return guard('claiming', async () => ({ claims: read() }));
}
export const limited = (): Guard => guard('limited', () => true);
export const plain: Guard[] = [signedIn, onShift, anyone];
// @ts-expect-error it gives no user
export const mistaken: Guard<{ user: User }> = tenant;

const mine = (_data: unknown, { context }: Call<unknown, { user: User }>) => context.user.name;

export const notes = (s: Scope) => s
  .on('open', {}, (_data, { context }) => typeOf(context.user).is<unknown>(true))
  .on('one', {}, (_data, { context }) => typeOf(context.user).is<User>(true), { guard: staff })
  .on('list', {}, (_data, { context }) => typeOf([context.shift, context.tenant] as const)
    .is<readonly [number, string]>(true), { guard: [onShift, tenant] })
  .on('maybe', {}, (_data, { context }) => typeOf(context.visitor).is<string | undefined>(true), { guard: anyone })
  .on('some', {}, (_data, { context }) => typeOf(context.user).is<unknown>(true), { guard: some })
  .on('either', {}, (_data, call) => typeOf(call.context.user).is<unknown>(true), { guard: isOpen ? undefined : staff })
  .on('claims', {}, (_data, call) => void call.context.claims.sub.length, { guard: claiming(() => ({ sub: 'a' })) })
  .event('seen', {}, (_data, { context, event }) => {
    typeOf(context.tenant).is<string>(true);
    typeOf(context.user).is<unknown>(true);
    typeOf(event.id).is<string>(true);
  }, { guard: tenant })
  .guard(signedIn)
  .vocabulary({ id: s.Integer() })
  .filter('any', () => true)
  .on('named', {}, mine)
  .on('plain', {}, async (_data, call: Call) => call.method)
  .on('both', {}, (_data, { context }) => void (context.user.name + context.tenant.length), { guard: tenant })
  .event('left', {}, (_data, { context }) => typeOf(context.user).is<User>(true));

export function mistakes(s: Scope) {
  // @ts-expect-error no guard gives this handler its user
  s.on('a', {}, mine);
  // @ts-expect-error a function is no guard
  s.on('b', {}, () => 1, { guard: () => true });
}

await Service().add('notes', notes);
