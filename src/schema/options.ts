import { isPlainObject, show } from './values.js';

/** The options that every type takes. */
export interface CommonOptions<In = unknown> {
  /** What the value means, in Markdown. */
  _doc?: string;
  /** It may be left out. `null` counts as left out, unless it is also `nullable`. */
  opt?: boolean;
  /** It may be `null`. */
  nullable?: boolean;
  /** Stands in when it is left out: a value, copied for each use, or a function that makes one. */
  default?: In | null | (() => In | null);
  /** A valid value, for the documentation. */
  example?: In | null;
}

/** What an option's value must be, in words and as a test. */
export type OptionKind = [expected: string, fits: (value: unknown) => boolean];

/** A type's own options. A name in place of a kind is another spelling of that option. */
export type OptionTable = Record<string, OptionKind | string>;

const isFlag = (value: unknown): boolean => typeof value === 'boolean';
const isCount = (value: unknown): boolean => Number.isInteger(value) && Number(value) >= 0;
const isText = (value: unknown): boolean => typeof value === 'string';
const isAnything = (): boolean => true;

export const FLAG: OptionKind = ['true or false', isFlag];
export const COUNT: OptionKind = ['a whole number, 0 or more', isCount];
const ANYTHING: OptionKind = ['anything', isAnything];

export const COMMON_OPTIONS: OptionTable = {
  _doc: ['text', isText],
  opt: FLAG,
  nullable: FLAG,
  default: ANYTHING,
  example: ANYTHING,
};

/** Returns the options under their main names. Throws for one that the type does not have, or a wrong value. */
export function readOptions(type: string, own: OptionTable, given: unknown = {}): Record<string, unknown> {
  if (!isPlainObject(given)) throw new TypeError(`${type}: the options must be an object, not ${show(given)}.`);
  const table = { ...own, ...COMMON_OPTIONS };
  const options: Record<string, unknown> = {};
  for (const [spelling, written] of Object.entries(given)) {
    if (!Object.hasOwn(table, spelling)) {
      throw new TypeError(`${type} has no option "${spelling}". Its options are ${Object.keys(table).join(', ')}.`);
    }
    const entry = table[spelling];
    const name = typeof entry === 'string' ? entry : spelling;
    const [expected, fits] = table[name] as OptionKind;
    // ht-schema writes `min: null` for no minimum.
    const value = written === null && Object.hasOwn(own, name) ? undefined : written;
    if (value !== undefined && !fits(value)) {
      throw new TypeError(`${type}: "${spelling}" must be ${expected}, not ${show(value)}.`);
    }
    if (options[name] !== undefined) throw new TypeError(`${type}: "${name}" is given twice, under two spellings.`);
    options[name] = value;
  }
  return options;
}

/** Throws if no value could lie between the bounds. */
export function assertRange(type: string, min: number, max: number): void {
  if (min > max) throw new TypeError(`${type}: the minimum is greater than the maximum, so nothing would be valid.`);
}
