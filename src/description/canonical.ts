import type { ApiDescription, JsonSchema } from '../protocol/description.js';
import { isObject, refName, resolveRef } from './refs.js';
import { refsIn } from './walk.js';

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
