import { asSent } from './as-sent.js';
import { BuiltSchema, conclude } from './built-schema.js';
import type { Schema, SchemaLike } from './inference.js';
import { documentOf } from './json-schema/definitions.js';
import type { JsonSchema } from './json-schema/subschemas.js';
import { Report } from './report.js';
import { keysOf, once, presenceOf, type Rule } from './rule.js';
import { toForeign, toRule } from './schema-like.js';

/** Any kind of schema, as the server uses it. */
export interface Adapted {
  /**
   * Returns the converted value, or throws a `ValidationError` with at most `maxIssues` issues. Where someone else's
   * code does the checking, it may return a promise.
   */
  check(value: unknown, maxIssues: number): unknown;
  /** The same for a value that is about to be sent, which counts as what it serialises to. */
  checkResult(value: unknown, maxIssues: number): unknown;
  /** The wire names of the top-level fields, in order; undefined if this is not an object. */
  readonly keys: string[] | undefined;
  /** It is an object of ours that takes other keys besides. */
  readonly isOpen: boolean;
  /** Wire name to inner name, for the top-level fields that are renamed. It has no prototype. */
  readonly renames: Record<string, string>;
  /** Self-contained draft-07. The root may be a `$ref` into `definitions`. Throws the reason if there is none. */
  document(side: 'input' | 'output'): JsonSchema;
}

/** Throws a TypeError if `like` is not a schema. */
export function adapt(like: SchemaLike): Adapted {
  const rule = toRule(like, 'The value given');
  const foreign = toForeign(like);
  const run = foreign?.run ?? rule.check;
  const keys = once(() => keysOf(rule));
  const renames = once(() => renamesOf(rule));
  const check = (value: unknown, report: Report): unknown => {
    const converted = run(asSent(rule, value, report), report);
    if (foreign && converted instanceof Promise) return converted.then((late) => conclude(late, report));
    return conclude(converted, report);
  };
  return {
    check: (value, maxIssues) => check(value, new Report(maxIssues)),
    checkResult: (value, maxIssues) => check(value, new Report(maxIssues, true)),
    get keys() {
      return keys();
    },
    get isOpen() {
      return rule.shape?.()?.others !== undefined;
    },
    get renames() {
      return renames();
    },
    document: (side) => documentOf(rule, side),
  };
}

function renamesOf(rule: Rule): Record<string, string> {
  const renames: Record<string, string> = Object.create(null);
  for (const { wire, inner } of rule.shape?.()?.fields ?? []) if (wire !== inner) renames[wire] = inner;
  return renames;
}

/** The same schema, but the value may be absent. Its default, and its taking `null`, stay as they are. */
export function optional(like: SchemaLike): Schema {
  const inner = toRule(like, 'The value given');
  const rule: Rule = {
    ...inner,
    check(value, report) {
      if (value !== undefined && value !== null) return inner.check(value, report);
      // A trial gives what the schema makes of nothing, and drops its complaint.
      const trial = report.trial();
      const converted = inner.check(value, trial);
      return trial.count === 0 ? converted : undefined;
    },
    presence: () => (presenceOf(inner) === 'defaulted' ? 'defaulted' : 'optional'),
  };
  return new BuiltSchema({ name: 'Optional', rule: () => rule }) as unknown as Schema;
}
