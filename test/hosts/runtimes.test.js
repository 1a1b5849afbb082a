import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { text } from 'node:stream/consumers';
import { conformance } from 'signalyard/testing';
import { ROOT } from '../support/processes.js';
import { pathOf, testWith } from './programs.js';

const PAIRS = 4;
/** Neither may look anything up on the network. */
const RUNTIMES = { bun: ['--no-install'], deno: ['run', '--allow-all', '--no-lock', '--cached-only'] };
const env = { ...process.env, DO_NOT_TRACK: '1', DENO_NO_UPDATE_CHECK: '1' };

for (const [name, flags] of Object.entries(RUNTIMES)) {
  testWith(name, `on ${name}, HTTP, WebSocket, TCP and fetchHandler conform, and let the process end`, async (t) => {
    t.timeout(240_000);
    const child = spawn(pathOf(name), [...flags, 'test/hosts/conform.js'], { cwd: ROOT, env });
    t.teardown(() => child.kill('SIGKILL'));
    const [output, errors, [status]] = await Promise.all([text(child.stdout), text(child.stderr), once(child, 'exit')]);
    t.is(status, 0, errors);
    const passed = PAIRS * conformance({ connect() {} }).length;
    t.deepEqual(JSON.parse(output), { passed, failed: [], addresses: ['127.0.0.1', '127.0.0.1'] });
  });
}
