import { mkdir, writeFile } from 'node:fs/promises';
import { dirname, resolve } from 'node:path';
import { type Command, Option } from 'commander';
import type { Config } from '../app/define-config.js';
import { subset } from '../description/subset.js';
import type { ApiDescription } from '../protocol/description.js';
import { reasonOf } from '../protocol/errors.js';
import { Exposure } from '../server/access/exposure.js';
import { describe } from '../tools/sources/describe.js';
import type { SourceOptions } from '../tools/sources/source-types.js';
import { authorization, duration, missing, names, tokenOption } from './arguments.js';
import { loadConfig } from './config-file.js';
import { print, reserveOutput, warn } from './output.js';
import { routed, type RoutesFlag } from './routes.js';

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
  return withSourceOptions(command).argument('[source...]', `${SOURCE}; several merge (default: the config's)`);
}

/** For a command whose product is one text. */
export function withOut(command: Command): Command {
  return command.option('--out <file>', 'write to this file, not to standard output');
}

/** The sources that a command reads, and how. */
export interface Reading {
  sources: string[];
  options: SourceOptions;
  /** The config, if the sources are its services. It says nothing of others. */
  config: Config;
}

export async function readingOf(given: string[], { token, timeout }: SourceFlags): Promise<Reading> {
  const loaded = await loadConfig();
  const own = [loaded.services ?? []].flat();
  const sources = given.length > 0 ? given : own;
  if (sources.length === 0) throw missing('source');
  const config = String(sources.map((source) => resolve(source))) === String(own) ? loaded : {};
  return { sources, config, options: { meta: authorization(token), timeout, onWarning: warn, config } };
}

/** The description of a command's sources, with their REST routes. */
export async function described(given: string[], flags: SourceFlags & RoutesFlag): Promise<ApiDescription> {
  const { sources, options, config } = await readingOf(given, flags);
  return routed(await describe(sources, options), flags.routes ?? config.http?.routes);
}

/** Only what callers of the HTTP port are offered. */
export function exposedOf(description: ApiDescription, flags: { expose?: string[] }, config: Config): ApiDescription {
  const patterns = flags.expose ?? config.http?.expose;
  if (!patterns) return description;
  const exposure = new Exposure(patterns);
  return subset(description, (method) => exposure.offers(method));
}

export function exposeOption(): Option {
  return new Option('--expose <patterns>', 'only these, as in catalog.*,orders.place (default: http.expose)')
    .argParser(names);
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
