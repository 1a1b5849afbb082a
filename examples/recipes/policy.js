// Say once who may call what, and what a field's name means; then ask the server what a call passes through.
import { guard, Service } from 'signalyard';

const SESSIONS = new Map([['t-ada', { name: 'Ada', isStaff: true }], ['t-bob', { name: 'Bob', isStaff: false }]]);

const signedIn = guard('signedIn', ({ meta }) => {
  const user = SESSIONS.get(String(meta.token));
  return user && { user };
}, { reads: { meta: 'token' } });
const staff = signedIn.and('staff', ({ context }) => context.user.isStaff);

// Every call that a handler makes carries its caller's token.
const server = Service({ services: { forwardMeta: ['token'] } });
await server.add('notes', (s) => s
  .vocabulary({ noteId: s.String({ regex: /^n\d+$/, lower: true }) })
  .on('latest', {}, (_data, call) => call.remote('notes', 'read', { noteId: 'N1' }))
  .guard(signedIn)
  .on('read', s.fields({ required: ['noteId'] }), ({ noteId }, { context }) => `${context.user.name} reads ${noteId}`)
  .on('purge', { noteId: s.String() }, ({ noteId }) => `${noteId} is gone`, { guard: staff }));

const call = (token, signal, data) => server.services.remote('notes', signal, data, { meta: { token } })
  .catch((error) => error.type);
console.log(await call('t-bob', 'latest')); // → Bob reads n1
console.log(await call('t-eve', 'latest')); // → unauthorized
console.log(await call('t-bob', 'purge', { noteId: 'n1', user: { isStaff: true } })); // → forbidden
console.log(await call('t-ada', 'purge', { noteId: 'all' })); // → invalid_params

const purge = server.explain().find(({ method }) => method === 'notes.purge');
console.log(purge?.steps.map(({ kind, name }) => name ?? kind).join(', '));
// → signedIn, staff, noteId, validation, handler
await server.close();
