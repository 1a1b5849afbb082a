import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { createReadStream } from 'node:fs';
import { rm, stat, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { guard, type ReceivedFile, type Scope, ServiceError } from 'signalyard';
import { Store } from '../store.ts';

const PAGE = 5;
// Vite would serve any file inside the project, the sessions too.
const store = new Store(process.env.DESK_DATA ?? join(tmpdir(), 'signalyard-desk'));
const { state } = store;

const signedIn = guard('signedIn', ({ cookies }) => {
  const session = state.sessions.find(({ token }) => token === cookies.get('session'));
  return session && { session };
}, { reads: { cookie: 'session' } });

function ticketOf(id: number) {
  const ticket = state.tickets[id - 1];
  if (!ticket) throw new ServiceError(`There is no ticket #${id}`, { type: 'not_found' });
  return ticket;
}

/** The sender chose the file's name, so it is not used on disk. */
async function keep(file: ReceivedFile) {
  const key = randomUUID();
  try {
    await writeFile(store.pathOf(key), file);
  } catch (error) {
    await rm(store.pathOf(key), { force: true });
    throw error;
  }
  return { key, name: file.name, type: file.type, size: (await stat(store.pathOf(key))).size };
}

export const setup = (s: Scope) => s
  .on('signIn', { user: s.String({ trim: true, min: 1, max: 40 }), password: s.String() }, async (data, call) => {
    if (data.password !== 'demo') throw new ServiceError('Wrong password', { type: 'wrong_password' });
    const session = { token: randomUUID(), user: data.user };
    state.sessions.push(session);
    store.save();
    call.cookies.set('session', session.token);
  }, { errors: { wrong_password: 'The password is `demo`.' } })

  .guard(signedIn)

  .on('me', {}, (_data, { context }) => ({ user: context.session.user }), { idempotent: true })

  .on('signOut', {}, async (_data, { context, cookies }) => {
    state.sessions = state.sessions.filter((session) => session !== context.session);
    store.save();
    cookies.delete('session');
  })

  .on('list', { before: s.Integer({ opt: true, min: 1 }) }, ({ before = Infinity }) => {
    const older = state.tickets.slice(0, before - 1);
    const tickets = older.slice(-PAGE).reverse();
    return { tickets, next: older.length > PAGE ? tickets[PAGE - 1].id : null };
  }, { idempotent: true })

  .on('open', {
    title: s.String({ trim: true, min: 1, max: 120 }),
    file: s.File({ opt: true, maxBytes: 25_000_000 }),
  }, async ({ title, file }, { context }) => (
    store.open({ title, author: context.session.user, attachment: file && await keep(file) })))

  .on('close', { id: s.Integer() }, async ({ id }, { context }) => {
    const ticket = ticketOf(id);
    if (ticket.closedBy) throw new ServiceError('It is closed', { type: 'closed', data: { by: ticket.closedBy } });
    ticket.closedBy = context.session.user;
    store.record(`${ticket.closedBy} closed #${id}`);
  }, { errors: { closed: { data: { by: s.String() } } } })

  .on('attachment', { id: s.Integer() }, ({ id }) => {
    const { attachment } = ticketOf(id);
    if (!attachment) throw new ServiceError(`Ticket #${id} has no attachment`, { type: 'not_found' });
    const { key, ...about } = attachment;
    return { ...about, stream: () => createReadStream(store.pathOf(key)) };
  }, { result: s.File(), idempotent: true })

  // A new reader gets the last few entries. One that comes back gets all that it missed.
  .on('watch', {}, async function* (_data, { cursor = '', abortSignal, context }) {
    let next = /^\d+$/.test(cursor) ? Number(cursor) : Math.max(state.activity.length - PAGE, 0);
    while (state.sessions.includes(context.session)) {
      if (next < state.activity.length) yield state.activity[next++];
      else await once(store, 'activity', { signal: abortSignal });
    }
    throw new ServiceError('You have signed out', { type: 'unauthorized' });
  }, { cursor: (entry) => entry.id });
