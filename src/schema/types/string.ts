import { describeConversions, SETTLED } from '../conversions.js';
import { toPattern } from '../json-schema/pattern.js';
import type { JsonSchema } from '../json-schema/subschemas.js';
import { assertRange, COUNT, FLAG, type CommonOptions, type OptionTable } from '../options.js';
import type { Rule } from '../rule.js';
import { defined, oneOf, plural } from '../values.js';

/** The options of `String`. Lengths count code points. Constraints apply after `trim`, `lower` and `upper`. */
export interface StringOptions extends CommonOptions<string> {
  minLength?: number;
  maxLength?: number;
  /** Short for `minLength`. */
  min?: number;
  /** Short for `maxLength`. */
  max?: number;
  /** The exact length. */
  len?: number;
  /** The only values allowed. */
  enum?: readonly string[];
  /** Text stands for the regular expression with that source. */
  regex?: RegExp | string;
  trim?: boolean;
  lower?: boolean;
  upper?: boolean;
  /** Once the text is valid, write `&`, `<`, `>` and `"` as HTML entities. */
  sanitize?: boolean;
}

const isRegex = (value: unknown): boolean =>
  typeof value === 'string' || Object.prototype.toString.call(value) === '[object RegExp]';
const isTextList = (value: unknown): boolean =>
  Array.isArray(value) && value.length > 0 && value.every((item) => typeof item === 'string');

export const STRING_OPTIONS: OptionTable = {
  minLength: COUNT,
  maxLength: COUNT,
  min: 'minLength',
  max: 'maxLength',
  len: COUNT,
  enum: ['a list of one or more strings', isTextList],
  regex: ['a regular expression, or its source', isRegex],
  trim: FLAG,
  lower: FLAG,
  upper: FLAG,
  sanitize: FLAG,
};

const ENTITIES: Record<string, string> = { '&': '&amp;', '<': '&lt;', '>': '&gt;', '"': '&#34;' };

export function stringRule(options: StringOptions): Rule {
  const rule = textRule(options);
  if (!options.sanitize) return rule;
  return {
    check(value, report) {
      const text = rule.check(value, report) as string | undefined;
      return text?.replace(/[&<>"]/g, (character) => ENTITIES[character]);
    },
    // The constraints do not hold for the escaped text.
    describe: (definitions) => (definitions.side === 'input' ? rule.describe(definitions) : { type: 'string' }),
  };
}

function textRule(options: StringOptions): Rule {
  const { trim, lower, upper } = options;
  const regex = typeof options.regex === 'string' ? compile(options.regex) : options.regex;
  const min = Math.max(options.minLength ?? 0, options.len ?? 0);
  const max = Math.min(options.maxLength ?? Infinity, options.len ?? Infinity);
  assertRange('String', min, max);
  if (lower && upper) throw new TypeError('String: choose "lower" or "upper", not both.');

  const convert = converter(options);
  const choices = options.enum && new Set(options.enum);
  const unreachable = convert && options.enum?.find((choice) => convert(choice) !== choice);
  if (unreachable) throw new TypeError(`String: after trim, lower or upper, no text could equal "${unreachable}".`);
  const wrongChoice = `must be ${oneOf([...(choices ?? [])].map((choice) => JSON.stringify(choice)))}`;

  // Matching with the documented pattern itself keeps the two from ever disagreeing.
  const pattern = regex && toPattern(regex);
  const matcher = regex && (pattern ? new RegExp(pattern, 'u') : new RegExp(regex));

  const settledPatterns = () => [
    trim && (min > 0 || regex) && SETTLED.trim,
    (lower || upper) && (max < Infinity || regex) && SETTLED.cased(lower ? 'Lower' : 'Upper', !regex),
  ];

  return {
    check(value, report) {
      if (typeof value !== 'string') return report.mismatch('a string', value);
      const text = convert === undefined ? value : convert(value);
      if (choices !== undefined && !choices.has(text)) return report.fail(wrongChoice);
      // A code point takes one or two units, so most texts are settled without counting.
      if (text.length > max || text.length < min * 2) {
        const length = countCodePoints(text, max);
        if (length < min || length > max) return report.fail(wrongLength(length > max, min, max, 'character'));
      }
      if (matcher === undefined) return text;
      matcher.lastIndex = 0;
      return matcher.test(text) ? text : report.fail(`must match ${regex}`);
    },
    describe(definitions) {
      const isSettled = definitions.side === 'input' && !definitions.isForApi && !choices;
      const [first, ...more] = [pattern, ...(isSettled ? settledPatterns() : [])].filter(Boolean);
      const lost = regex && !pattern && new Error(`String: ${regex} cannot be written as a JSON Schema pattern.`);
      return defined<JsonSchema>({
        type: 'string',
        enum: choices && [...choices],
        minLength: min > 0 ? min : undefined,
        maxLength: max < Infinity ? max : undefined,
        pattern: first,
        allOf: more.length > 0 ? more.map((each) => ({ pattern: each })) : undefined,
        ...describeConversions(definitions, { trim, lower, upper }),
        ...(lost && definitions.lose(lost)),
      });
    },
  };
}

function compile(source: string): RegExp {
  try {
    return new RegExp(source);
  } catch (cause) {
    throw new TypeError(`String: "regex" is not valid. ${(cause as Error).message}.`, { cause });
  }
}

function converter({ trim, lower, upper }: StringOptions): ((text: string) => string) | undefined {
  if (lower) return (text) => (trim ? text.trim() : text).toLowerCase();
  if (upper) return (text) => (trim ? text.trim() : text).toUpperCase();
  return trim ? (text) => text.trim() : undefined;
}

/** Stops counting once past `max`. */
function countCodePoints(text: string, max: number): number {
  let length = 0;
  for (let index = 0; index < text.length && length <= max; length++) {
    index += text.codePointAt(index)! > 0xffff ? 2 : 1;
  }
  return length;
}

/** The message for a text or a list of the wrong length. */
export function wrongLength(isTooLong: boolean, min: number, max: number, unit: string): string {
  if (min === max) return `must have exactly ${plural(min, unit)}`;
  if (isTooLong) return `must have at most ${plural(max, unit)}`;
  return min === 1 ? 'must not be empty' : `must have at least ${plural(min, unit)}`;
}
