import type { ApiDescription, JsonSchema } from '../../protocol/description.js';
import { asSchema, resolveRef } from '../refs.js';
import { intersect } from '../shape.js';

const ALL_TYPES = ['object', 'array', 'string', 'number', 'boolean', 'null'];
const MOST_COMBINATIONS = 2000;

/**
 * Splits a schema into cases that each have one `type`, no `$ref` or combinator, and a `const` wherever the values
 * can be listed. Together the cases allow all that the schema allows, and sometimes more.
 */
export function casesOf(schema: JsonSchema, description: ApiDescription): JsonSchema[] {
  return flatten(schema, description, []).flatMap(byType);
}

/** Whether a schema allows no value at all. */
export function allowsNothing(schema: JsonSchema): boolean {
  return schema.not !== undefined && Object.keys(asSchema(schema.not)).length === 0;
}

/** Whether a schema's `type` lets in a case of this type. */
export function allowsType(schema: JsonSchema, type: string): boolean {
  const types = [schema.type ?? type].flat();
  return types.includes(type) || (type === 'integer' && types.includes('number'));
}

function flatten(schema: JsonSchema, description: ApiDescription, within: string[]): JsonSchema[] {
  const { $ref, allOf = [], anyOf, oneOf, ...own } = schema;
  const inner = (part: unknown): JsonSchema[] => flatten(asSchema(part), description, within);
  const factors: JsonSchema[][] = allOf.map(inner);
  for (const union of [anyOf, oneOf]) if (union) factors.push(union.flatMap(inner));
  if ($ref && !within.includes($ref)) {
    factors.push(flatten(resolveRef($ref, description) ?? {}, description, [...within, $ref]));
  }
  return factors.reduce((cases, factor) => {
    const tooMany = cases.length > 1 && cases.length * factor.length > MOST_COMBINATIONS;
    return tooMany ? cases : cases.flatMap((one) => factor.map((other) => intersect(one, other)));
  }, allowsNothing(own) ? [] : [own]);
}

function byType(schema: JsonSchema): JsonSchema[] {
  const listed: unknown[] | undefined = 'const' in schema ? [schema.const] : schema.enum;
  if (listed) return listed.map((value) => exactly(value, schema)).filter(({ type }) => allowsType(schema, type));
  return [...new Set([schema.type ?? ALL_TYPES].flat())].flatMap((type) => {
    if (type === 'null') return [exactly(null, schema)];
    return type === 'boolean' ? [exactly(true, schema), exactly(false, schema)] : [{ ...schema, type }];
  });
}

function exactly(value: unknown, schema: JsonSchema): JsonSchema {
  const one = { ...schema, const: value };
  if (typeof value === 'number') {
    return { ...one, type: Number.isInteger(value) ? 'integer' : 'number', minimum: value, maximum: value };
  }
  if (typeof value === 'string') {
    return { ...one, type: 'string', minLength: [...value].length, maxLength: [...value].length };
  }
  return { ...one, type: value === null ? 'null' : Array.isArray(value) ? 'array' : typeof value };
}
