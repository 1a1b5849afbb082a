import { spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { reasonOf } from '../protocol/errors.js';
import { importTypeScript, sourceLine } from './typescript.js';

/** What Node says of TypeScript that it cannot load, before it has run any of it. */
const NOT_FOR_NODE = /^ERR_(UNKNOWN_FILE_EXTENSION|UNSUPPORTED_|INVALID_TYPESCRIPT|MODULE_NOT_FOUND)/;

/** As a variable, the name is not looked up by a user's bundler. */
const VITEST = 'vitest';

/** Loads a user's JavaScript or TypeScript module. An error names the file and line where it arose. */
export async function importFile(file: string): Promise<object> {
  try {
    return await (file.endsWith('ts') ? importByHost(file).catch((error) => compile(file, error)) : importByHost(file));
  } catch (cause) {
    if (isUtf16(file)) throw new Error(`${file} cannot be loaded: it is UTF-16, so save it as UTF-8`, { cause });
    throw new Error(`${placeOf(cause, file)} cannot be loaded: ${reasonOf(cause)}`, { cause });
  }
}

/** A host that loads TypeScript itself, such as tsx or Jest, has the modules that the program has already run. */
async function importByHost(file: string): Promise<object> {
  if ('__vitest_worker__' in globalThis && /\.m?ts$/.test(file)) {
    // Vitest keeps a test's modules to itself, and `import()` in an installed package does not reach them.
    const { vi } = await import(VITEST) as { vi: { importActual(path: string): Promise<object> } };
    return vi.importActual(file);
  }
  return import((import.meta as { isCommonJS?: true }).isCommonJS ? file : pathToFileURL(file).href);
}

function compile(file: string, refusal: unknown): Promise<object> {
  const { code = '', name } = Object(refusal) as NodeJS.ErrnoException;
  const hasNotRun = NOT_FOR_NODE.test(code) || (name === 'SyntaxError' && !placeIn(framesOf(refusal)));
  // Node's own support leaves a .cts file's `import` and `require` as they are.
  if (hasNotRun || (code === 'MODULE_NOT_FOUND' && file.endsWith('.cts'))) return importTypeScript(file);
  throw refusal;
}

/** As Windows PowerShell writes a file. Node and the TypeScript loaders read only UTF-8. */
function isUtf16(file: string): boolean {
  try {
    return ['fffe', 'feff'].includes(readFileSync(file).toString('hex', 0, 2));
  } catch {
    return false;
  }
}

function placeOf(error: unknown, file: string): string {
  const { name, message = '' } = Object(error) as Partial<Error>;
  const parsed = message.startsWith('ParseError') ? placeIn(message) : undefined;
  const thrown = placeIn(framesOf(error));
  const importer = / imported from (.+)/.exec(message)?.[1];
  const misspelt = name === 'SyntaxError' && !thrown && !file.endsWith('ts') ? placeOfMistake(file) : undefined;
  return parsed ?? misspelt ?? importer ?? thrown ?? file;
}

/** The stack, down to where this package started loading. What lies below only asked for the module. */
function framesOf(error: unknown): string {
  const frames = String(Object(error).stack).split('\n').filter((line) => /^\s+at /.test(line));
  const own = frames.findIndex((line) => /\b(importByHost|importTypeScript|importFile)\b/.test(line));
  return frames.slice(0, own < 0 ? undefined : own).join('\n');
}

/** The first `file:line` in a text that is in the user's own code. */
function placeIn(text: string): string | undefined {
  for (const [, path, line] of text.matchAll(/(?:^|[\s(])((?:file:\/\/|\/|[A-Z]:[\\/])[^\n]*?\.[cm]?[jt]sx?):(\d+)/g)) {
    if (/[\\/]node_modules[\\/]/.test(path)) continue;
    const file = path.startsWith('file:') ? fileURLToPath(path) : path;
    return `${file}:${sourceLine(file, Number(line))}`;
  }
  return undefined;
}

/**
 * `import()` does not say where a syntax error is, but a process that fails on it does. That process asks for an export
 * which does not exist, so it parses every module and runs none.
 */
function placeOfMistake(file: string): string | undefined {
  const program = `import { '~none' as none } from ${JSON.stringify(pathToFileURL(file))}`;
  const attempts = [['--input-type=module', '-e', program], ['--check', file]];
  for (const args of attempts) {
    const place = placeIn(spawnSync(process.execPath, args, { encoding: 'utf8' }).stderr ?? '');
    if (place) return place;
  }
  return undefined;
}
