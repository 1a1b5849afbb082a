import { reasonOf } from '../protocol/errors.js';
import { isRecord } from '../protocol/messages.js';
import type { Kind } from './options.js';

const isName = (value: unknown): boolean => typeof value === 'string' && value !== '';
const areNames = (value: unknown): boolean => Array.isArray(value) && value.every(isName);

export const TEXT: Kind = ['text', (value: unknown): boolean => typeof value === 'string'];
export const NAME: Kind = ['a name', isName];
export const NAMES: Kind = ['a list of names', areNames];
export const FLAG: Kind = ['true or false', (value: unknown): boolean => typeof value === 'boolean'];
export const OBJECT: Kind = ['an object', isRecord];
export const FUNCTION: Kind = ['a function', (value: unknown): boolean => typeof value === 'function'];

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

/** Says where, if `work` throws. */
export function at<Result>(place: string, work: () => Result): Result {
  try {
    return work();
  } catch (cause) {
    throw new TypeError(`${place}: ${reasonOf(cause)}`, { cause });
  }
}
