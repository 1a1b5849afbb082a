import type { ApiDescription, JsonSchema } from '../../protocol/description.js';
import { schema as builders, type Schema } from '../../schema/index.js';
import { asSchema, isObject, resolveRef } from '../refs.js';
import { itemOf } from '../shape.js';

type Fits = (schema: JsonSchema, value: unknown) => boolean;

/** Fits no branch of a union. */
const OF_NO_TYPE = Symbol('refused');

const TEXT_CONVERSIONS = new Map<string, (text: string) => string>([
  ['trim', (text) => text.trim()],
  ['lower', (text) => text.toLowerCase()],
  ['upper', (text) => text.toUpperCase()],
]);

/**
 * Does to a value what our own types do before they check it: the conversions that `x-convert` names, numbers and dates
 * from text, and `null` for a field that is left out. What cannot be converted stays, for the check to refuse.
 */
export class Converter {
  readonly #types = {
    number: builders.Number(),
    integer: builders.Integer(),
    date: builders.Date(),
    anyDate: builders.Date({ parse: true }),
  };

  constructor(private readonly description: ApiDescription, private readonly fits: Fits) {}

  convert(schema: JsonSchema, given: unknown): unknown {
    const { $ref, allOf = [], anyOf, oneOf } = schema;
    const parts: unknown[] = [typeof $ref === 'string' && resolveRef($ref, this.description), ...allOf].filter(Boolean);
    let value = parts.reduce((earlier, part) => this.convert(asSchema(part), earlier), given);
    if (anyOf ?? oneOf) value = this.#byFirstBranch((anyOf ?? oneOf).map(asSchema), value);

    const types: string[] = [schema.type ?? []].flat();
    const conversions: string[] = schema['x-convert'] ?? [];
    if (value === undefined || (value === null && types.includes('null'))) return value;
    if (conversions.includes('truthy')) return Boolean(value);
    if (Array.isArray(value)) return value.map((item, index) => this.convert(itemOf(schema, index), item));
    if (isObject(value)) return this.#fields(schema, value);
    if (schema.format === 'date-time' && !schema.pattern) {
      const date = convertedBy(this.#types[conversions.includes('parse') ? 'anyDate' : 'date'], value);
      return date?.toISOString() ?? value;
    }
    if (typeof value !== 'string') return value;
    if (types.includes('string')) {
      return conversions.reduce((text, name) => TEXT_CONVERSIONS.get(name)?.(text) ?? text, value);
    }
    const numeric = (['number', 'integer'] as const).find((type) => types.includes(type));
    return numeric && !('const' in schema) && !schema.enum ? convertedBy(this.#types[numeric], value) ?? value : value;
  }

  #byFirstBranch(branches: JsonSchema[], value: unknown): unknown {
    for (const branch of branches) {
      const converted = this.convert(branch, value);
      if (this.fits(branch, converted)) return converted;
    }
    // A value may fit a branch as it was sent, and no longer fit once it is trimmed. The server refuses such a value,
    // so it must not pass here either.
    const misleading = branches.find((branch) => this.fits(branch, value));
    if (!misleading) return value;
    const converted = this.convert(misleading, value);
    return branches.some((branch) => this.fits(branch, converted)) ? OF_NO_TYPE : converted;
  }

  #fields({ properties = {}, required = [], additionalProperties }: JsonSchema, fields: JsonSchema): unknown {
    return Object.fromEntries(Object.entries(fields).flatMap(([name, value]) => {
      const isListed = Object.hasOwn(properties, name);
      const field = asSchema(isListed ? properties[name] : additionalProperties);
      const isLeftOut = value === null && isListed && !required.includes(name) && !this.fits(field, null);
      return isLeftOut ? [] : [[name, this.convert(field, value)]];
    }));
  }
}

function convertedBy<Value>(type: Schema<Value, unknown>, value: unknown): Value | undefined {
  const result = type['~standard'].validate(value);
  return 'value' in result ? result.value : undefined;
}
