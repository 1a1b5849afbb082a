import test from 'ava';
import { guard, Service } from 'signalyard';
import { refused, run } from './commands.js';

const server = Service();
await server.add('orders', (s) => s
  .on('find', { _doc: 'Finds an order.\nAsk by its id.', id: s.String(), full: s.Boolean({ opt: true }) }, () => {})
  .on('watch', { _doc: 'Clears \x1b[2J nothing.' }, async function* () {})
  .on('relay', {}, async (_data, call) => call.remote('orders', 'fnid'))
  .on('place', {}, () => {}, { once: true, guard: guard('staff', () => false) })
  .on('purge', {}, () => {})
  .event('paid', {}, () => {}));
const expose = ['orders.find', 'orders.watch', 'orders.relay', 'orders.place', 'orders.paid'];
const { url } = await server.listenHTTP({ expose });
test.after.always(() => server.close({ timeout: 0 }));

test('list gives each exposed signal and event a line', async (t) => {
  t.deepEqual(await run(t, ['list', url]), { status: 0, stderr: '', stdout: [
    'orders.find(id, full?)  Finds an order.',
    'orders.watch()          Clears \\u001b[2J nothing. [stream]',
    'orders.relay()',
    'orders.place()          [needs staff, once]',
    'orders.paid             [event]\n',
  ].join('\n') });
});

test('call suggests the signal that was meant, and never one that is not exposed', async (t) => {
  const call = (method) => run(t, ['call', url, method]);
  refused(t, await call('orders.fnid'), 1, /There is no signal "orders.fnid"; did you mean "orders.find"\?\n/);
  refused(t, await call('shop.place'), 1, /did you mean "orders.place"\?\n/);
  refused(t, await call('orders.purg'), 1, /There is no signal "orders.purg"\n/);
  refused(t, await call('orders.relay'), 1, /There is no signal "orders.fnid"\n/);
});

test('help ends with an example, for a command and for one under it', async (t) => {
  t.regex((await run(t, ['list', '--help'])).stdout, /\n\nExample:\n {2}signalyard list http:\S+\n$/);
  const { stdout } = await run(t, ['dead-letters', 'replay', '--help']);
  t.regex(stdout, /Example:\n {2}signalyard dead-letters replay .*\n$/);
});
