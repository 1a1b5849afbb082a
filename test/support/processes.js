import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { until } from './waiting.js';

export const ROOT = fileURLToPath(new URL('../..', import.meta.url));
export const CLI = join(ROOT, 'dist/src/cli/main.js');

/**
 * Runs Node until it exits or the test ends. `exited` resolves to the exit status (or the signal's name), and
 * `prints(pattern)` to the match, once either output holds one.
 */
export function startNode(t, args, options) {
  // Optimising the WebAssembly of an embedded database takes longer than a test uses it for.
  const child = spawn(process.execPath, ['--liftoff-only', ...args], { cwd: ROOT, ...options });
  const output = { stdout: '', stderr: '' };
  for (const name of Object.keys(output)) child[name]?.setEncoding('utf8').on('data', (text) => (output[name] += text));
  const exited = once(child, 'close').then(([status, signal]) => status ?? signal);
  t.teardown(() => child.kill('SIGKILL'));

  const prints = (pattern) => until(() => pattern.exec(output.stdout) ?? pattern.exec(output.stderr), 60_000)
    .catch(() => {
      throw new Error(`${args.join(' ')} did not print ${pattern}:\n${output.stdout}${output.stderr}`);
    });
  return { child, output, exited, prints };
}

const given = new Set();

/** A loopback port that nothing listens on, and that has not been given out before. */
export async function freePort() {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address();
  await new Promise((resolve) => server.close(resolve));
  if (given.has(port)) return freePort();
  given.add(port);
  return port;
}
