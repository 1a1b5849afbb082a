import type { Definitions } from './json-schema/definitions.js';
import { annotate, orNull } from './json-schema/subschemas.js';
import type { CommonOptions } from './options.js';
import { Report } from './report.js';
import { presenceOf, type Check, type Rule } from './rule.js';
import { summarize } from './validation-error.js';
import { copy, toJson } from './values.js';

/** Adds to a rule what the options of every type mean: `opt`, `nullable`, `default`, `_doc` and `example`. */
export function withCommonOptions(type: string, rule: Rule, options: CommonOptions): Rule {
  const { opt, nullable, default: fallback } = options;
  const fixedDefault = typeof fallback === 'function' ? undefined : fallback;

  /** Converts a value that the schema's author gave. If it is invalid, that is no fault of the caller. */
  function convert(option: string, value: unknown): unknown {
    if (value === null && nullable) return null;
    const report = new Report(1);
    const converted = rule.check(value, report);
    if (report.count > 0) throw new InvalidOption(`${type}: "${option}" is not valid. ${summarize(report.issues)}.`);
    return converted;
  }

  // `{ opt: true, default: null }` is a common way to ask for null in place of nothing.
  const fill = () => {
    const value = typeof fallback === 'function' ? fallback() : copy(fallback);
    return value === null ? null : convert('default', value);
  };

  const check: Check = (value, report) => {
    if (value !== undefined && value !== null) return rule.check(value, report);
    if (value === null && nullable) return null;
    if (fallback !== undefined) return fill();
    return opt ? undefined : rule.check(value, report);
  };

  function describe(definitions: Definitions) {
    const body = rule.describe(definitions);
    const isOutput = definitions.side === 'output';
    // A scalar is shown converted, so that "2030-01-01" for a date still fits the documented format.
    const isConverted = isOutput || ['string', 'number', 'integer'].includes(body.type);
    const shown = (option: string, value: unknown) =>
      toJson(isConverted && value !== null ? convert(option, value) : value);
    return annotate(nullable || fallback === null ? orNull(body) : body, {
      description: options._doc,
      default: isOutput || fixedDefault === undefined ? undefined : shown('default', fixedDefault),
      examples: options.example === undefined ? undefined : [shown('example', options.example)],
    });
  }

  try {
    if (fixedDefault !== undefined) fill();
    if (options.example !== undefined) convert('example', options.example);
  } catch (error) {
    // Anything else comes from a Lazy whose target does not exist yet. The value is checked again when it is used.
    if (error instanceof InvalidOption) throw error;
  }

  return {
    ...rule,
    check: opt || nullable || fallback !== undefined ? check : rule.check,
    describe,
    presence() {
      if (fallback !== undefined) return 'defaulted';
      return opt ? 'optional' : presenceOf(rule);
    },
  };
}

class InvalidOption extends TypeError {}
