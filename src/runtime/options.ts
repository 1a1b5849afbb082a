import { DEFAULT_LIMITS, type Limits } from '../protocol/limits.js';

/** What a value must be, in words and as a test. option-kinds.ts has the common ones. */
export type Kind = readonly [expected: string, fits: (value: unknown) => boolean];

export const POSITIVE: Kind = ['a number above 0', (value: unknown): boolean => typeof value === 'number' && value > 0];

/**
 * Refuses an option that `owner` does not have, so that a misspelt one is not silently ignored. Given each option's
 * kind in place of a list of names, it also refuses a wrong value, and the absence of one that is `needed`.
 */
export function checkOptions(
  owner: string,
  options: object,
  known: readonly string[] | Record<string, Kind>,
  needed: readonly string[] = [],
): void {
  if (typeof options !== 'object' || options === null) {
    throw new TypeError(`${owner} takes an object of options, not ${String(options)}`);
  }
  const names = Array.isArray(known) ? known : Object.keys(known);
  const stray = Object.keys(options).find((name) => !names.includes(name));
  if (stray) throw misnamed(`${owner} has no option "${stray}"; its options are`, stray, names);
  if (names !== known) checkKinds(owner, options, known as Record<string, Kind>, needed);
}

function checkKinds(owner: string, options: object, kinds: Record<string, Kind>, needed: readonly string[]): void {
  for (const [name, [expected, fits]] of Object.entries(kinds)) {
    const value = (options as Record<string, unknown>)[name];
    if (value === undefined && needed.includes(name)) throw new TypeError(`${owner} needs "${name}": ${expected}`);
    if (value === undefined || fits(value)) continue;
    throw new TypeError(`${owner} takes ${expected} as "${name}", not ${show(value)}`);
  }
}

/** Returns one option's value, or throws if it is not of its kind. */
export function checkValue<Value>(option: string, value: Value, [expected, fits]: Kind): Value {
  if (fits(value)) return value;
  throw new TypeError(`${option} must be ${expected}, not ${show(value)}`);
}

export function positive(option: string, value: unknown): number {
  return checkValue(option, value as number, POSITIVE);
}

/** The default limits, with those chosen in their place. */
export function resolveLimits(chosen: Partial<Limits> = {}): Limits {
  const limits = { ...DEFAULT_LIMITS };
  for (const [name, value] of Object.entries(chosen)) {
    if (!Object.hasOwn(limits, name)) {
      throw misnamed(`Unknown limit "${name}"; the limits are`, name, Object.keys(limits));
    }
    if (value !== undefined) limits[name as keyof Limits] = positive(`limits.${name}`, value);
  }
  return limits;
}

/** The error for a name that is none of `names`. The command suggests one of them. */
export type Misnamed = TypeError & { stray: string; names: readonly string[] };

function misnamed(message: string, stray: string, names: readonly string[]): Misnamed {
  return Object.assign(new TypeError(`${message} ${names.join(', ')}`), { stray, names });
}

/** Text is quoted, so that `"5"` can be told from `5`. */
function show(value: unknown): string {
  try {
    return typeof value === 'number' ? String(value) : JSON.stringify(value) ?? typeof value;
  } catch {
    return typeof value;
  }
}
