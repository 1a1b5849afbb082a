import type { Validator } from '../../description/contract/validator.js';
import type { JsonSchema } from '../../protocol/description.js';
import { type SchemaLike, ValidationError } from '../../schema/index.js';

/**
 * A schema that checks a call's data against a described one. `fields` are what an array fills, in order.
 * `wrap` gives a second reading of the data, for when the first is not valid.
 */
export function checking(
  schema: JsonSchema,
  validator: Validator,
  fields?: string[],
  wrap?: (data: unknown) => unknown,
): SchemaLike {
  const isValid = (data: unknown): boolean => validator.check(schema, data).issues.length === 0;
  return {
    validate(data: unknown) {
      const { value, issues } = validator.check(schema, data);
      if (issues.length === 0) return value;
      if (wrap && isValid(wrap(data))) return wrap(data);
      throw new ValidationError(issues);
    },
    document: () => (fields ? { type: 'object', properties: Object.fromEntries(fields.map((key) => [key, {}])) } : {}),
    get opt() {
      return !fields && isValid(null);
    },
  };
}
