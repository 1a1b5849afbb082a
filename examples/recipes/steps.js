// Build a handler from stages, each of which fails in its own standard way.
import { Services, steps } from 'signalyard';

const NOTES = new Map([[1, { owner: 'ada', text: 'Buy tea' }]]);
const SESSIONS = new Map([['t-ada', { user: 'ada' }], ['t-bob', { user: 'bob' }]]);

const notes = Services().add('notes', (s) => s.on('edit', { id: s.Integer(), text: s.String() }, steps({
  authorized: (_context, { meta }) => SESSIONS.get(String(meta.token)),
  exists: ({ data }) => NOTES.has(data.id) && { note: NOTES.get(data.id) },
  forbidden: ({ note, user }) => note.owner !== user,
  update: ({ data, note }) => void (note.text = data.text),
  response: ({ note }) => note.text,
})));

const edit = (id, token) => notes.edit({ id, text: 'Buy more tea' }, { meta: { token } }).catch((error) => error.type);
console.log(await edit(1, undefined)); // → unauthorized
console.log(await edit(2, 't-ada')); // → not_found
console.log(await edit(1, 't-bob')); // → forbidden
console.log(await edit(1, 't-ada')); // → Buy more tea
