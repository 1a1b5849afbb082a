import type { Rule } from '../rule.js';
import { show } from '../values.js';

/** A value that `Literal` can stand for. */
export type LiteralValue = string | number | boolean | null;

export const anyRule: Rule = {
  check: (value, report) => (value === undefined ? report.mismatch('any value', value) : value),
  takesAsIs: () => true,
  describe: () => ({}),
};

export const booleanRule: Rule = {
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
