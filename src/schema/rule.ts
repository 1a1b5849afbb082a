import type { Definitions } from './json-schema/definitions.js';
import { orNull, type JsonSchema } from './json-schema/subschemas.js';
import type { Report } from './report.js';

/** Returns the converted value. If it adds to the report, what it returns means nothing. */
export type Check = (value: unknown, report: Report) => unknown;

/** What becomes of a missing value: it is refused, stays missing, or is filled in. */
export type Presence = 'required' | 'optional' | 'defaulted';

/** What every kind of schema comes down to: ours, a custom type, a Standard Schema or a plain object. */
export interface Rule {
  readonly check: Check;
  describe(definitions: Definitions): JsonSchema;
  /** Required, if left out. Like `shape`, it may resolve a `Lazy`, so it is not asked while schemas are being built. */
  presence?(): Presence;
  /** The fields, if this is an object. */
  shape?(): Shape | undefined;
  /** The fields' names, if this is an object that someone else's code checks. */
  keys?(): string[] | undefined;
  /** In a result, it is given this instance itself, and not what the instance serialises to. */
  takesAsIs?(instance: object): boolean;
  /** Someone else's code checks it. */
  readonly isForeign?: boolean;
  /** It stands for a file, whose bytes travel apart from the data. */
  readonly file?: { maxBytes: number };
  /** It allows one value only. */
  readonly isLiteral?: boolean;
}

/** An object's field: `wire` is its name in the input, `inner` its name once validated. */
export interface Field {
  wire: string;
  inner: string;
  rule: Rule;
}

/** The fields of an object, and the rule for its other keys if it may have any. */
export interface Shape {
  fields: Field[];
  others?: Rule;
}

/** Where our schemas keep their rule. Copies of the package share it; change the number when `Rule` changes. */
export const RULE = Symbol.for('signalyard.rule.1');

export function presenceOf(rule: Rule): Presence {
  return rule.presence?.() ?? 'required';
}

/**
 * Describes an array's item or a record's value. Our own types take `null` for one that is left out, and there is no
 * `required` here to say so, so the API description adds `null`.
 */
export function describeWithGap(rule: Rule, definitions: Definitions): JsonSchema {
  const schema = rule.describe(definitions);
  const isToCallers = definitions.isForApi && definitions.side === 'input';
  return isToCallers && !rule.isForeign && presenceOf(rule) !== 'required' ? orNull(schema) : schema;
}

/** The names of an object's fields in the input, in order; undefined for anything else. */
export function keysOf(rule: Rule): string[] | undefined {
  return rule.shape?.()?.fields.map(({ wire }) => wire) ?? rule.keys?.();
}

/** Puts off work until its result is first needed. A throw is not remembered. */
export function once<T>(compute: () => T): () => T {
  let result: { value: T } | undefined;
  return () => (result ??= { value: compute() }).value;
}
