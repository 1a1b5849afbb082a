import { asSent } from '../as-sent.js';
import type { Definitions } from '../json-schema/definitions.js';
import { orNull, type JsonSchema } from '../json-schema/subschemas.js';
import { assertRange, COUNT, type CommonOptions, type OptionTable } from '../options.js';
import { describeWithGap, once, presenceOf, type Rule } from '../rule.js';
import { wrongLength } from './string.js';

/** The options of `Array`. */
export interface ArrayOptions extends CommonOptions<readonly unknown[]> {
  /** The exact number of items. */
  length?: number;
  minLength?: number;
  maxLength?: number;
}

export const ARRAY_OPTIONS: OptionTable = { length: COUNT, minLength: COUNT, maxLength: COUNT };

export function arrayRule(item: Rule, options: ArrayOptions): Rule {
  const min = Math.max(options.minLength ?? 0, options.length ?? 0);
  const max = Math.min(options.maxLength ?? Infinity, options.length ?? Infinity);
  assertRange('Array', min, max);
  const checkItem = item.check;
  return {
    check(value, report) {
      if (!Array.isArray(value)) return report.mismatch('an array', value);
      const { length } = value;
      if (length < min || length > max) return report.fail(wrongLength(length > max, min, max, 'item'));
      const items = new Array(length);
      for (let index = 0; index < length; index++) {
        const seen = report.count;
        items[index] = checkItem(asSent(item, value[index], report, index), report);
        if (report.count !== seen && report.locate(seen, index)) break;
      }
      return items;
    },
    describe: (definitions) => ({
      type: 'array',
      items: describeItem(item, definitions),
      ...(min > 0 && { minItems: min }),
      ...(max < Infinity && { maxItems: max }),
    }),
  };
}

/** A fixed list of items, of which the last ones may be optional. */
export function tupleRule(rules: Rule[]): Rule {
  const max = rules.length;
  const fewest = once(() => rules.findLastIndex((rule) => presenceOf(rule) === 'required') + 1);
  return {
    check(value, report) {
      if (!Array.isArray(value)) return report.mismatch('an array', value);
      const { length } = value;
      if (length < fewest() || length > max) return report.fail(wrongLength(length > max, fewest(), max, 'item'));
      const items = [];
      for (let index = 0; index < max; index++) {
        const seen = report.count;
        items.push(rules[index].check(asSent(rules[index], value[index], report, index), report));
        if (report.count !== seen && report.locate(seen, index)) break;
      }
      while (items.length > fewest() && items.at(-1) === undefined) items.pop();
      return items;
    },
    describe: (definitions) => ({
      type: 'array',
      ...(max > 0 && { items: rules.map((rule) => describeItem(rule, definitions)), additionalItems: false }),
      minItems: fewest(),
      maxItems: max,
    }),
  };
}

/** JSON has no gaps in arrays: an item that is left out travels as null. */
function describeItem(rule: Rule, definitions: Definitions): JsonSchema {
  if (definitions.side === 'input') return describeWithGap(rule, definitions);
  const schema = rule.describe(definitions);
  return presenceOf(rule) === 'optional' ? orNull(schema) : schema;
}
