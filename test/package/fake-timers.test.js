import { execFile } from 'node:child_process';
import { mock } from 'node:test';
import { promisify } from 'node:util';
import test from 'ava';
import { Service } from 'signalyard';

async function stuckServer(t) {
  const server = Service({ onError() {} });
  t.teardown(() => server.close({ timeout: 0 }));
  t.teardown(() => mock.timers.reset());
  await server.add('a', (s) => s.on('quick', {}, () => 1).on('stuck', {}, () => new Promise(() => {})));
  return (signal, timeout) => server.services.remote('a', signal, {}, { timeout }).catch(({ type }) => type);
}

const nextTurn = () => new Promise(setImmediate);

test.serial('fake timers fire each deadline at its own time', async (t) => {
  const call = await stuckServer(t);
  mock.timers.enable({ apis: ['setTimeout'] });
  const ended = [];
  for (const minutes of [10, 20]) void call('stuck', minutes * 60_000).then((type) => ended.push(`${minutes} ${type}`));
  for (const expected of [['10 timeout'], ['10 timeout', '20 timeout']]) {
    await nextTurn();
    mock.timers.tick(600_000);
    await nextTurn();
    t.deepEqual(ended, expected);
  }
});

test.serial('a call under fake timers leaves later deadlines working', async (t) => {
  const call = await stuckServer(t);
  mock.timers.enable({ apis: ['setTimeout'] });
  t.is(await call('quick', 5000), 1);
  void call('stuck', 10);
  await nextTurn();
  mock.timers.reset();
  t.is(await call('stuck', 50), 'timeout');
});

test.serial('HTTP answers are written though the package was loaded under fake timers', async (t) => {
  const program = `
    import { mock } from 'node:test';
    mock.timers.enable({ apis: ['setImmediate'] });
    const { Service } = await import('signalyard');
    const server = Service();
    await server.add('a', (s) => s.on('quick', {}, () => 1));
    const handler = server.fetchHandler();
    const call = { method: 'POST', body: '{"jsonrpc":"2.0","id":1,"method":"a.quick"}' };
    for (let round = 0; round < 3; round++) {
      await new Promise((resolve) => setTimeout(resolve, 20));
      console.log((await (await handler(new Request('http://localhost', call))).json()).result);
    }
  `;
  const args = ['--input-type=module', '-e', program];
  const { stdout } = await promisify(execFile)(process.execPath, args, { timeout: 20_000 });
  t.is(stdout, '1\n1\n1\n');
});
