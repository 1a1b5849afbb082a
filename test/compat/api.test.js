import { mkdtempSync, realpathSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import test from 'ava';
import { errorsAgainst, lossesBetween } from '../../scripts/api-losses.js';
import { write } from '../package/project.js';

const BEFORE = `
  interface Shared { timeout?: number; tls?: { ca?: string } }
  export interface Options extends Shared { mode: 'fast' | 'safe' }
  interface Client { close(): Promise<{ forced: boolean }> }
  export declare function open(url: string, options?: { retries?: number }): Client;
  export declare class Failure { code: number }
  export {};`;

/** A package with these declarations at each entry point. */
function packageOf(t, declarations, entries = ['.', './extra']) {
  const folder = realpathSync(mkdtempSync(join(tmpdir(), 'signalyard-')));
  t.teardown(() => rmSync(folder, { recursive: true }));
  const exports = Object.fromEntries(entries.map((entry) => [entry, './dist/index.js']));
  write(folder, 'package.json', JSON.stringify({ name: 'kit', type: 'module', exports }));
  write(folder, 'dist/index.d.ts', declarations);
  return folder;
}

test('additions, overloads and renamed private types are no loss', (t) => {
  const after = BEFORE.replaceAll('Shared', 'Common').replaceAll('Client', 'Handle').replace("'safe'", "'safe' | 'new'")
    .replace('export declare function', 'export declare function open(port: number): void; export declare function');
  t.deepEqual(lossesBetween(packageOf(t, BEFORE), packageOf(t, `${after} export const more: 1;`)), []);
});

test('a lost entry point, export, member or value is named, however deep', (t) => {
  const after = ['timeout?: number;', 'ca?: string', "| 'safe'", 'forced: boolean', 'retries?: number']
    .reduce((text, lost) => text.replace(lost, ''), BEFORE).replace('declare class', 'interface');
  t.deepEqual(lossesBetween(packageOf(t, BEFORE), packageOf(t, after, ['.'])).sort(), [
    'kit/extra: the entry point',
    'kit: Options.mode = "safe"',
    'kit: Options.timeout',
    'kit: Options.tls.ca',
    'kit: open().close()[].forced',
    'kit: open(argument 2).retries',
    'kit: the value Failure',
  ]);
});

test('a program that a changed type breaks is named', (t) => {
  const folder = packageOf(t, BEFORE.replace('url: string', 'url: URL'));
  write(folder, 'program.js', "import { open } from 'kit';\nopen(new URL('tcp://a'));\nopen('tcp://a');");
  const errors = errorsAgainst(folder, [join(folder, 'program.js')]);
  t.is(errors.length, 1);
  t.regex(errors[0], /program\.js:3: .*'URL'/);
});
