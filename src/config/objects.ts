import { at } from '../runtime/option-kinds.js';
import { schema, type JsonSchema, type Schema } from '../schema/index.js';
import { compilePattern } from '../schema/json-schema/pattern.js';
import { escapeStep, mapSubschemas } from '../schema/json-schema/subschemas.js';
import { formatPath } from '../schema/validation-error.js';
import { isPlainObject, mapValues, remember, show } from '../schema/values.js';
import { assertValid, compiler } from './ajv.js';
import { fromDraft4, toDraft7 } from '../schema/json-schema/drafts.js';
import { jsonSchema, toSchema } from './json-schema.js';

const BUILT_IN = ['string', 'number', 'integer', 'boolean', 'object', 'array', 'null'];

/** Gives the schema for the type in a signature. With no type, a value only has to be there. */
export type Types = (name: string | undefined) => Schema;

type Objects = Record<string, unknown>;

/** Checks and compiles all of a configuration's `objects`, used or not. */
export function readObjects(objects: Objects): Types {
  const definitions = mapValues(objects, (_source, name) => definitionOf(objects, name));
  assertNoCircle(definitions);
  const compile = compiler({ definitions });
  const types = new Map(Object.keys(objects).map((name) => {
    const $ref = pointerTo(name);
    return [name, toSchema(at(placeOf(name), () => compile($ref)), { $ref, definitions })];
  }));

  return (name) => (name === undefined ? schema.Any() : remember(types, name, () => {
    if (!BUILT_IN.includes(name.toLowerCase())) throw unknownType(name, [...Object.keys(objects), ...BUILT_IN]);
    return jsonSchema({ type: name.toLowerCase() });
  }));
}

/** One of the objects as standard JSON Schema, with its references leading into `definitions`. */
function definitionOf(objects: Objects, name: string): JsonSchema {
  function resolve(reference: string): string {
    if (/^#(\/|$)/.test(reference)) return pointerTo(name) + reference.slice(1);
    if (!reference.startsWith(':')) {
      throw new Error(`expected a JSON Schema or a reference such as ":Name", not "${reference}".`);
    }
    if (!Object.hasOwn(objects, reference.slice(1))) throw unknownType(reference.slice(1), Object.keys(objects));
    return pointerTo(reference.slice(1));
  }

  function standardize(source: unknown, path: string[]): JsonSchema | boolean {
    if (typeof source === 'boolean') return source;
    const own = at(placeOf(name, ...path), () => ownKeywords(source, resolve));
    return mapSubschemas(own, (child, steps) => standardize(child, [...path, ...steps]));
  }

  const source = objects[name];
  const respelt = at(placeOf(name), () => (isPlainObject(source) ? toDraft7(fromDraft4(source)) : source));
  const standard = standardize(respelt, []);
  const definition = typeof standard === 'boolean' ? { allOf: [standard] } : standard;
  at(placeOf(name), () => assertValid(definition));
  return definition;
}

/** Rewrites `":Name"` and `"optional"` in one schema, and leaves the schemas inside it as they are. */
function ownKeywords(source: unknown, resolve: (reference: string) => string): JsonSchema {
  if (typeof source === 'string') return { $ref: resolve(source) };
  if (!isPlainObject(source)) throw new Error(`expected a JSON Schema, not ${show(source)}.`);
  const { optional = false, $schema, ...standard } = source as JsonSchema;
  if (typeof optional !== 'boolean') throw new Error(`"optional" must be true or false, not ${show(optional)}.`);
  // Compiled here only to fail here: Ajv would blame the first object that refers to this one.
  if (typeof standard.pattern === 'string') compilePattern(standard.pattern);
  if (typeof standard.$ref === 'string') standard.$ref = resolve(standard.$ref);

  const required = Object.entries<JsonSchema | boolean | null>(standard.properties ?? {})
    .filter(([, property]) => property !== false && Object(property).optional !== true)
    .map(([key]) => key);
  if (required.length > 0) standard.required = [...new Set([required, standard.required ?? []].flat())];
  return standard;
}

/** A type may contain itself, but not be another name for itself. */
function assertNoCircle(definitions: Record<string, JsonSchema>): void {
  const next = new Map(Object.entries(definitions).map(([name, { $ref }]) => [pointerTo(name), $ref]));
  for (const name of Object.keys(definitions)) {
    const passed = new Set<string>();
    for (let pointer = pointerTo(name); pointer !== undefined; pointer = next.get(pointer)) {
      if (passed.has(pointer)) throw new Error(`${placeOf(name)}: its references run in a circle.`);
      passed.add(pointer);
    }
  }
}

function unknownType(name: string, known: string[]): Error {
  return new Error(`there is no type "${name}". The types are ${known.join(', ')}.`);
}

function placeOf(name: string, ...path: string[]): string {
  return formatPath(['objects', name, ...path]);
}

function pointerTo(name: string): string {
  return `#/definitions/${escapeStep(name)}`;
}
