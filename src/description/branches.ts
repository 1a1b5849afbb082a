import type { ApiDescription, JsonSchema } from '../protocol/description.js';
import { asSchema, resolveRef } from './refs.js';

/** The schemas, and all that they lead to by `$ref`, `allOf`, `anyOf` and `oneOf`: whatever may speak of one value. */
export function branchesOf(schemas: readonly unknown[], description: ApiDescription): JsonSchema[] {
  const found = new Set(schemas.map(asSchema));
  for (const { $ref, allOf, anyOf, oneOf } of found) {
    const target = typeof $ref === 'string' ? resolveRef($ref, description) : undefined;
    for (const next of [target, allOf, anyOf, oneOf].flat()) if (next) found.add(asSchema(next));
  }
  return [...found];
}

/** The schemas that some branch gives a field by name. */
export function fieldIn(branches: readonly JsonSchema[], name: string): JsonSchema[] {
  return branches.flatMap(({ properties = {} }) => (Object.hasOwn(properties, name) ? asSchema(properties[name]) : []));
}
