import type { ConnectionOptions } from 'node:tls';
import semver from 'semver';
import { isRecord } from '../protocol/messages.js';
import { NAME, TEXT } from '../runtime/option-kinds.js';
import { checkOptions, checkValue, type Kind } from '../runtime/options.js';
import { LONGEST_LEASE } from './driver.js';
import { nearestManifest } from './packages.js';

/** How a registry is used. Each may also stand in `package.json`, under `signalyard.registry`. */
export interface RegistryOptions {
  /** Milliseconds after which a silent instance is dropped. It renews three times as often. Default: 10,000. */
  lease?: number;
  /** Milliseconds for which a client trusts a listing. Default: 1,000. */
  refresh?: number;
  /** By service, the semver range to use where none is given. */
  ranges?: Readonly<Record<string, string>>;
  /** Redis: starts every key, so that systems can share a database. Default: `signalyard:registry:`. */
  prefix?: string;
  /** For a `rediss://` URL: the options of `tls.connect`, such as `ca`, `cert` and `key`. */
  tls?: ConnectionOptions;
}

type Settings = RegistryOptions & Required<Pick<RegistryOptions, 'lease' | 'refresh' | 'ranges'>> & { url: string };

const DEFAULTS: Settings = { url: 'tcp://localhost:7400', lease: 10_000, refresh: 1000, ranges: {} };
const OPTIONS = ['lease', 'refresh', 'ranges', 'prefix', 'tls'];
const DURATION: Kind = [
  `a whole number of milliseconds from 1 to ${LONGEST_LEASE}`,
  (value) => Number.isInteger(value) && Number(value) > 0 && Number(value) <= LONGEST_LEASE,
];
const RANGE: Kind = [
  'a semver range such as ^1.2',
  (value) => typeof value === 'string' && semver.validRange(value) !== null,
];

/** The options, over those in the working folder's `package.json`, over the defaults. @internal */
export function settingsOf(options: RegistryOptions): Settings {
  return { ...DEFAULTS, ...savedSettings(), ...checked('Registry', options, OPTIONS) };
}

function savedSettings(): Partial<Settings> {
  const manifest = nearestManifest(process.cwd());
  const section = manifest?.fields.signalyard;
  const saved = isRecord(section) ? section.registry : undefined;
  if (saved === undefined) return {};
  const owner = `"signalyard.registry" in ${manifest!.path}`;
  if (typeof saved !== 'string' && !isRecord(saved)) throw new TypeError(`${owner} must be a URL or an object`);
  return checked(owner, typeof saved === 'string' ? { url: saved } : saved, ['url', ...OPTIONS]);
}

function checked(owner: string, given: Partial<Settings>, known: string[]): Partial<Settings> {
  checkOptions(owner, given, known);
  const { url = '', ranges = {} } = given;
  checkValue(`${owner}: url`, url, TEXT);
  if (given.prefix !== undefined) checkValue(`${owner}: prefix`, given.prefix, NAME);
  // The value is not shown, since it may be a key.
  if (given.tls !== undefined && !isRecord(given.tls)) throw new TypeError(`${owner}: tls must be an object`);
  for (const name of ['lease', 'refresh'] as const) {
    if (given[name] !== undefined) checkValue(`${owner}: ${name}`, given[name], DURATION);
  }
  if (!isRecord(ranges)) throw new TypeError(`${owner}: ranges is an object, such as { "stock": "^1.2" }`);
  for (const [name, range] of Object.entries(ranges)) checkRange(range, `${owner}: the range for "${name}"`);
  return Object.fromEntries(Object.entries(given).filter(([, value]) => value !== undefined));
}

/** @internal */
export function checkRange(range: unknown, what: string): string {
  return checkValue(what, range as string, RANGE);
}
