import { withCommonOptions } from './common-options.js';
import { foreignRule, fromCustom, fromStandard, isCustomSchema, type Foreign } from './foreign/foreign.js';
import { isStandardSchema } from './foreign/standard-schema.js';
import { RULE, type Field, type Rule, type Shape } from './rule.js';
import { dateRule } from './types/date.js';
import { numberRule } from './types/number.js';
import { objectRule } from './types/object.js';
import { booleanRule } from './types/simple.js';
import { stringRule } from './types/string.js';
import { isPlainObject, show } from './values.js';

/** JavaScript's own constructors stand for the types of their names. */
const BARE = new Map<unknown, Rule>([
  [String, stringRule({})], [Number, numberRule('Number', {})], [Boolean, booleanRule({})], [Date, dateRule({})],
]);

const ownRule = (like: unknown): Rule | undefined => Object(like)[RULE] ?? BARE.get(like);
const isDoc = ([key, value]: [string, unknown]) => key === '_doc' && (typeof value === 'string' || value === undefined);

/** Whether `toRule` would take it. */
export function isSchemaLike(like: unknown): boolean {
  if (isCustomSchema(like) || isStandardSchema(like) || BARE.has(like)) return true;
  return isPlainObject(like) && Object.entries(like).every((entry) => isDoc(entry) || isSchemaLike(entry[1]));
}

/** A custom type or another library's schema; undefined for anything else. */
export function toForeign(like: unknown): Foreign | undefined {
  if (ownRule(like)) return undefined;
  if (isStandardSchema(like)) return fromStandard(like);
  return isCustomSchema(like) ? fromCustom(like) : undefined;
}

/** The rule of anything that may stand for a schema. `what` names the place, for the error if it is none. */
export function toRule(like: unknown, what: string): Rule {
  const foreign = toForeign(like);
  const rule = foreign ? foreignRule(foreign) : ownRule(like);
  if (rule) return rule;
  if (!isPlainObject(like)) throw new TypeError(`${what} must be a schema, not ${show(like)}.${hint(like)}`);
  const { shape, _doc } = readFields(like);
  return withCommonOptions('Object', objectRule(shape), { _doc });
}

function hint(like: unknown): string {
  if (typeof like === 'function') return ' Call the builder, as in s.String().';
  return Array.isArray(like) ? ' For a list, write s.Array([...]).' : '';
}

/** Reads an object's fields, among which `_doc`, `'*'` and `'wire as inner'` have a meaning of their own. */
export function readFields(declared: unknown): { shape: Shape; _doc?: string } {
  if (!isPlainObject(declared) || ownRule(declared) || toForeign(declared)) {
    const found = isSchemaLike(declared) ? 'a schema' : show(declared);
    throw new TypeError(`Object takes a plain object of fields, not ${found}.`);
  }
  const entries = Object.entries(declared);
  const shape: Shape = { fields: [] };
  for (const [key, like] of entries.filter((entry) => !isDoc(entry))) {
    const rule = toRule(like, `The field "${key}"`);
    const [, wire = key, inner = key] = /^(.+?) as (.+)$/s.exec(key) ?? [];
    if (key === '*') shape.others = rule;
    else shape.fields.push({ wire, inner, rule });
  }
  assertDistinct(shape.fields, 'wire');
  assertDistinct(shape.fields, 'inner');
  return { shape, _doc: entries.find(isDoc)?.[1] as string | undefined };
}

function assertDistinct(fields: Field[], side: 'wire' | 'inner'): void {
  const names = new Set<string>();
  for (const { [side]: name } of fields) {
    if (names.has(name)) throw new TypeError(`Object has two fields named "${name}".`);
    names.add(name);
  }
}
