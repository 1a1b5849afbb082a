import type { ApiDescription } from '../protocol/description.js';
import { canonical, meaningOf } from './canonical.js';
import { normalize } from './normalize.js';
import { freeName, refName, refTo, unread } from './refs.js';
import { mapSchemas } from './walk.js';

/**
 * Makes one description of several. Different types of the same name become `Name`, `Name2` and so on.
 * A signal, service or subscription may be repeated, but only as it was: otherwise this throws, naming it.
 * A reference into a document that was not read becomes a mark that says so.
 */
export function merge(descriptions: ApiDescription[]): ApiDescription {
  if (descriptions.length === 0) throw new TypeError('merge needs at least one description');
  if (descriptions.length === 1) return selfContained(descriptions[0]);
  const parts = separateTypes(descriptions.map(selfContained));
  const revision = Math.min(...parts.filter((part) => part['x-signalyard']).map((part) => part['x-revision'] ?? 0));
  const format = parts.find((part) => part['x-signalyard'])?.['x-signalyard'];
  const servers = distinct(parts.flatMap((part) => part.servers ?? []), canonical);
  const schemas = parts.flatMap((part) => Object.entries(part.components?.schemas ?? {}));
  const services = distinct(parts.flatMap((part) => part['x-services'] ?? []), ({ name }) => `The service ${name}`);
  const events = distinct(
    parts.flatMap((part) => part['x-events'] ?? []),
    ({ name, service }) => `The subscription of ${service} to ${name}`,
  );
  return {
    openrpc: parts[0].openrpc,
    info: mergeInfo(parts.map((part) => part.info)),
    ...(servers.length > 0 && { servers }),
    methods: distinct(parts.flatMap((part) => part.methods), ({ name }) => `The signal ${name}`),
    ...(schemas.length > 0 && { components: { schemas: Object.fromEntries(schemas) } }),
    ...(format && { 'x-signalyard': format }),
    ...(format && revision > 0 && { 'x-revision': revision }),
    ...(services.length > 0 && { 'x-services': services }),
    ...(events.length > 0 && { 'x-events': events }),
  };
}

function selfContained(description: ApiDescription): ApiDescription {
  return mapSchemas(normalize(description), (schema) => {
    const { $ref, ...rest } = schema;
    return typeof $ref === 'string' && !$ref.startsWith('#/') ? { ...rest, ...unread($ref) } : schema;
  });
}

function mergeInfo(infos: ApiDescription['info'][]): ApiDescription['info'] {
  const join = (key: keyof ApiDescription['info'], separator: string): string => (
    [...new Set(infos.map((info) => info[key]).filter(Boolean))].join(separator)
  );
  const description = join('description', '\n\n');
  return { title: join('title', ', '), version: join('version', ', '), ...(description && { description }) };
}

function distinct<Item>(items: Item[], identify: (item: Item) => string): Item[] {
  const found = new Map<string, Item>();
  for (const item of items) {
    const identity = identify(item);
    if (!found.has(identity)) found.set(identity, item);
    else if (canonical(found.get(identity)) !== canonical(item)) {
      throw new Error(`${identity} is described twice, in different ways`);
    }
  }
  return [...found.values()];
}

/** Renames types so that, across all the descriptions, one name has one meaning. */
function separateTypes(descriptions: ApiDescription[]): ApiDescription[] {
  const typeNames = (description: ApiDescription): string[] => Object.keys(description.components?.schemas ?? {});
  const taken = new Set(descriptions.flatMap(typeNames));
  const firstOwner = new Map<string, ApiDescription>();
  const renamed = new Map<string, string>();

  const finalName = (name: string, description: ApiDescription): string => {
    const owner = firstOwner.get(name);
    if (!owner) firstOwner.set(name, description);
    const meaning = owner && meaningOf({ $ref: refTo(name) }, description);
    if (!meaning || meaning === meaningOf({ $ref: refTo(name) }, owner)) return name;
    if (!renamed.has(meaning)) renamed.set(meaning, freeName(name, taken));
    taken.add(renamed.get(meaning)!);
    return renamed.get(meaning)!;
  };

  return descriptions.map((description) => (
    renameTypes(description, new Map(typeNames(description).map((name) => [name, finalName(name, description)])))
  ));
}

function renameTypes(description: ApiDescription, names: Map<string, string>): ApiDescription {
  const repointed = mapSchemas(description, (schema) => (
    typeof schema.$ref === 'string' && schema.$ref.startsWith('#/')
      ? { ...schema, $ref: refTo(names.get(refName(schema.$ref))!) }
      : schema
  ));
  const schemas = Object.entries(repointed.components?.schemas ?? {}).map(([name, type]) => [names.get(name), type]);
  return { ...repointed, components: { schemas: Object.fromEntries(schemas) } };
}
