import {
  type ApiDescription, type FieldSource, inputSchema, type JsonSchema, pathNames, type RouteDescription,
  type SignalDescription,
} from '../../protocol/description.js';
import { branchesOf, fieldIn } from '../branches.js';
import { fileFieldIn, type FileField } from '../files.js';
import { asSchema, isObject, resolveRef } from '../refs.js';
import { exampleData } from '../sample.js';
import { examplesOf } from './examples.js';
import type { Components } from './schemas.js';

/** What to send for one route. */
export interface Request {
  parameters?: { name: string; in: string }[];
  requestBody?: object;
}

const FORM = 'application/x-www-form-urlencoded';
/** OpenAPI says to ignore parameters for these headers. */
const IMPLIED_HEADERS = ['authorization', 'accept', 'content-type'];
const IDEMPOTENCY_KEY = {
  name: 'Idempotency-Key',
  in: 'header',
  description: 'Names this write. A request that repeats the key waits for the first answer, and gets that.',
  required: false,
  schema: { type: 'string', minLength: 1, maxLength: 255 },
};
const LAST_EVENT_ID = {
  name: 'Last-Event-ID',
  in: 'header',
  description: 'The id of the last event received. The stream resumes after it.',
  required: false,
  schema: { type: 'string' },
};

/** Merged fields are shown in their usual place: the query for GET and DELETE, and otherwise the body. */
export function requestOf(
  signal: SignalDescription,
  route: RouteDescription,
  description: ApiDescription,
  components: Components,
): Request {
  const input = inputSchema(signal);
  const branches = branchesOf([input], description);
  const inPath = pathNames(route.path);
  const usesQuery = route.method === 'GET' || route.method === 'DELETE';
  const file = fileFieldIn(signal, description);
  const others = [...new Set(branches.flatMap((branch) => Object.keys(branch.properties ?? {})))]
    .filter((field) => !inPath.includes(field) && field !== file?.name);
  const sources = route.sources ?? [
    ...inPath.map((field): FieldSource => ({ field, in: 'path', name: field })),
    ...(usesQuery ? others : []).map((field): FieldSource => ({ field, in: 'query', name: field })),
  ];

  const isRequired = (field: string): boolean => resolved(input, description).required?.includes(field) ?? false;
  const schemaOf = (field: string): JsonSchema => {
    const schemas = fieldIn(branches, field);
    return schemas.length > 1 ? { anyOf: schemas } : schemas[0] ?? {};
  };
  const holds = (schema: JsonSchema, type: string): boolean => (
    branchesOf([schema], description).some((branch) => [branch.type].flat().includes(type)));

  const examples = (partOf: (data: unknown) => unknown) => (
    examplesOf(signal, ({ params }) => partOf(exampleData(signal, params))));

  const parameter = ({ field, in: place, name }: FieldSource) => {
    const { description: doc, ...schema } = components.convert(schemaOf(field));
    const required = place === 'path' || isRequired(field);
    const media = { schema, ...examples((data) => fieldOf(data, field)) };
    const value = holds(schemaOf(field), 'object') ? { content: { 'application/json': media } } : media;
    return { name: name!, in: place, description: doc, required, ...value };
  };
  const body = (schema: JsonSchema, required: boolean, partOf: (data: unknown) => unknown): object => {
    const media = { schema: components.convert(schema), ...examples(partOf) };
    const fields = Object.values(resolved(schema, description).properties ?? {}).map(asSchema);
    const items = branchesOf(fields, description).flatMap((branch) => branch.items ?? []);
    const fitsForm = fields.length > 0 && ![...fields, ...items].some((value) => holds(value, 'object'));
    return { required, content: { 'application/json': media, ...(fitsForm && { [FORM]: media }) } };
  };

  /** A form whose last part is the file. Where it needs no other part, the file may be the whole body instead. */
  const bodyWithFile = ({ name: field, required, types }: FileField, inBody: FieldSource[]): object => {
    const parts = inBody.map((source) => ({ field: source.field, name: source.name ?? source.field }));
    const [part, beside] = [parts.find((it) => it.field === field)!, parts.filter((it) => it.field !== field)];
    const objectOf = (listed: typeof parts) => components.convert({
      type: 'object',
      properties: Object.fromEntries(listed.map((it) => [it.name, schemaOf(it.field)])),
      required: listed.filter((it) => isRequired(it.field)).map(({ name }) => name),
    });
    const needsForm = beside.some((it) => isRequired(it.field));
    const raw = needsForm ? [] : types ?? ['application/octet-stream'];
    const encoding = types && { [part.name]: { contentType: types.join(', ') } };
    return {
      required: required || needsForm,
      content: {
        'multipart/form-data': { schema: objectOf([...beside, part]), encoding },
        ...Object.fromEntries(raw.map((type) => [type, { schema: components.convert(schemaOf(field)) }])),
        ...(!required && { 'application/json': { schema: objectOf(beside) } }),
      },
    };
  };

  const requestBody = (): object | undefined => {
    if (file && route.method !== 'GET') {
      const merged = [...usesQuery ? [] : others, file.name].map((field): FieldSource => ({ field, in: 'body' }));
      const inBody = route.sources?.filter((source) => source.in === 'body') ?? merged;
      if (inBody.some(({ field }) => field === file.name)) return bodyWithFile(file, inBody);
    }
    if (!route.sources) {
      const isEmpty = !signal['x-whole'] && others.length === 0 && input.additionalProperties === false;
      if (usesQuery || isEmpty) return undefined;
      const isNeeded = !signal['x-optional'] && (signal['x-whole'] === true || others.some(isRequired));
      return body(without(inPath, input, description), isNeeded, (data) => (
        isObject(data) ? Object.fromEntries(Object.entries(data).filter(([name]) => !inPath.includes(name))) : data));
    }
    const inBody = sources.filter((source) => source.in === 'body');
    const whole = inBody.find(({ name }) => name === undefined);
    if (whole) return body(schemaOf(whole.field), isRequired(whole.field), (data) => fieldOf(data, whole.field));
    if (inBody.length === 0) return undefined;
    const required = inBody.filter(({ field }) => isRequired(field)).map(({ name }) => name);
    const properties = Object.fromEntries(inBody.map(({ field, name }) => [name, schemaOf(field)]));
    return body({ type: 'object', properties, required }, required.length > 0, (data) => (
      Object.fromEntries(inBody.map(({ field, name }) => [name, fieldOf(data, field)]))));
  };

  const parameters: NonNullable<Request['parameters']> = sources
    .filter((source) => source.in !== 'body' && !(source.in === 'header' && IMPLIED_HEADERS.includes(source.name!)))
    .filter((source, index, all) => all.findIndex((it) => it.in === source.in && it.name === source.name) === index)
    .map(parameter);
  const isListed = ({ name }: { name: string }) => (
    parameters.some((each) => each.in === 'header' && each.name.toLowerCase() === name.toLowerCase()));
  if (signal['x-once'] && !isListed(IDEMPOTENCY_KEY)) parameters.push(IDEMPOTENCY_KEY);
  if (signal['x-cursor'] && !isListed(LAST_EVENT_ID)) parameters.push(LAST_EVENT_ID);
  return { parameters: parameters.length > 0 ? parameters : undefined, requestBody: requestBody() };
}

function fieldOf(data: unknown, name: string): unknown {
  return isObject(data) && Object.hasOwn(data, name) ? data[name] : undefined;
}

function resolved(schema: JsonSchema, description: ApiDescription): JsonSchema {
  return (typeof schema.$ref === 'string' && resolveRef(schema.$ref, description)) || schema;
}

/** The input apart from the fields that the path gives, in every branch of it. */
function without(fields: string[], given: JsonSchema, api: ApiDescription, outer: JsonSchema[] = []): JsonSchema {
  const target = resolved(given, api);
  if (fields.length === 0 || outer.includes(target)) return given;
  const { examples: _whole, default: _default, ...schema } = target;
  const isKept = (name: string) => !fields.includes(name);
  schema.properties &&= Object.fromEntries(Object.entries(schema.properties).filter(([name]) => isKept(name)));
  schema.required &&= schema.required.filter(isKept);
  for (const keyword of ['allOf', 'anyOf', 'oneOf'].filter((each) => schema[each])) {
    schema[keyword] = schema[keyword].map((it: unknown) => without(fields, asSchema(it), api, [...outer, target]));
  }
  return schema;
}
