import { CommanderError, InvalidArgumentError, Option } from 'commander';
import { checkPort } from '../channel/address.js';
import { reasonOf } from '../protocol/errors.js';
import { PATTERNS } from '../server/access/exposure.js';
import { note } from './output.js';

const MILLISECONDS = { ms: 1, s: 1000, m: 60_000, h: 3_600_000 };

/** For an option that may be given more than once. */
export function repeated(value: string, earlier: string[] = []): string[] {
  return [...earlier, value];
}

/** For an option that takes names with commas between them, and may be given more than once. */
export function names(value: string, earlier: string[] = []): string[] {
  const given = value.split(',').map((name) => name.trim()).filter(Boolean);
  if (given.length === 0) throw new InvalidArgumentError('Give at least one name.');
  return [...earlier, ...given];
}

/** The same for patterns of signals. */
export function patterns(value: string, earlier: string[] = []): string[] {
  const all = names(value, earlier);
  const [, fits] = PATTERNS;
  if (fits(all)) return all;
  throw new InvalidArgumentError("Write each as service.signal, 'service.*' or '*'.");
}

/** Splits `key=value`. The error does not repeat the text, which may hold a secret. */
export function pair(text: string, usage: string): [key: string, value: string] {
  const [, key, value] = /^([^=/]+)=(.*)$/s.exec(text) ?? [];
  if (key === undefined) throw new Error(`Write ${usage}`);
  return [key, value];
}

export function port(value: string): number {
  try {
    return checkPort(value);
  } catch (error) {
    throw new InvalidArgumentError(reasonOf(error));
  }
}

export function count(value: string): number {
  if (/^[1-9]\d{0,2}$/.test(value)) return Number(value);
  throw new InvalidArgumentError('Use a whole number from 1 to 999.');
}

/** Milliseconds, from text such as `500`, `30s` or `none`. */
export function duration(value: string): number {
  if (value === 'none') return Infinity;
  const [, amount, unit = 'ms'] = /^(\d+(?:\.\d+)?)(ms|s|m|h)?$/.exec(value) ?? [];
  if (Number(amount) > 0) return Number(amount) * MILLISECONDS[unit as keyof typeof MILLISECONDS];
  throw new InvalidArgumentError('Use milliseconds, a time such as 30s or 5m, or "none".');
}

export function tokenOption(): Option {
  return new Option('--token <token>', 'a bearer token to send').env('SIGNALYARD_TOKEN');
}

/** A token as `meta`, or as HTTP headers. */
export function authorization(token: string | undefined): Record<string, string> {
  return token ? { authorization: `Bearer ${token}` } : {};
}

export function metaOption(): Option {
  return new Option('--meta <key=value>', 'a value for the handler\'s meta; may be repeated').argParser(repeated);
}

/** What `--token` and `--meta` send together. */
export function metaOf({ token, meta = [] }: { token?: string; meta?: string[] }): Record<string, string> {
  return { ...authorization(token), ...Object.fromEntries(meta.map((text) => pair(text, '--meta KEY=VALUE'))) };
}

/** Reports an argument that neither the command line nor the config gave, and makes the error that ends the command. */
export function missing(name: string, why = ', and no config file names services'): CommanderError {
  const message = `missing required argument '${name}'${why}`;
  note(`signalyard: ${message}`);
  return new CommanderError(1, 'commander.missingArgument', message);
}
