import { escapeStep, mapSubschemas, rewrite, type JsonSchema } from './subschemas.js';
import { defined, isPlainObject } from '../values.js';

/** Respells the two things in draft 4 that later drafts, and so Ajv, read differently. Other drafts pass through. */
export function fromDraft4(document: JsonSchema): JsonSchema {
  if (!/draft-04/.test(document.$schema)) return document;
  const bound = (name: string, exclusiveName: string, schema: JsonSchema) =>
    (schema[exclusiveName] ? { [name]: undefined, [exclusiveName]: schema[name] } : { [exclusiveName]: undefined });
  return rewrite(document, ({ id, ...schema }) => defined({
    ...schema,
    $id: id,
    ...bound('minimum', 'exclusiveMinimum', schema),
    ...bound('maximum', 'exclusiveMaximum', schema),
  }));
}

/** A document of any draft as draft-07, for the API description. Keywords that it has no words for stay as they are. */
export function toDraft7(document: JsonSchema): JsonSchema {
  return withPointers(rewrite(document, inDraft7Words));
}

/** One schema's keywords as draft-07 spells them. The schemas inside it are left as they are. */
export function inDraft7Words({ prefixItems, dependentRequired, dependentSchemas, ...schema }: JsonSchema): JsonSchema {
  return defined({
    ...schema,
    ...(prefixItems && { items: prefixItems, additionalItems: schema.items }),
    ...((dependentRequired || dependentSchemas) && { dependencies: { ...dependentRequired, ...dependentSchemas } }),
  });
}

/** Stands for the address of a document that gives none. It is never fetched. */
const NO_ADDRESS = 'schema:/';

/** Turns references by `$id` or `$anchor` into pointers from the root, which survive a move into another document. */
function withPointers(document: JsonSchema): JsonSchema {
  const pointers = new Map<string, string>([[NO_ADDRESS, '#']]);
  const references: [schema: JsonSchema, target: URL][] = [];

  function visit(original: JsonSchema, pointer: string, outerBase: string): JsonSchema {
    if (!isPlainObject(original as unknown)) return original;
    const { $id, $anchor, $dynamicAnchor, $dynamicRef, $recursiveAnchor, $recursiveRef, ...rest } = original;
    // Where no other document extends this one, a dynamic reference leads where a plain one would.
    if ($dynamicRef ?? $recursiveRef) rest.$ref ??= $dynamicRef ?? $recursiveRef;
    const base = $id ? new URL($id, outerBase).href.replace(/#$/, '') : outerBase;
    if ($id) pointers.set(base, pointer);
    for (const name of [$anchor, $dynamicAnchor]) if (name) pointers.set(new URL(`#${name}`, base).href, pointer);
    const schema = mapSubschemas(rest, (child, path) =>
      visit(child, [pointer, ...path.map(escapeStep)].join('/'), base));
    if (schema.$ref) references.push([schema, new URL(schema.$ref, base)]);
    return schema;
  }

  const root = visit(document, '#', NO_ADDRESS);
  for (const [schema, { href, hash }] of references) {
    const resource = pointers.get(href.split('#')[0]);
    const pointer = pointers.get(href) ?? (resource && resource + hash.slice(1).replaceAll('/prefixItems/', '/items/'));
    schema.$ref = pointer ?? schema.$ref;
  }
  return root;
}
