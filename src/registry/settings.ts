import semver from 'semver';
import { isRecord } from '../protocol/messages.js';
import { checkOptions } from '../runtime/options.js';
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
}

type Settings = Required<RegistryOptions> & { url: string };

const DEFAULTS: Settings = { url: 'tcp://localhost:7400', lease: 10_000, refresh: 1000, ranges: {} };
const OPTIONS = ['lease', 'refresh', 'ranges'];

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
  if (typeof url !== 'string') throw new TypeError(`${owner}: url must be text`);
  for (const name of ['lease', 'refresh'] as const) {
    const value = given[name];
    if (value === undefined || (Number.isInteger(value) && value > 0 && value <= LONGEST_LEASE)) continue;
    const limits = `a whole number of milliseconds from 1 to ${LONGEST_LEASE}`;
    throw new TypeError(`${owner}: ${name} must be ${limits}, not ${JSON.stringify(value)}`);
  }
  if (!isRecord(ranges)) throw new TypeError(`${owner}: ranges is an object, such as { "stock": "^1.2" }`);
  for (const [name, range] of Object.entries(ranges)) checkRange(range, `${owner}: the range for "${name}"`);
  return Object.fromEntries(Object.entries(given).filter(([, value]) => value !== undefined));
}

/** @internal */
export function checkRange(range: unknown, what: string): string {
  if (typeof range === 'string' && semver.validRange(range) !== null) return range;
  throw new TypeError(`${what} must be a semver range such as ^1.2, not ${JSON.stringify(range)}`);
}
