import { documentOf, rootOf, type Side } from '../json-schema/definitions.js';
import type { JsonSchema } from '../json-schema/subschemas.js';
import type { Report } from '../report.js';
import { once, type Presence, type Rule } from '../rule.js';
import { ValidationError } from '../validation-error.js';
import { isPlainObject, show } from '../values.js';
import { convertStandard } from './convert.js';
import { validateResult } from './standard-result.js';
import { isStandardSchema, type StandardIssue, type StandardResult, type StandardSchema } from './standard-schema.js';

/** A type of your own: any object with these two methods. */
export interface CustomSchema {
  /** Returns the converted value, or throws to say what is wrong with it. */
  validate(value: never): unknown;
  /** Returns JSON Schema, draft-07, for what `validate` takes or for what it gives. */
  document(side: Side): JsonSchema;
  /** The value may be left out. Either way, `validate` is never called without one. */
  readonly opt?: boolean;
}

/** A schema whose checks are someone else's code. */
export interface Foreign {
  /** The object that the user gave. */
  readonly source: object;
  /** Like a `Check`, but it may return a promise. */
  run(value: unknown, report: Report): unknown;
  document(side: Side): JsonSchema;
  presence(): Presence;
  /** Its library makes every schema optional. Absent data then stays absent, even where `{}` would be valid. */
  readonly isOptionalByDefault?: boolean;
  /** The names of its fields, if it can tell without being documented. */
  readonly keys?: string[];
}

export function isCustomSchema(value: unknown): value is CustomSchema {
  const { validate, document } = Object(value);
  return typeof validate === 'function' && typeof document === 'function' && !isStandardSchema(validate);
}

export function fromCustom(custom: CustomSchema): Foreign {
  return {
    source: custom,
    run(value, report) {
      if (custom.opt && (value === undefined || value === null)) return undefined;
      if (value === undefined) return report.mismatch('given', value);
      try {
        const converted = custom.validate(value as never);
        return converted instanceof Promise ? converted.catch((error) => reportThrown(error, report)) : converted;
      } catch (error) {
        return reportThrown(error, report);
      }
    },
    document(side) {
      if ('$validators' in custom) throw new TypeError('It is from ht-schema. Pass its document() to s.generate.');
      const document = custom.document(side);
      if (isPlainObject(document)) return document;
      throw new TypeError(`A custom type's document() must return a JSON Schema object, not ${show(document)}.`);
    },
    presence: () => (custom.opt ? 'optional' : 'required'),
  };
}

function reportThrown(error: unknown, report: Report): undefined {
  if (error instanceof ValidationError) return reportIssues(error.issues, report);
  const message = typeof error === 'string' ? error : (error as Error | undefined)?.message;
  return report.fail(message || 'is not valid');
}

/** What Valibot, Zod 4 and, in `_def`, Zod 3 show of an object. */
interface Library {
  type?: unknown;
  entries?: object;
  shape?: object;
  _def?: { typeName?: unknown };
}

export function fromStandard(schema: StandardSchema): Foreign {
  const standard = schema['~standard'];
  const settle = (result: StandardResult<unknown>, report: Report) =>
    (result.issues ? reportIssues(result.issues, report) : result.value);
  // Valibot keeps an object's fields in `entries` and Zod in `shape`. Calls then work without a converter.
  const { type, entries, shape, _def } = schema as Library;
  const kind = type ?? _def?.typeName;
  const fields = typeof kind === 'string' && /object$/i.test(kind) ? (entries ?? shape) : undefined;
  return {
    source: schema,
    run(value, report) {
      const result = report.isResult ? validateResult(standard, value) : standard.validate(value);
      return result instanceof Promise ? result.then((late) => settle(late, report)) : settle(result, report);
    },
    document: (side) => convertStandard(schema, side),
    // The specification has no way to ask, but to try.
    presence: once(() => {
      const result = standard.validate(undefined);
      if (result instanceof Promise) refuseAsync(result);
      if (result.issues) return 'required';
      return result.value === undefined ? 'optional' : 'defaulted';
    }),
    isOptionalByDefault: standard.vendor === 'joi',
    get keys() {
      return fields && Object.keys(fields);
    },
  };
}

function reportIssues(issues: readonly StandardIssue[], report: Report): undefined {
  if (issues.length === 0) return report.fail('is not valid');
  for (const { path, message } of issues) {
    report.add({ path: Array.from(path ?? [], pathStep), message });
    if (report.isFull) break;
  }
}

function pathStep(step: PropertyKey | { key: PropertyKey }): string | number {
  const key = typeof step === 'object' ? step.key : step;
  return typeof key === 'number' ? key : String(key);
}

/** The rule by which a foreign schema nests inside ours, where nothing can wait. */
export function foreignRule(foreign: Foreign): Rule {
  const rule: Rule = {
    check(value, report) {
      const converted = foreign.run(value, report);
      return converted instanceof Promise ? refuseAsync(converted) : converted;
    },
    describe: (definitions) => definitions.embed(foreign.source, () => foreign.document(definitions.side)),
    takesAsIs: () => true,
    isForeign: true,
    presence: foreign.presence,
    keys: once(() => foreign.keys ?? documentedKeys(rule)),
  };
  return rule;
}

function documentedKeys(rule: Rule): string[] | undefined {
  try {
    const { type, properties = {} } = rootOf(documentOf(rule, 'input', () => {}));
    // If the value may be an array or a scalar too, an array of params is no list of fields.
    return [type].flat().filter((each) => each !== 'null').join() === 'object' ? Object.keys(properties) : undefined;
  } catch {
    // A schema that cannot be documented still validates; describing the service reports why.
    return undefined;
  }
}

function refuseAsync(pending: Promise<unknown>): never {
  pending.catch(() => {});
  throw new TypeError('An asynchronous schema cannot nest inside another. Make it the whole schema of the signal.');
}
