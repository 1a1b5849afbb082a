import { modernise } from '../description/openapi/schemas.js';
import { asSchema, freeName, refName, resolveRef } from '../description/refs.js';
import { mapSchema } from '../description/walk.js';
import type { ApiDescription, JsonSchema } from '../protocol/description.js';
import { mapValues } from '../schema/values.js';

const STRICT = ['format', 'pattern', 'multipleOf', 'not', 'if', 'then', 'else', 'maxContains'];

/**
 * A schema of the description as MCP needs it: in draft 2020-12, with the types that it refers to under its own
 * `$defs`, and without extensions. `change` gets each schema in it.
 */
export function standalone(
  schema: JsonSchema,
  description: ApiDescription,
  change = (part: JsonSchema): JsonSchema => part,
): JsonSchema {
  const isKept = (keyword: string) => !/^(x-|\$(ref|id|schema)$)/.test(keyword);
  const names = new Map<string, string>();
  const definitions = new Map<string, JsonSchema>();
  const convert = (whole: JsonSchema) => mapSchema(whole, (part) => change({
    ...(typeof part.$ref === 'string' && refer(part.$ref)),
    ...modernise(Object.fromEntries(Object.entries(part).filter(([keyword]) => isKept(keyword)))),
  }));
  const refer = (ref: string): JsonSchema => {
    const target = resolveRef(ref, description);
    if (!target) return {};
    if (!names.has(ref)) {
      const name = freeName(refName(ref).replace(/[^\w.-]+/g, '_') || 'Type', definitions);
      // The name is taken first, since a type may refer to itself.
      names.set(ref, name);
      definitions.set(name, {});
      definitions.set(name, convert(target));
    }
    return { $ref: `#/$defs/${names.get(ref)}` };
  };
  const converted = convert(schema);
  // Revision 2025-11-25 takes no `true` or `false` as the schema of a top-level field.
  converted.properties &&= mapValues(converted.properties, asSchema);
  return definitions.size > 0 ? { ...converted, $defs: Object.fromEntries(definitions) } : converted;
}

/**
 * A client checks each result again. If it read a format or a pattern otherwise than we do, a call that has worked
 * would seem to have failed. So formats and patterns are left out. So are `not`, `if` and the like, under which a
 * looser part would refuse more.
 */
export function lenient(schema: JsonSchema): JsonSchema {
  const { oneOf, ...rest } = schema;
  const kept = Object.entries(rest).filter(([keyword]) => !STRICT.includes(keyword));
  return { ...(oneOf && { anyOf: oneOf }), ...Object.fromEntries(kept) };
}
