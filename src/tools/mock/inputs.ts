import type { Validator } from '../../description/contract/validator.js';
import type { JsonSchema } from '../../protocol/description.js';
import { type SchemaLike, ValidationError } from '../../schema/index.js';

/** How the described server reads a call's data. */
interface Input {
  schema: JsonSchema;
  /** What an array fills, in order. Undefined unless the data is an object. */
  fields?: string[];
  isOptional?: boolean;
  /** Other readings of the data, for when the first is not valid. */
  otherwise?(data: unknown): unknown[];
}

/** A schema that checks a call's data against a described one. */
export type Checking = SchemaLike & { validate(data: unknown): unknown };

export function checking({ schema, fields, isOptional, otherwise }: Input, validator: Validator): Checking {
  const properties = fields && Object.fromEntries(fields.map((key) => [key, {}]));
  return {
    validate(data: unknown) {
      const readings = [data, ...otherwise?.(data) ?? []].map((each) => validator.check(schema, each));
      const valid = readings.find(({ issues }) => issues.length === 0);
      if (valid) return valid.value;
      throw new ValidationError(readings[0].issues);
    },
    // Just enough for the server to read params as the real one does.
    document: () => (properties ? { type: schema.type, properties, required: schema.required } : outlineOf(schema)),
    opt: isOptional,
  };
}

function outlineOf({ type }: JsonSchema): JsonSchema {
  return type && ![type].flat().includes('object') ? { type } : {};
}
