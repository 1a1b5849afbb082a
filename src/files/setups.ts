import { readdir, stat } from 'node:fs/promises';
import { basename, dirname, extname, join, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { importFile } from './import-file.js';

/** A module's setup function, and the name of its service. */
export interface FoundSetup {
  name: string;
  file: string;
  setup: unknown;
}

const NOT_A_SERVICE = /^[._]|^node_modules$|\.(test|spec|d)\.[cm]?[jt]s$/;

/**
 * Loads the setup functions in files and folders: the export `setup`, or else a default export that is a function.
 * In a folder, tests, names that start with `.` or `_`, and modules with neither export are passed over.
 */
export async function findSetups(paths: readonly (string | URL)[], only?: readonly string[]): Promise<FoundSetup[]> {
  const found = new Map<string, FoundSetup>();
  const names = new Set<string>();
  for (const path of paths.map((given) => (given instanceof URL ? fileURLToPath(given) : given))) {
    let count = 0;
    for (const file of await modulesAt(path)) {
      const name = nameOf(file);
      names.add(name);
      if (only && !only.includes(name)) continue;
      const setup = await setupIn(file);
      if (!setup) continue;
      const earlier = found.get(name)?.file ?? file;
      if (earlier !== file) throw new Error(`Two files would be the service "${name}": ${earlier} and ${file}`);
      found.set(name, { name, file, setup });
      count++;
    }
    if (count === 0 && !only) throw new Error(`${path} has no setup export: write "export function setup(s) { ... }"`);
  }
  const missing = only?.find((name) => !found.has(name));
  if (missing === undefined) return [...found.values()];
  throw new Error(`There is no setup module "${missing}" among ${[...names].join(', ') || 'these files'}`);
}

/** The names that the modules in these files and folders would have as services. It loads none of them. */
export async function moduleNames(paths: readonly string[]): Promise<string[]> {
  const files = await Promise.all(paths.map(modulesAt));
  return [...new Set(files.flat().map(nameOf))];
}

/** Whether a file's name is that of a JavaScript or TypeScript module. */
export function isModule(path: string): boolean {
  return /\.[cm]?[jt]s$/.test(path);
}

async function modulesAt(path: string): Promise<string[]> {
  const entry = await stat(path).catch(() => undefined);
  if (!entry) throw new Error(`There is no file or folder ${path}`);
  return entry.isDirectory() ? modulesIn(resolve(path)) : [resolve(path)];
}

async function modulesIn(folder: string): Promise<string[]> {
  const files: string[] = [];
  for (const name of (await readdir(folder)).sort()) {
    if (NOT_A_SERVICE.test(name)) continue;
    const path = join(folder, name);
    if ((await stat(path)).isDirectory()) files.push(...await modulesIn(path));
    else if (isModule(name)) files.push(path);
  }
  return files;
}

/** `stock.js`, `stock.service.js` and `stock/index.js` are all `stock`. */
function nameOf(file: string): string {
  const name = basename(file, extname(file));
  return (name === 'index' ? basename(dirname(file)) : name).split('.')[0];
}

async function setupIn(file: string): Promise<unknown> {
  const module: { setup?: unknown; default?: { setup?: unknown; default?: unknown } } = await importFile(file);
  const candidates = [module.setup, module.default?.setup, module.default, module.default?.default];
  return candidates.find((candidate) => typeof candidate === 'function' && !/^class\b/.test(String(candidate)));
}
