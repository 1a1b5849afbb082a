import { reasonOf } from '../protocol/errors.js';
import { isRecord } from '../protocol/messages.js';
import { checkOptions } from '../runtime/options.js';

/** What an option must be, in words and as a test. */
export type Kind = readonly [expected: string, fits: (value: unknown) => boolean];

const isName = (value: unknown): boolean => typeof value === 'string' && value !== '';
const areNames = (value: unknown): boolean => Array.isArray(value) && value.every(isName);

export const TEXT: Kind = ['text', (value: unknown): boolean => typeof value === 'string'];
export const NAME: Kind = ['a name', isName];
export const NAMES: Kind = ['a list of names', areNames];
export const FLAG: Kind = ['true or false', (value: unknown): boolean => typeof value === 'boolean'];
export const OBJECT: Kind = ['an object', isRecord];
export const FUNCTION: Kind = ['a function', (value: unknown): boolean => typeof value === 'function'];
export const POSITIVE: Kind = ['a number above 0', (value: unknown): boolean => typeof value === 'number' && value > 0];

export function statusFrom(lowest: number, highest: number): Kind {
  const fits = (value: unknown) => Number.isInteger(value) && Number(value) >= lowest && Number(value) <= highest;
  return [`a status from ${lowest} to ${highest}`, fits];
}

export function orFalse([expected, fits]: Kind): Kind {
  return [`${expected} or false`, (value) => value === false || fits(value)];
}

export function objectOf([expected, fits]: Kind): Kind {
  return [`an object whose every value is ${expected}`, (value) => isRecord(value) && Object.values(value).every(fits)];
}

/** Throws for an option that is misspelt, missing or of the wrong kind. Routes often come from a file. */
export function expectOptions(owner: string, given: object, kinds: Record<string, Kind>, needed: string[] = []): void {
  checkOptions(owner, given, Object.keys(kinds));
  for (const [name, [expected, fits]] of Object.entries(kinds)) {
    const value = (given as Record<string, unknown>)[name];
    if (value === undefined && needed.includes(name)) throw new TypeError(`${owner} needs "${name}": ${expected}`);
    if (value === undefined || fits(value)) continue;
    throw new TypeError(`${owner} takes ${expected} as "${name}", not ${JSON.stringify(value)}`);
  }
}

/** Says where, if `work` throws. */
export function at<Result>(place: string, work: () => Result): Result {
  try {
    return work();
  } catch (cause) {
    throw new TypeError(`${place}: ${reasonOf(cause)}`, { cause });
  }
}
