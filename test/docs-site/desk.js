import { createHash } from 'node:crypto';
import { bearerToken, guard, Service } from 'signalyard';
import { rest } from 'signalyard/rest';

export const TOKEN = 's3cret-token';
export const AWKWARD = {
  text: `it's "$HOME" \`id\` $(id) \\n \\' 100%s! \${x} @a;b&c=d\n\ttwo lines, é 書 🚂`,
  more: { list: [1.5, true, null, "o'clock"] },
};
export const SCAN = Buffer.from([0x89, 0x50, 0, 0xff, 13, 10, 45, 45]);

/** A word that shows in any language's way of printing, and that only this value gives. */
export function proofOf(value) {
  const inOrder = (_key, member) =>
    member?.constructor === Object ? Object.fromEntries(Object.entries(member).sort()) : member;
  return createHash('sha256').update(JSON.stringify(value, inOrder)).digest('hex').slice(0, 12);
}

const partner = guard('partner', ({ meta }) => meta.apiKey === 'k 1', { reads: { meta: 'apiKey' } });
const session = guard('session', ({ cookies }) => cookies.get('sid') === 's-1', { reads: { cookie: 'sid' } });

function setup(s) {
  const fields = { text: s.String(), more: s.Any({ opt: true }) };
  const examples = [{ data: AWKWARD }];
  let payments = 0;
  s.on('order', fields, proofOf, { examples, guard: partner });
  s.on('pay', fields, (data) => [proofOf(data), ++payments], { examples, guard: session, once: true });
  s.on('watch', { text: s.String() }, async function* (data) {
    yield proofOf(data);
  }, { examples: [{ data: { text: AWKWARD.text } }] });
  s.on('store', { label: s.String({ example: '@a;b' }), scan: s.File({ maxBytes: 2e6, types: ['image/*'] }) },
    async ({ label, scan }) => proofOf([label, scan.type, Buffer.from(await scan.arrayBuffer())]));
  s.on('fetch', { id: s.String({ example: 'a/b c' }) },
    (data) => new File([proofOf(data)], 'reçu.txt', { type: 'text/plain' }), { result: s.File() });
  s.on('mirror', fields, (data, { meta, headers }) => ({ data, locale: meta.locale, shop: headers['x-shop'] }));
}

const routes = ['POST /payments pay', 'GET /watch watch', 'POST /scans store', 'GET /receipts/:id fetch']
  .map((line) => line.split(' ')).map(([method, path, signal]) => ({ method, path, service: 'desk', signal }));

/** A server under `bearerToken`, with guards, a write that happens once, files, routes and a TCP port. */
export async function openDesk() {
  const server = Service();
  server.use(bearerToken(TOKEN));
  await server.add('desk', setup);
  const { url } = await server.listenHTTP({ docs: true, fallback: rest(server.services, { routes }) });
  await server.listenTCP();
  return { server, docs: `${url}/docs/`, signedIn: { httpCredentials: { username: '', password: TOKEN } } };
}
