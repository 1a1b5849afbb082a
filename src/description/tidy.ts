import type { JsonSchema } from '../protocol/description.js';

const TEXTS = new Set(['name', 'title', 'summary', 'description']);
const COLLECTIONS = new Set([
  'servers', 'components', 'params', 'result', 'errors', 'examples', 'tags', 'links',
  'properties', 'required', 'items', 'enum', 'allOf', 'anyOf', 'oneOf',
]);

/**
 * One object of a document, as its writer meant it. YAML reads an empty member as null and `2024` as a number, and Go
 * writes null for an empty list.
 */
export function tidy(part: JsonSchema): JsonSchema {
  if (part.$ref !== undefined && typeof part.$ref !== 'string') {
    const advice = part.$ref === null ? '. In YAML, put quotes around one that starts with #' : '';
    throw new TypeError(`A "$ref" must be text, not ${JSON.stringify(part.$ref)}${advice}`);
  }
  return Object.fromEntries(Object.entries(part).flatMap(([key, value]) => {
    if (value === null && (TEXTS.has(key) || COLLECTIONS.has(key))) return [];
    return [[key, TEXTS.has(key) && typeof value === 'number' ? String(value) : value]];
  }));
}
