import { DESCRIPTION_FORMAT } from '../protocol/description.js';
import type {
  ApiDescription, ErrorDescription, ExampleDescription, FieldDescription, JsonSchema, SignalDescription,
} from '../protocol/description.js';
import { mapValues } from '../schema/values.js';
import { asSchema, follow, freeName, isObject, refName, refTo } from './refs.js';
import { tidy } from './tidy.js';
import { mapSchema, mapSchemas } from './walk.js';

/**
 * Checks that a document is OpenRPC, ours or another project's, and copies it into the one shape that the tools
 * read: the only `$ref`s left are those of schemas, to `#/components/schemas/NAME` or to another document.
 */
export function normalize(given: unknown): ApiDescription {
  checkFormat(given);
  const document = tidy(given);
  const reader = new DocumentReader(document);
  const { info, servers, components, 'x-events': events, 'x-services': services } = document;
  return nameEveryTarget(document, {
    ...document,
    openrpc: document.openrpc,
    info: { ...tidy(Object(info)), title: String(info?.title ?? 'API'), version: String(info?.version ?? '0.0.0') },
    ...(servers && { servers: reader.list(servers, 'servers') }),
    methods: reader.namedList(document.methods, 'methods').map((method) => reader.signal(method)),
    ...(components && { components: { schemas: mapValues(components.schemas ?? {}, asSchema) } }),
    ...(services && { 'x-services': reader.namedList(services, 'x-services') }),
    ...(events && {
      'x-events': reader.namedList(events, 'x-events').map((event) => ({ ...event, schema: asSchema(event.schema) })),
    }),
  });
}

function checkFormat(document: unknown): asserts document is JsonSchema {
  if (!isObject(document) || typeof document.openrpc !== 'string') {
    const isOpenApi = isObject(document) && (document.openapi ?? document.swagger);
    throw new TypeError(`Not an OpenRPC document: ${isOpenApi ? 'it is OpenAPI' : 'it has no "openrpc" version'}`);
  }
  if (!document.openrpc.startsWith('1.')) throw new RangeError(`OpenRPC ${document.openrpc} is not supported; 1.x is`);
  const format = document['x-signalyard'] ?? DESCRIPTION_FORMAT;
  if (!(format <= DESCRIPTION_FORMAT)) {
    throw new RangeError(
      `The description has format ${format} ("x-signalyard"), and this version reads up to ${DESCRIPTION_FORMAT}: ` +
      'upgrade signalyard',
    );
  }
}

function invalid(where: string, problem: string): TypeError {
  return new TypeError(`Not a valid OpenRPC document: ${where} ${problem}`);
}

type Named = JsonSchema & { name: string };

/** Reads the parts of a document, any of which may be given by reference. */
class DocumentReader {
  constructor(private readonly document: JsonSchema) {}

  signal(method: Named): SignalDescription {
    const { name, result, errors, examples, tags, links } = method;
    const params = this.namedList(method.params ?? [], `${name}.params`).map(field);
    // A method can be called without these, so one that lies in another document is only noted.
    const unread: string[] = [];
    const extras = (key: string): JsonSchema[] => {
      const isUnread = (item: JsonSchema) => typeof item?.$ref === 'string' && !item.$ref.startsWith('#');
      const items = method[key];
      if (Array.isArray(items)) unread.push(...items.filter(isUnread).map(({ $ref }) => $ref));
      return this.list(Array.isArray(items) ? items.filter((item) => !isUnread(item)) : items, `${name}.${key}`);
    };
    return {
      ...method,
      params,
      ...(result && { result: field({ name: 'result', ...this.object(result, `${name}.result`) }) }),
      ...(errors && { errors: extras('errors').map(declaredError) }),
      ...(examples && { examples: extras('examples').map((one) => this.example(one, params, `${name}.examples`)) }),
      ...(tags?.some?.(isObject) && { tags: extras('tags') }),
      ...(links?.some?.(isObject) && { links: extras('links') }),
      ...(unread.length > 0 && { 'x-unread': unread }),
    };
  }

  list(value: unknown, where: string): JsonSchema[] {
    if (!Array.isArray(value)) throw invalid(where, 'must be an array');
    return value.map((item, index) => this.object(item, `${where}[${index}]`));
  }

  namedList(value: unknown, where: string): Named[] {
    const items = this.list(value, where);
    const nameless = items.findIndex((item) => typeof item.name !== 'string');
    if (nameless >= 0) throw invalid(`${where}[${nameless}]`, 'has no name');
    return items as Named[];
  }

  /** OpenRPC lets an example call its values anything, and then their order says which param each is for. */
  private example(example: JsonSchema, params: FieldDescription[], where: string): ExampleDescription {
    const values = this.list(example.params ?? [], where);
    const byName = 'x-signalyard' in this.document ||
      values.every((value) => params.some((param) => param.name === value.name));
    return {
      name: 'Example',
      ...example,
      params: values.map(({ name, value }, index) => ({ name: byName ? name : params[index]?.name ?? name, value })),
      ...(example.result && { result: this.object(example.result, where) }),
    };
  }

  private object(value: unknown, where: string, followed: string[] = []): JsonSchema {
    if (!isObject(value)) throw invalid(where, 'must be an object');
    const { $ref } = value;
    if (typeof $ref !== 'string') return tidy(value);
    if (followed.includes($ref)) throw invalid(where, `refers to itself through ${$ref}`);
    const target = follow($ref, this.document);
    if (target === undefined) throw invalid(where, `refers to ${$ref}, which is not in this document`);
    return this.object(target, where, [...followed, $ref]);
  }
}

function field(descriptor: Named): FieldDescription {
  return { ...descriptor, schema: asSchema(descriptor.schema) };
}

function declaredError(error: JsonSchema): ErrorDescription {
  return { ...error, code: error.code, message: String(error.message ?? '') };
}

function checkKeywords(schema: JsonSchema): void {
  const misshapen = ['allOf', 'anyOf', 'oneOf', 'enum'].find((key) => !Array.isArray(schema[key] ?? []));
  if (misshapen) throw invalid('a schema', `has an "${misshapen}" that is not an array`);
}

/** Gives a name under `components.schemas` to every schema that is referred to and has none. */
function nameEveryTarget(document: JsonSchema, description: ApiDescription): ApiDescription {
  const taken = new Set(Object.keys(description.components?.schemas ?? {}));
  const moved = new Map<string, string>();
  const added: [string, JsonSchema][] = [];

  // A type that only points elsewhere, as into another file, takes that schema in under its own name.
  const aliases = new Map(Object.entries(description.components?.schemas ?? {})
    .filter(([, type]) => Object.keys(type).join() === '$ref').map(([name, { $ref }]) => [$ref as string, name]));

  const repoint = (written: JsonSchema): JsonSchema => {
    const schema = tidy(written);
    checkKeywords(schema);
    const { $ref } = schema;
    if (typeof $ref !== 'string' || !$ref.startsWith('#/')) return schema;
    const target = follow($ref, document);
    if (target === undefined) throw invalid('a schema', `refers to ${$ref}, which is not in this document`);
    if (/^#\/components\/schemas\/[^/]+$/.test($ref)) return schema;
    if (!moved.has($ref)) {
      const name = aliases.get($ref) ?? freeName(refName($ref.replace(/\/schema$/, '')), taken);
      taken.add(name);
      moved.set($ref, refTo(name));
      added.push([name, mapSchema(asSchema(target), repoint)]);
    }
    return { ...schema, $ref: moved.get($ref) };
  };

  const repointed = mapSchemas(description, repoint);
  if (added.length === 0) return repointed;
  return { ...repointed, components: { schemas: { ...repointed.components?.schemas, ...Object.fromEntries(added) } } };
}
