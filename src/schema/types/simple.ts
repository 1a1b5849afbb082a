import { describeConversions } from '../conversions.js';
import { FLAG, type CommonOptions, type OptionTable } from '../options.js';
import type { Rule } from '../rule.js';
import { show } from '../values.js';

/** A value that `Literal` can stand for. */
export type LiteralValue = string | number | boolean | null;

export const anyRule: Rule = {
  check: (value, report) => (value === undefined ? report.mismatch('any value', value) : value),
  takesAsIs: () => true,
  describe: () => ({}),
};

/** The options of `Boolean`. */
export interface BooleanOptions extends CommonOptions<boolean> {
  /** Take any value, and give whether JavaScript counts it as true. The text `"false"` is true. */
  coerce?: boolean;
}

export const BOOLEAN_OPTIONS: OptionTable = { coerce: FLAG };

export function booleanRule({ coerce }: BooleanOptions): Rule {
  return coerce ? truthyRule : strictBooleanRule;
}

const truthyRule: Rule = {
  check: (value, report) => (value === undefined ? report.mismatch('a boolean', value) : Boolean(value)),
  describe: (definitions) => ({ type: 'boolean', ...describeConversions(definitions, { truthy: true }) }),
};

const strictBooleanRule: Rule = {
  check: (value, report) => (typeof value === 'boolean' ? value : report.mismatch('a boolean', value)),
  describe: () => ({ type: 'boolean' }),
};

export const binaryRule: Rule = {
  check(value, report) {
    if (value instanceof Uint8Array) return Buffer.from(value);
    // Buffer.from skips what it cannot read, so the text is checked first.
    const isBase64 = typeof value === 'string' && value.length % 4 === 0 && /^[A-Za-z0-9+/]*={0,2}$/.test(value);
    return isBase64 ? Buffer.from(value, 'base64') : report.mismatch('base64 text', value);
  },
  describe: () => ({
    type: 'string',
    contentEncoding: 'base64',
    pattern: '^([A-Za-z0-9+/]{4})*([A-Za-z0-9+/]{2}==|[A-Za-z0-9+/]{3}=)?$',
  }),
};

export function literalRule(literal: LiteralValue): Rule {
  if (literal !== null && typeof literal !== 'string' && typeof literal !== 'boolean' && !Number.isFinite(literal)) {
    throw new TypeError(`Literal takes a string, a finite number, a boolean or null, not ${show(literal)}.`);
  }
  const expected = JSON.stringify(literal);
  return {
    isLiteral: true,
    check: (value, report) => (value === literal ? value : report.mismatch(expected, value, true)),
    describe: () => ({ type: literal === null ? 'null' : typeof literal, const: literal }),
  };
}
