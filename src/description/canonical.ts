import type { ApiDescription, JsonSchema } from '../protocol/description.js';
import { isObject, refName, resolveRef } from './refs.js';
import { mapSchema, refsIn } from './walk.js';

/** JSON with its keys in order, so that equal values give equal text. */
export function canonical(value: unknown): string {
  return JSON.stringify(value, (_key, member: unknown) => (
    isObject(member) ? Object.fromEntries(Object.entries(member).sort(([a], [b]) => (a < b ? -1 : 1))) : member
  ));
}

/** A schema with all that it refers to, as text: two schemas that read the same may still differ further in. */
export function meaningOf(schema: JsonSchema, description: ApiDescription): string {
  const reached = new Map<string, JsonSchema | undefined>();
  const reach = (from: JsonSchema = {}): void => {
    for (const ref of refsIn(from)) reached.set(refName(ref), resolveRef(ref, description));
  };
  reach(schema);
  for (const type of reached.values()) reach(type);
  return canonical([schema, Object.fromEntries(reached)]);
}

/** The keywords that refuse nothing. */
const ANNOTATIONS = new Set([
  'title', 'description', 'summary', 'default', 'examples', 'example', 'deprecated', 'readOnly', 'writeOnly',
  '$comment', '$schema', '$id', 'definitions', '$defs', 'contentMediaType', 'markdownDescription', 'externalDocs',
]);

const RULES = ['x-convert', 'x-unconverted', 'x-file'];

/** An extension refuses nothing either, but for those that stand for rules of the server's. */
export function isAnnotation(keyword: string): boolean {
  return ANNOTATIONS.has(keyword) || (keyword.startsWith('x-') && !RULES.includes(keyword));
}

/** As `meaningOf`, but without words or the names of types: equal texts allow the same values. */
export function rulesOf(schema: JsonSchema, description: ApiDescription): string {
  const numbers = new Map<string, number>();
  const bare = (from: JsonSchema): JsonSchema => mapSchema(from, (each) => {
    const rules = Object.fromEntries(Object.entries(each).filter(([keyword]) => !isAnnotation(keyword)));
    if (typeof rules.$ref === 'string' && resolveRef(rules.$ref, description)) {
      if (!numbers.has(rules.$ref)) numbers.set(rules.$ref, numbers.size);
      rules.$ref = numbers.get(rules.$ref);
    }
    // Draft-07 has to wrap a reference to put words beside it.
    return Object.keys(rules).length === 1 && rules.allOf?.length === 1 ? rules.allOf[0] : rules;
  });
  const parts = [bare(schema)];
  for (const ref of numbers.keys()) parts.push(bare(resolveRef(ref, description)!));
  return canonical(parts);
}
