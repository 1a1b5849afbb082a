import { spawn } from 'node:child_process';
import { once } from 'node:events';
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
