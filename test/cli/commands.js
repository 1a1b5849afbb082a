import { mkdirSync, mkdtempSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { CLI, ROOT, startNode } from '../support/processes.js';

/** Runs the command to its end. */
export async function run(t, args, { input, ...options } = {}) {
  const { child, output, exited } = startNode(t, [CLI, ...args], options);
  child.stdin.on('error', () => {}).end(input);
  return { status: await exited, ...output };
}

/** Starts a command that listens, and gives it with the addresses that it printed, such as `http` and `tcp`. */
export async function listening(t, args, options) {
  const running = startNode(t, [CLI, ...args], options);
  await running.prints(/^ {2}\w+ +\w+:\/\/.*\n/m);
  const rows = [...running.output.stdout.matchAll(/^ {2}(\w+) +(\S+)$/gm)];
  return { ...running, ...Object.fromEntries(rows.map(([, kind, url]) => [kind.toLowerCase(), url])) };
}

/** Asserts that a run failed with this status, printed no result, and gave its reason on one line. */
export function refused(t, { status, stdout, stderr }, expected, reason) {
  t.regex(stderr, reason);
  t.regex(stderr, /^signalyard: [^\n]+\n$/);
  t.deepEqual({ status, stdout }, { status: expected, stdout: '' });
}

/** A temporary folder with these files in it. */
export function folderOf(t, files = {}) {
  const folder = mkdtempSync(join(tmpdir(), 'signalyard-cli-'));
  t.teardown(() => rmSync(folder, { recursive: true, force: true }));
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), content);
  }
  return folder;
}

/** The same, as a project of ES modules that has the package installed. */
export function projectOf(t, files) {
  const folder = folderOf(t, { 'package.json': '{ "type": "module" }', ...files });
  mkdirSync(join(folder, 'node_modules'));
  symlinkSync(ROOT, join(folder, 'node_modules/signalyard'));
  return folder;
}
