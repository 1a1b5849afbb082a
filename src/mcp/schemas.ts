import { modernise } from '../description/openapi/schemas.js';
import { freeName, refName, resolveRef } from '../description/refs.js';
import { mapSchema } from '../description/walk.js';
import type { ApiDescription, JsonSchema } from '../protocol/description.js';

/**
 * A schema of the description as MCP needs it: in draft 2020-12, with the types that it refers to under its own
 * `$defs`, and without extensions or the keywords in `unwanted`.
 */
export function standalone(schema: JsonSchema, description: ApiDescription, unwanted: string[] = []): JsonSchema {
  const isKept = (keyword: string) => !/^(x-|\$(ref|id|schema)$)/.test(keyword) && !unwanted.includes(keyword);
  const names = new Map<string, string>();
  const definitions = new Map<string, JsonSchema>();
  const convert = (whole: JsonSchema) => mapSchema(whole, (part) => ({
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
  return definitions.size > 0 ? { ...converted, $defs: Object.fromEntries(definitions) } : converted;
}
