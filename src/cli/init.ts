import { execSync } from 'node:child_process';
import { cpSync, lstatSync, mkdirSync, mkdtempSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { tmpdir } from 'node:os';
import { basename, dirname, join, resolve } from 'node:path';
import type { Command } from 'commander';
import { reasonOf } from '../protocol/errors.js';
import { oneLine, print, warn } from './output.js';
import { starterFiles } from './starter.js';

/** A new repository may have these already, and the project works with those. */
const MAY_EXIST = ['README.md', '.gitignore'];

export function define(command: Command): void {
  command
    .argument('[folder]', 'where to write it', '.')
    .option('--from <spec>', 'where npm gets Signalyard, such as a git URL (default: a tarball of this copy)')
    .action((folder: string, { from }: { from?: string }) => init(folder, from, command.parent!.version()!));
}

async function init(folder: string, from: string | undefined, version: string): Promise<void> {
  const tarball = `vendor/signalyard-${version}.tgz`;
  const files = new Map<string, string | Buffer>(starterFiles(packageName(folder), from || `file:${tarball}`));
  const taken = takenOf(folder, [...files.keys(), ...from ? [] : [tarball]]);
  const clashes = taken.filter((name) => !MAY_EXIST.includes(name));
  if (clashes.length > 0) {
    throw new Error(`Nothing was written, since ${resolve(folder)} has ${clashes.join(', ')}. Name a new folder`);
  }
  if (!from) files.set(tarball, packThisCopy(basename(tarball)));

  const written = [...files].filter(([name]) => !taken.includes(name));
  for (const [name, content] of written) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), content, { flag: 'wx', mode: name === '.env' ? 0o600 : 0o666 });
  }
  if (taken.includes('.gitignore')) warn('Your .gitignore was kept: see that it lists .env and node_modules');
  await print([
    `Wrote ${oneLine(resolve(folder))}`,
    ...written.map(([name]) => `  ${name}`),
    '\nIn that folder, run:\n  npm install\n  npm test\n  npm start\n',
  ].join('\n'));
}

/** The files that exist, and whatever is not a folder where one is needed. A link counts, wherever it leads. */
function takenOf(folder: string, names: string[]): string[] {
  const exists = (name: string) => lstatSync(join(folder, name), { throwIfNoEntry: false }) !== undefined;
  const isInTheWay = (name: string) => (
    exists(name) && !statSync(join(folder, name), { throwIfNoEntry: false })?.isDirectory());
  if (isInTheWay('.')) throw new Error(`${resolve(folder)} is not a folder`);
  return [...new Set(names.flatMap((name) => (isInTheWay(dirname(name)) ? dirname(name) : exists(name) ? name : [])))];
}

/** npm takes few characters in a name, and no package can depend on one of its own name. */
function packageName(folder: string): string {
  const name = basename(resolve(folder)).toLowerCase().match(/[a-z\d]+/g)?.join('-').slice(0, 100);
  return name && !['signalyard', 'typescript', 'jiti'].includes(name) ? name : 'my-services';
}

/** Signalyard is not on npm, where its name may be anybody's. So the project gets the very copy that is running. */
function packThisCopy(tarball: string): Buffer {
  const manifestPath = createRequire(import.meta.url).resolve('signalyard/package.json');
  // npm would run the `prepare` script, which needs the sources.
  const { scripts: _scripts, devDependencies: _tools, ...manifest } = JSON.parse(readFileSync(manifestPath, 'utf8'));
  const copy = mkdtempSync(join(tmpdir(), 'signalyard-init-'));
  try {
    for (const name of [...manifest.files, 'LICENSE']) {
      cpSync(join(dirname(manifestPath), name), join(copy, name), { recursive: true });
    }
    writeFileSync(join(copy, 'package.json'), JSON.stringify(manifest, null, 2));
    execSync('npm pack --loglevel=error --no-update-notifier --pack-destination .', { cwd: copy, stdio: 'pipe' });
    return readFileSync(join(copy, tarball));
  } catch (cause) {
    throw new Error(`Cannot pack Signalyard, so say where it is with --from: ${reasonOf(cause)}`, { cause });
  } finally {
    rmSync(copy, { recursive: true, force: true });
  }
}
