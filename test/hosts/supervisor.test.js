import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import test from 'ava';
import { folderOf, listening } from '../cli/commands.js';
import { client } from '../support/hosting.js';

const HOLDER = `
import { existsSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
export default (s) => s.onClose(() => console.log('hook ran')).on('hold', s.String(), async (file, { update }) => {
  update('holding');
  while (!existsSync(file)) await sleep(10);
  return 'released';
});`;

test('instances whose supervisor is killed finish their calls, run their hooks and end', async (t) => {
  const folder = folderOf(t, { 'holder.mjs': HOLDER });
  const served = await listening(t, ['serve', folder, '--http', '0', '--instances', '2']);
  const holder = client(t, { retry: false }).connect('holder', served.http);
  const file = join(folder, 'released');
  const held = holder.hold(file, { onUpdate: () => served.child.kill('SIGKILL') });
  // This is the idle instance, so the other has heard by now too.
  await served.prints(/hook ran/);
  writeFileSync(file, '');
  t.is(await held, 'released');
  // The instances share the supervisor's output, which closes when the last of them has ended.
  await served.exited;
  t.is(served.output.stdout.match(/hook ran/g).length, 2);
  t.is(served.output.stderr, '');
});
