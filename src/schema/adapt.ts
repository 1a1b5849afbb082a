import { asSent } from './as-sent.js';
import { BuiltSchema, conclude } from './built-schema.js';
import type { Schema, SchemaLike } from './inference.js';
import { documentOf, formsOf, type OnLoss } from './json-schema/definitions.js';
import type { JsonSchema } from './json-schema/subschemas.js';
import { Report } from './report.js';
import { keysOf, once, presenceOf, type Presence, type Rule } from './rule.js';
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
  /** Set if the whole value is a file. */
  readonly file: Rule['file'];
  /** The top-level fields that are files. */
  readonly fileFields: { wire: string; maxBytes: number }[];
  /** What becomes of a missing value. An asynchronous schema cannot be asked, and counts as requiring one. */
  readonly presence: Presence;
  /** A caller who sends no data is taken to send none, and not `{}`. */
  readonly takesNoData: boolean;
  /** Whether a value of this JSON type may be valid, as far as the schema can tell. */
  mayTake(type: string): boolean;
  /**
   * Self-contained draft-07. The root may be a `$ref` into `definitions`. With `onLoss`, a part that has no JSON Schema
   * is marked; without, this throws the reason.
   */
  document(side: 'input' | 'output', onLoss?: OnLoss): JsonSchema;
}

/** Throws a TypeError if `like` is not a schema. */
export function adapt(like: SchemaLike): Adapted {
  const rule = toRule(like, 'The value given');
  const foreign = toForeign(like);
  const run = foreign?.run ?? rule.check;
  const keys = once(() => keysOf(rule));
  const renames = once(() => renamesOf(rule));
  const presence = once(() => orElse(() => presenceOf(rule), 'required'));
  const forms = once(() => orElse(() => formsOf(documentOf(rule, 'input', () => {})), [{}]));
  // Where every field may be left out, `{}` is as good as nothing, and a handler can read fields from it.
  const takesEmpty = () => keys() && !foreign?.isOptionalByDefault && !forms().some(({ required }) => required?.length);
  const takesNoData = once(() => presence() === 'defaulted' || (presence() === 'optional' && !takesEmpty()));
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
    file: rule.file,
    get fileFields() {
      return rule.shape?.()?.fields.flatMap(({ wire, rule: { file } }) => (file ? { wire, ...file } : [])) ?? [];
    },
    get presence() {
      return presence();
    },
    get takesNoData() {
      return takesNoData();
    },
    mayTake: (type) => forms().some((form) => [form.type ?? type].flat().includes(type)),
    document: (side, onLoss) => documentOf(rule, side, onLoss),
  };
}

/** A schema that cannot answer a question about itself still validates. */
function orElse<T>(ask: () => T, fallback: T): T {
  try {
    return ask();
  } catch {
    return fallback;
  }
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
