import { createReadStream, createWriteStream, statSync } from 'node:fs';
import { realpath, rename, rm } from 'node:fs/promises';
import { basename } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { lookup } from 'mrmime';
import { reasonOf, ServiceError } from '../protocol/errors.js';
import { isRecord } from '../protocol/messages.js';
import type { FileSource, ReceivedFile } from '../schema/types/file.js';
import { pair } from './arguments.js';
import { print } from './output.js';

/** The data with the file that `--file FIELD=PATH` names. Without `type`, the path's extension tells it. */
export function withFile(data: unknown = {}, argument: string, type: string | undefined): object {
  if (!isRecord(data)) throw new Error('With --file, the data must be an object');
  const [field, path] = pair(argument, '--file FIELD=PATH');
  const stats = statSync(path, { throwIfNoEntry: false });
  if (!stats) throw new Error(`Cannot read ${path}: no such file`);
  if (stats.isDirectory()) throw new Error(`Cannot read ${path}: it is a folder`);
  const open = () => createReadStream(path);
  const file: FileSource = {
    name: basename(path),
    type: type ?? lookup(path) ?? 'application/octet-stream',
    // A pipe has no size, and cannot be read twice.
    ...(stats.isFile() ? { size: stats.size, stream: open } : { stream: open() }),
  };
  return { ...data, [field]: file };
}

/** Writes a result to `path`, or to standard output. The name that the server gave is never used. */
export async function saveFile(file: ReceivedFile, path: string | undefined): Promise<void> {
  if (path === undefined) {
    if (process.stdout.isTTY) throw new Error('The result is a file: add --output PATH, or redirect the output');
    for await (const chunk of file) await print(chunk);
    return;
  }
  try {
    const isDevice = statSync(path, { throwIfNoEntry: false })?.isFile() === false;
    await (isDevice ? pipeline(file, createWriteStream(path)) : replace(await realpath(path).catch(() => path), file));
  } catch (cause) {
    throw cause instanceof ServiceError ? cause : new Error(`Cannot write ${path}: ${reasonOf(cause)}`, { cause });
  }
}

/** A file that breaks off leaves what was at `path` as it was. */
async function replace(path: string, file: ReceivedFile): Promise<void> {
  const partial = `${path}.${process.pid}.part`;
  const output = createWriteStream(partial, { mode: statSync(path, { throwIfNoEntry: false })?.mode });
  const closed = new Promise<void>((resolve) => output.once('close', () => resolve()));
  try {
    await pipeline(file, output);
    await rename(partial, path);
  } finally {
    await closed;
    await rm(partial, { force: true });
  }
}
