import type { ApiDescription, JsonSchema, SignalDescription } from '../protocol/description.js';
import { mapValues } from '../schema/values.js';
import { isObject } from './refs.js';

type Change = (schema: JsonSchema) => JsonSchema;

const HOLDS_SCHEMAS = new Set([
  'items', 'prefixItems', 'additionalItems', 'contains', 'additionalProperties', 'propertyNames',
  'allOf', 'anyOf', 'oneOf', 'not', 'if', 'then', 'else', 'unevaluatedItems', 'unevaluatedProperties',
]);
const NAMES_SCHEMAS = new Set([
  'properties', 'patternProperties', 'dependencies', 'dependentSchemas', 'definitions', '$defs',
]);

/** Copies a schema, changing it and every schema in it, innermost first. Data, such as a default, is left alone. */
export function mapSchema(schema: JsonSchema, change: Change): JsonSchema {
  const inner = (value: unknown): unknown => {
    if (Array.isArray(value)) return value.map(inner);
    return isObject(value) ? mapSchema(value, change) : value;
  };
  return change(mapValues(schema, (value, keyword) => {
    if (NAMES_SCHEMAS.has(keyword) && isObject(value)) return mapValues(value, inner);
    return HOLDS_SCHEMAS.has(keyword) ? inner(value) : value;
  }));
}

/** Copies a description, changing every schema in it at every depth. */
export function mapSchemas(description: ApiDescription, change: Change): ApiDescription {
  const deeply: Change = (schema) => mapSchema(schema, change);
  const { methods, components, 'x-events': events } = description;
  return {
    ...description,
    methods: methods.map((signal) => mapSignal(signal, deeply)),
    ...(components?.schemas && { components: { ...components, schemas: mapValues(components.schemas, deeply) } }),
    ...(events && { 'x-events': events.map((event) => ({ ...event, schema: deeply(event.schema) })) }),
  };
}

/** The `$ref`s that stand in a schema. */
export function refsIn(schema: JsonSchema): string[] {
  const refs: string[] = [];
  mapSchema(schema, (part) => {
    if (typeof part.$ref === 'string') refs.push(part.$ref);
    return part;
  });
  return refs;
}

function mapSignal(signal: SignalDescription, change: Change): SignalDescription {
  const { params, result, errors, 'x-params': rest } = signal;
  return {
    ...signal,
    params: params.map((param) => ({ ...param, schema: change(param.schema) })),
    ...(result && { result: { ...result, schema: change(result.schema) } }),
    ...(rest && { 'x-params': change(rest) }),
    ...(errors && {
      errors: errors.map(({ ...error }) => {
        if (error.data?.['x-data']) error.data = { ...error.data, 'x-data': change(error.data['x-data']) };
        return error;
      }),
    }),
  };
}
