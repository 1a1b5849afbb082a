import { isDeepStrictEqual } from 'node:util';
import { mapSchemas } from '../../description/walk.js';
import {
  type ApiDescription, DESCRIPTION_FORMAT, DESCRIPTION_REVISION, type ErrorDescription, type EventDescription,
  type ExampleDescription, type FieldDescription, type FilterDescription, type JsonSchema, type ServiceDescription,
  type SignalDescription,
} from '../../protocol/description.js';
import { codeOfType } from '../../protocol/errors.js';
import { isRecord } from '../../protocol/messages.js';
import { Payload } from '../../protocol/payload.js';
import { withConversionsInWords } from '../../schema/conversions.js';
import { orNull } from '../../schema/json-schema/subschemas.js';
import type { Catalog } from '../catalog.js';
import type { HostedService } from '../declaring/hosted-service.js';
import { stagesOf } from '../declaring/steps.js';
import type { Route } from '../running/route.js';
import type { Settings } from '../settings.js';
import { NamedTypes } from './named-types.js';

const cache = new WeakMap<Catalog, { revision: number; description: ApiDescription }>();

/** The OpenRPC document of what is being served. The result is shared, so it must not be changed. */
export function describe(catalog: Catalog, settings: Settings): ApiDescription {
  const cached = cache.get(catalog);
  if (cached?.revision === catalog.revision) return cached.description;

  const types = new NamedTypes((message) => settings.report(new Error(message)));
  // By name, so that the document does not depend on which service started first.
  const services = catalog.serving.sort((a, b) => (a.name < b.name ? -1 : 1));
  const methods = services.flatMap((service) => (
    [...service.signals.keys()].map((name) => describeSignal(service, catalog.routeTo(service, name)!, types))));
  const events = services.flatMap((service) => (
    [...service.events.keys()].map((name) => describeEvent(service, catalog.routeToEvent(service, name)!, types))));
  const only = services.length === 1 ? services[0] : undefined;
  const { info = {} } = settings.options;
  const document: ApiDescription = {
    openrpc: '1.3.2',
    info: {
      title: info.title ?? (services.map(({ name }) => name).join(', ') || 'API'),
      version: info.version ?? only?.info.version ?? '0.0.0',
      description: info._doc,
    },
    methods,
    components: types.schemas.size > 0 ? { schemas: Object.fromEntries(types.schemas) } : undefined,
    'x-signalyard': DESCRIPTION_FORMAT,
    'x-revision': DESCRIPTION_REVISION,
    'x-services': services.map(describeService),
    'x-events': events.length > 0 ? events : undefined,
  };
  const worded = mapSchemas(document, withConversionsInWords);
  const description = new Payload(worded, { ...settings.limits, depth: 1000 }).value as ApiDescription;
  cache.set(catalog, { revision: catalog.revision, description });
  return description;
}

function describeService({ name, info, needs }: HostedService): ServiceDescription {
  const kinds = [...needs].map(([kind, names]) => [kind, [...names].sort()]).sort();
  const { version, _doc: description } = info;
  return { name, version, description, needs: needs.size > 0 ? Object.fromEntries(kinds) : undefined };
}

function describeSignal({ rules }: HostedService, route: Route, types: NamedTypes): SignalDescription {
  const { method, signal } = route;
  const { deprecated, idempotent, examples } = signal.options;
  const { description, ...input } = describeInput(route, types);
  const isWhole = !route.input.keys || 'x-unconverted' in input;
  const result = describeResult(route, types);
  const errors = describeErrors(route, types);
  const words = route.input.keys?.filter((name) => rules.words.has(name) || rules.outer!.words.has(name));
  return {
    name: method,
    description,
    ...(isWhole ? wholeParam(route, input) : fieldParams(route, input)),
    result,
    errors: errors.length > 0 ? errors : undefined,
    examples: examples?.map(({ name, _doc, data, result: value }, index): ExampleDescription => ({
      name: name ?? `Example ${index + 1}`,
      description: _doc,
      params: Object.entries(!isWhole && isRecord(data) ? data : { data })
        .flatMap(([field, given]) => (given === undefined ? [] : { name: field, value: given })),
      result: value === undefined ? undefined : { name: 'result', value },
    })),
    deprecated: deprecated ? true : undefined,
    'x-deprecated': typeof deprecated === 'string' ? deprecated : undefined,
    'x-optional': signal.schema.takesNoData || undefined,
    'x-stream': signal.streams || undefined,
    'x-cursor': signal.options.cursor ? true : undefined,
    'x-once': signal.once && true,
    'x-idempotent': idempotent || undefined,
    'x-concurrency': signal.concurrency && { limit: signal.concurrency.limit, queue: signal.concurrency.queue },
    'x-policy': describePolicy(route),
    'x-pattern': signal.pattern,
    'x-vocabulary': !isWhole && words?.length ? words : undefined,
  };
}

/** A result that the handler leaves out travels as null. Without a schema, anything may come. */
function describeResult({ method, signal }: Route, types: NamedTypes): SignalDescription['result'] {
  const given = signal.result ? types.document(signal.result, 'output', method) : {};
  const isOptional = signal.result?.presence === 'optional';
  const { description, ...rules } = given;
  const one = isOptional ? { ...orNull(rules), description } : given;
  const schema = signal.streams ? { type: 'array', items: one } : one;
  return { name: 'result', schema, 'x-optional': isOptional || undefined };
}

function describeEvent(service: HostedService, route: Route, types: NamedTypes): EventDescription {
  const { description, ...schema } = describeInput(route, types);
  return {
    name: route.signal.name,
    service: service.name,
    description,
    schema,
    'x-optional': route.signal.schema.takesNoData || undefined,
    'x-policy': describePolicy(route),
    'x-once': route.signal.once && true,
  };
}

/** What a caller has to send: the signal's schema, with the vocabulary and the fields of filters worked in. */
function describeInput({ method, signal, input: pipeline }: Route, types: NamedTypes): JsonSchema {
  const whole = types.resolve(types.document(signal.schema, 'input', method));
  if (!pipeline.keys || 'x-unconverted' in whole) return whole;
  const input = fieldsOfNullable(whole, types);
  const properties = new Map<string, JsonSchema>(Object.entries(input.properties ?? {}));
  const required = new Set<string>(input.required);
  const narrow = (name: string, schema: JsonSchema) => properties.set(name, both(properties.get(name), schema));
  for (const { name, schema } of pipeline.words) narrow(name, types.document(schema, 'input', method));
  for (const filter of pipeline.filters) {
    const reads = filter.schema ? types.resolve(types.document(filter.schema, 'input', method)) : {};
    for (const name of filter.reads) narrow(name, reads.properties?.[name] ?? {});
    for (const name of reads.required ?? []) required.add(name);
  }
  const isUnlisted = (name: string) => !properties.has(name) && !pipeline.keys!.includes(name);
  return {
    ...input,
    properties: Object.fromEntries(pipeline.keys.map((name) => [name, properties.get(name) ?? {}])),
    // A record may require a key that it does not list as a field.
    required: [...pipeline.keys.filter((name) => required.has(name)), ...[...required].filter(isUnlisted)],
  };
}

/** A named object that may be null is written as a union, which hides its fields. */
function fieldsOfNullable(input: JsonSchema, types: NamedTypes): JsonSchema {
  const { anyOf, ...rest } = input;
  if (input.type || anyOf?.length !== 2 || anyOf[1].type !== 'null') return input;
  return { ...types.resolve(anyOf[0]), ...rest, type: ['object', 'null'] };
}

/** Merges the keywords of two schemas where they do not clash, since that reads better than `allOf`. */
function both(own: JsonSchema = {}, shared: JsonSchema): JsonSchema {
  const { description = shared.description, ...rules } = own;
  const isSimple = (schema: JsonSchema) => !['$ref', 'properties', 'items'].some((keyword) => keyword in schema);
  const agree = Object.keys(rules).every((key) => !(key in shared) || isDeepStrictEqual(rules[key], shared[key]));
  const isMergeable = isDeepStrictEqual({ ...shared, ...rules }, shared)
    || (agree && isSimple(own) && isSimple(shared));
  return { ...(isMergeable ? { ...shared, ...rules } : { allOf: [shared, rules] }), description };
}

type Params = Pick<SignalDescription, 'params' | 'paramStructure' | 'x-params' | 'x-whole'>;

function fieldParams({ input: pipeline }: Route, input: JsonSchema): Params {
  const { type, properties, required: _required, ...rest } = input;
  const keys = pipeline.keys!;
  const required: string[] = input.required.filter((name: string) => keys.includes(name));
  const unlisted: string[] = input.required.filter((name: string) => !keys.includes(name));
  const ordered = [...required, ...keys.filter((name) => !required.includes(name))];
  return {
    // OpenRPC lists required params first. If that is not the order in which an array fills them, names are needed.
    paramStructure: isDeepStrictEqual(ordered, keys) ? 'either' : 'by-name',
    params: ordered.map((name): FieldDescription => ({
      name,
      description: properties[name].description,
      required: required.includes(name) || undefined,
      schema: properties[name],
    })),
    'x-params': { ...(Array.isArray(type) && { type }), ...rest, ...(unlisted.length > 0 && { required: unlisted }) },
  };
}

function wholeParam({ signal }: Route, schema: JsonSchema): Params {
  const required = !signal.schema.takesNoData || undefined;
  return { paramStructure: 'by-position', params: [{ name: 'data', required, schema }], 'x-whole': true };
}

function describeErrors({ method, signal }: Route, types: NamedTypes): ErrorDescription[] {
  const declared = [...signal.errors].map(([type, { code, doc, data }]) => ({
    code,
    message: doc ?? type,
    data: { 'x-type': type, 'x-data': data && types.document(data, 'output', method) },
  }));
  const staged = stagesOf(signal.handler).errors.filter(({ type }) => !signal.errors.has(type))
    .map(({ type, message }) => ({ code: codeOfType(type), message, data: { 'x-type': type } }));
  return [...declared, ...staged];
}

function describePolicy({ checks }: Route): FilterDescription[] | undefined {
  return checks.length > 0 ? checks.map((check) => check.described) : undefined;
}
