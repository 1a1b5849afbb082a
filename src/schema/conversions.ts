import type { Definitions } from './json-schema/definitions.js';
import type { JsonSchema } from './json-schema/subschemas.js';

/** What a type may do to a value before it checks it, by the names that stand in `x-convert`, and in words. */
const IN_WORDS = {
  trim: 'trimmed',
  lower: 'put in lower case',
  upper: 'put in upper case',
  truthy: 'read as true unless it is false, 0, null or empty text',
  parse: 'read as a date in any format that JavaScript knows, or as milliseconds since 1970',
};

export type Conversion = keyof typeof IN_WORDS;

/** Such as `trimmed and put in lower case`. */
export function conversionsInWords(names: readonly string[]): string {
  return names.map((name) => (Object.hasOwn(IN_WORDS, name) ? IN_WORDS[name as Conversion] : name)).join(' and ');
}

/** Adds to a schema's description what its `x-convert` says. */
export function withConversionsInWords(schema: JsonSchema): JsonSchema {
  if (!Array.isArray(schema['x-convert'])) return schema;
  const sentence = `It is ${conversionsInWords(schema['x-convert'])} before it is checked.`;
  if (schema.description?.endsWith(sentence)) return schema;
  return { ...schema, description: [schema.description, sentence].filter(Boolean).join('\n\n') };
}

/** The keyword that tells a caller of the conversions that are turned on. JSON Schema has none of its own. */
export function describeConversions(
  { side, isForApi }: Definitions,
  flags: Partial<Record<Conversion, boolean>>,
): JsonSchema {
  const names = (Object.keys(flags) as Conversion[]).filter((name) => flags[name]);
  return side === 'input' && isForApi && names.length > 0 ? { 'x-convert': names } : {};
}

/**
 * Patterns for text that a conversion leaves as it is. Where converting could break a constraint, a schema's own
 * document has these, so that it allows nothing that the schema refuses.
 */
export const SETTLED = {
  trim: '^(\\S([\\s\\S]*\\S)?)?$',
  cased: (to: 'Lower' | 'Upper', butForAscii: boolean): string => (
    `^[${butForAscii ? '\\x00-\\x7F' : ''}\\P{Changes_When_${to}cased}]*$`),
};
