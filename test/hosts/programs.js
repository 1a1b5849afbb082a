import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import test from 'ava';

/** Where a program is installed, if it is. */
export function pathOf(program) {
  return [...process.env.PATH.split(delimiter), '/usr/sbin'].map((folder) => join(folder, program)).find(existsSync);
}

/** Declares a test that needs a program. Without the program it is skipped, except in CI. */
export function testWith(program, title, run) {
  if (pathOf(program) || process.env.CI) test(title, run);
  else test.skip(`${title} (${program} is not installed)`, () => {});
}
