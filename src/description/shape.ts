import type { JsonSchema } from '../protocol/description.js';
import { asSchema } from './refs.js';

const HINTS: [type: string, keywords: string[]][] = [
  ['object', ['properties', 'required', 'additionalProperties', 'patternProperties']],
  ['array', ['items', 'prefixItems', 'minItems', 'maxItems']],
  ['string', ['pattern', 'format', 'minLength', 'maxLength']],
  ['number', ['minimum', 'maximum', 'exclusiveMinimum', 'exclusiveMaximum', 'multipleOf']],
];

/** The types that a schema's writer had in mind, with `null` last: those it names, or that its keywords suggest. */
export function typesOf(schema: JsonSchema): string[] | undefined {
  if (schema.type) return [schema.type].flat().sort((a, b) => Number(a === 'null') - Number(b === 'null'));
  const hint = HINTS.find(([, keywords]) => keywords.some((keyword) => keyword in schema));
  return hint && [hint[0]];
}

type Combine = (a: never, b: never) => unknown;

const COMBINE = new Map<string, Combine>([
  ...['minimum', 'exclusiveMinimum', 'minLength', 'minItems'].map((keyword) => [keyword, Math.max] as const),
  ...['maximum', 'exclusiveMaximum', 'maxLength', 'maxItems'].map((keyword) => [keyword, Math.min] as const),
  ['required', (a: string[], b: string[]) => [a, b].flat()],
  ['allOf', (a: unknown[], b: unknown[]) => [a, b].flat()],
  ['items', (a: JsonSchema, b: JsonSchema) => (Array.isArray(a) || Array.isArray(b) ? a : { allOf: [a, b] })],
  ['type', (a: string | string[], b: string | string[]) => {
    const allows = (types: string[], type: string): boolean => (
      types.includes(type) || (type === 'integer' && types.includes('number'))
    );
    return [a, b].flat().filter((type) => allows([a].flat(), type) && allows([b].flat(), type));
  }],
  ['properties', (a: JsonSchema, b: JsonSchema) => {
    const shared = Object.keys(a).filter((field) => Object.hasOwn(b, field));
    return { ...a, ...b, ...Object.fromEntries(shared.map((field) => [field, { allOf: [a[field], b[field]] }])) };
  }],
]);

/** Keywords whose meaning depends on another, and so cannot be moved beside a different one. */
const DEPENDS_ON = new Map([['additionalItems', 'items'], ['then', 'if'], ['else', 'if']]);

const PATTERNS = 'x-intersected-patterns';

/** One schema that allows whatever both allow. Where two keywords cannot be combined, it allows more. */
export function intersect(a: JsonSchema, b: JsonSchema): JsonSchema {
  const both = new Map(Object.entries(a).filter(([, value]) => value !== undefined));
  for (const [keyword, value] of Object.entries(b)) {
    if (value === undefined || a[DEPENDS_ON.get(keyword) ?? ''] !== undefined) continue;
    if (!both.has(keyword)) both.set(keyword, value);
    else if (COMBINE.has(keyword)) both.set(keyword, COMBINE.get(keyword)!(a[keyword] as never, value as never));
  }
  if (a.pattern && b.pattern) both.set(PATTERNS, [...patternsOf(a), ...patternsOf(b)]);
  return Object.fromEntries(both);
}

/** Every pattern that a schema's text must match. One `pattern` cannot hold those of two schemas. */
export function patternsOf(schema: JsonSchema): string[] {
  return schema[PATTERNS] ?? [schema.pattern ?? []].flat();
}

/** The schema of an array's item at `index`. */
export function itemOf({ items, additionalItems }: JsonSchema, index: number): JsonSchema {
  return asSchema(Array.isArray(items) ? items[index] ?? additionalItems : items);
}
