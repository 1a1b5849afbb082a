import { asSent } from '../as-sent.js';
import type { Definitions } from '../json-schema/definitions.js';
import type { JsonSchema } from '../json-schema/subschemas.js';
import { FLAG, type CommonOptions, type OptionTable } from '../options.js';
import type { Report } from '../report.js';
import { describeWithGap, presenceOf, type Check, type Field, type Rule, type Shape } from '../rule.js';
import { setOwn } from '../values.js';
import { compileFields, type CheckOthers } from './object-code.js';
import { anyRule } from './simple.js';

/** The options of `Object`. */
export interface ObjectOptions extends CommonOptions<object> {
  /** Refuse keys that are not fields. Default: true, unless there is a `'*'` field. */
  strict?: boolean;
}

export const OBJECT_OPTIONS: OptionTable = { strict: FLAG };

export function objectRule({ fields, others }: Shape, { strict = true }: ObjectOptions = {}): Rule {
  const shape = { fields, others: others ?? (strict ? undefined : anyRule) };
  // Compiled on first use: a Lazy field can be resolved by then, and a signal that nobody calls costs nothing.
  let compiled: Check | undefined;
  return {
    check: (value, report) => (compiled ??= compileFields(fields, othersCheck(shape)))(value, report),
    describe: (definitions) => describe(shape, definitions),
    shape: () => shape,
  };
}

function othersCheck({ fields, others }: Shape): CheckOthers {
  const declared = new Set(fields.map(({ wire }) => wire));
  const reserved = new Set(reservedNames(fields));

  function checkOther(key: string, value: unknown, report: Report): unknown {
    if (!others || reserved.has(key)) return report.fail('is not a known field');
    return others.check(asSent(others, value, report, key), report);
  }

  return (input, output, report) => {
    for (const key of Object.keys(input)) {
      if (declared.has(key) || input[key] === undefined) continue;
      const seen = report.count;
      const value = checkOther(key, input[key], report);
      if (report.count !== seen && report.locate(seen, key)) return;
      if (value !== undefined) setOwn(output, key, value);
    }
  };
}

/** The inner names of renamed fields. Let through as other keys, they would pass for validated values. */
function reservedNames(fields: Field[]): string[] {
  const declared = new Set(fields.map(({ wire }) => wire));
  return fields.map(({ inner }) => inner).filter((name) => !declared.has(name));
}

function describe({ fields, others }: Shape, definitions: Definitions): JsonSchema {
  const isInput = definitions.side === 'input';
  const nameOf = (field: Field) => (isInput ? field.wire : field.inner);
  const isThere = ({ rule }: Field) => (isInput ? presenceOf(rule) === 'required' : presenceOf(rule) !== 'optional');
  const required = fields.filter(isThere).map(nameOf);
  const reserved = isInput && others ? reservedNames(fields) : [];
  return {
    type: 'object',
    properties: Object.fromEntries(fields.map((field) => [nameOf(field), field.rule.describe(definitions)])),
    ...(required.length > 0 && { required }),
    ...(others !== anyRule && { additionalProperties: others ? describeWithGap(others, definitions) : false }),
    ...(reserved.length > 0 && { propertyNames: { not: { enum: reserved } } }),
  };
}
