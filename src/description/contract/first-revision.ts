import type { ApiDescription, FieldDescription, JsonSchema, SignalDescription } from '../../protocol/description.js';
import { SETTLED } from '../../schema/conversions.js';
import { mapValues } from '../../schema/values.js';
import { mapSchemas } from '../walk.js';

const SETTLED_PATTERNS = new Set([
  SETTLED.trim,
  ...(['Lower', 'Upper'] as const).flatMap((to) => [SETTLED.cased(to, true), SETTLED.cased(to, false)]),
]);

/**
 * Release 0.1.0 said less than later ones do of the same service. If it wrote either description, this leaves both with
 * only what it could say, so that describing a service better does not count as changing it.
 */
export function inSameTerms(before: ApiDescription, after: ApiDescription): [ApiDescription, ApiDescription] {
  const isFirst = (api: ApiDescription) => api['x-signalyard'] !== undefined && api['x-revision'] === undefined;
  if (isFirst(before) === isFirst(after)) return [before, after];
  const [was, is] = [before, after].map((api) => mapSchemas(api, withoutLaterKeywords));
  return isFirst(before) ? [was, saidAs(was, is)] : [saidAs(is, was), is];
}

/**
 * Release 0.1.0 wrote patterns where we name conversions, and dropped the flags of other libraries' regular
 * expressions.
 */
function withoutLaterKeywords({ 'x-convert': _conversions, 'x-regex': regex, ...schema }: JsonSchema): JsonSchema {
  if (SETTLED_PATTERNS.has(schema.pattern)) delete schema.pattern;
  if (typeof regex !== 'string') return schema;
  const { 'x-unconverted': _flags, ...rest } = schema;
  return { ...rest, pattern: regex.slice(1, regex.lastIndexOf('/')) };
}

/** The `later` description, with the parts that the `first` does not state left as the first has them. */
function saidAs(first: ApiDescription, later: ApiDescription): ApiDescription {
  const methods = later.methods.map((signal) => {
    const old = first.methods.find(({ name }) => name === signal.name);
    return old ? { ...signal, ...inputAs(old, signal), ...outputsAs(old, signal) } : signal;
  });
  const events = later['x-events']?.map((event) => {
    const old = first['x-events']?.find(({ name, service }) => name === event.name && service === event.service);
    if (!old) return event;
    return { ...event, 'schema': schemaAs(old.schema, listedOnly(old.schema, event.schema)), 'x-optional': false };
  });
  return { ...later, methods, 'x-events': events };
}

/**
 * Where 0.1.0 could not convert one field, it gave up on the whole schema, or on the whole of a vocabulary word or a
 * filter's field.
 */
function schemaAs(old: JsonSchema | undefined, schema: JsonSchema): JsonSchema {
  if (old?.['x-unconverted']) return old;
  if (!schema.properties) return schema;
  const isLost = (name: string) => old?.properties?.[name]?.['x-unconverted'];
  const properties = mapValues(schema.properties, (field, name) => (isLost(name) ? old!.properties[name] : field));
  return { ...schema, properties };
}

function inputAs(old: SignalDescription, signal: SignalDescription): Partial<SignalDescription> {
  const { params, paramStructure, 'x-whole': whole, 'x-params': rest } = old;
  const isLost = whole && params[0]?.schema['x-unconverted'];
  // Release 0.1.0 described data that may be either an object or an array as an object.
  const isMistaken = !whole && signal['x-whole'] && [signal.params[0].schema.type].flat().length > 1;
  if (isLost || isMistaken) return { params, paramStructure, 'x-whole': whole, 'x-params': rest, 'x-optional': false };

  // Release 0.1.0 did not see which fields of a nullable named type are required, and so did not list those first.
  const isReordered = rest?.anyOf && signal.paramStructure === 'by-name';
  const placeOf = ({ name }: FieldDescription) => params.findIndex((param) => param.name === name) + 1 || Infinity;
  const ordered = isReordered ? signal.params.toSorted((a, b) => placeOf(a) - placeOf(b)) : signal.params;
  return {
    'paramStructure': isReordered ? paramStructure : signal.paramStructure,
    'params': ordered.map((param) => (
      { ...param, schema: schemaAs(params.find(({ name }) => name === param.name)?.schema, param.schema) })),
    'x-params': signal['x-params'] && listedOnly(rest ?? {}, signal['x-params']),
    'x-optional': false,
  };
}

/** Of an input, 0.1.0 left out required keys that are not fields, and the type that the input extends. */
function listedOnly(old: JsonSchema, input: JsonSchema): JsonSchema {
  const { required, allOf, ...rest } = input;
  return {
    ...rest,
    ...(allOf && (old.allOf || !allOf[0].$ref) && { allOf }),
    ...(required && { required: required.filter((name: string) => name in { ...input.properties }) }),
  };
}

function outputsAs(old: SignalDescription, signal: SignalDescription): Partial<SignalDescription> {
  const { result, errors } = signal;
  const resultAs = (was: JsonSchema | undefined, is: JsonSchema) => (
    schemaAs(was, result?.['x-optional'] && !namesNull(was) ? withoutNull(is) : is));
  const was = old.result?.schema;
  const schema = result && (signal['x-stream']
    ? { ...result.schema, items: resultAs(was?.items, result.schema.items ?? {}) }
    : resultAs(was, result.schema));
  return {
    result: result && { ...result, schema: schema! },
    errors: errors?.map((error) => {
      const { 'x-type': type, 'x-data': data } = error.data ?? {};
      const oldData = old.errors?.find((each) => each.data?.['x-type'] === type)?.data?.['x-data'];
      return data ? { ...error, data: { ...error.data, 'x-data': schemaAs(oldData, data) } } : error;
    }),
  };
}

function namesNull({ type, anyOf = [] }: JsonSchema = {}): boolean {
  return [type].flat().includes('null') || anyOf.some(namesNull);
}

/** Release 0.1.0 did not say that an optional result arrives as null. */
function withoutNull(schema: JsonSchema): JsonSchema {
  const { anyOf, ...rest } = schema;
  if (anyOf?.length === 2 && anyOf[1].type === 'null') return { ...anyOf[0], ...rest };
  const types = [schema.type].flat().filter((type) => type !== 'null');
  return Array.isArray(schema.type) ? { ...schema, type: types.length === 1 ? types[0] : types } : schema;
}
