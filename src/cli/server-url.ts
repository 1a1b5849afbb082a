import { missing } from './arguments.js';
import { configuredUrl } from './config-file.js';

export const BY_DEFAULT = "(default: the config's server)";

/**
 * Reads a command's `[url] <needed> ...`, and gives the URL first. Where there is a config, the URL may be left out.
 * `most` is how many arguments may follow it.
 */
export async function withUrl(args: string[], needed: string, most: number, find = configuredUrl): Promise<string[]> {
  const hasUrl = args.length > most || /^[a-z][a-z\d+]*:\/\/|^[^/]+:\d+(\/|$)/i.test(args[0] ?? '');
  const configured = hasUrl ? undefined : await find();
  const all = configured ? [configured, ...args] : args;
  if (all.length >= 2) return all;
  throw hasUrl || configured ? missing(needed, '') : missing('url', ', and there is no config file');
}
