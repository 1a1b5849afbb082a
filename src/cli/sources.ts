import { mkdir, writeFile } from 'node:fs/promises';
import { dirname } from 'node:path';
import type { Command } from 'commander';
import { reasonOf } from '../protocol/errors.js';
import type { SourceOptions } from '../tools/sources/source-types.js';
import { authorization, duration, tokenOption } from './arguments.js';
import { print, reserveOutput, warn } from './output.js';

/** What every command that reads a SOURCE takes. */
export interface SourceFlags {
  token?: string;
  timeout?: number;
}

export const SOURCE = 'setup modules or a folder of them, a running server\'s URL, or a saved OpenRPC document';

export function withSourceOptions(command: Command): Command {
  return command
    .addOption(tokenOption())
    .option('--timeout <time>', 'how long a source may take to answer or to start (default: 30s)', duration)
    .hook('preAction', reserveOutput);
}

/** For a command that takes any number of sources. */
export function withSources(command: Command): Command {
  return withSourceOptions(command).argument('<source...>', `${SOURCE}; several merge`);
}

/** For a command whose product is one text. */
export function withOut(command: Command): Command {
  return command.option('--out <file>', 'write to this file, not to standard output');
}

export function sourceOptions({ token, timeout }: SourceFlags): SourceOptions {
  return { meta: authorization(token), timeout, onWarning: warn };
}

/** Writes a file, and any folder that it needs; with no path, prints. */
export async function deliver(text: string, path: string | undefined): Promise<void> {
  if (path === undefined) return print(text);
  try {
    await mkdir(dirname(path), { recursive: true });
    await writeFile(path, text);
  } catch (cause) {
    throw new Error(`Cannot write ${path}: ${reasonOf(cause)}`, { cause });
  }
}

export function asJson(value: unknown): string {
  return `${JSON.stringify(value, null, 2)}\n`;
}
