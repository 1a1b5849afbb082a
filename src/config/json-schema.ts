import { at } from '../runtime/option-kinds.js';
import { schema, ValidationError, type JsonSchema, type Schema } from '../schema/index.js';
import { copy, isPlainObject, show, toJson } from '../schema/values.js';
import { assertValid, compiler, type FindIssue } from './ajv.js';
import { fromDraft4, toDraft7 } from '../schema/json-schema/drafts.js';

/**
 * Turns a standard JSON Schema (draft 4, 6, 7, 2019-09 or 2020-12) into a schema of ours. It converts nothing, and
 * reports the first mistake in a value. `T` states the values' type for the compiler; nothing checks that it is right.
 */
export function jsonSchema<T = unknown>(document: JsonSchema | boolean): Schema<T> {
  if (typeof document === 'boolean') return jsonSchema(document ? {} : { not: {} });
  if (!isPlainObject(document)) throw new TypeError(`jsonSchema takes a JSON Schema, not ${show(document)}.`);
  return at('The JSON Schema is not valid', () => {
    const own = fromDraft4(copy(document) as JsonSchema);
    assertValid(own);
    const draft7 = toDraft7(own);
    return toSchema(compiler(own.$schema ? own : draft7)('#'), draft7) as Schema<T>;
  });
}

/** A schema of ours from a compiled check and the draft-07 document that describes it. */
export function toSchema(findIssue: FindIssue, document: JsonSchema): Schema {
  const custom = {
    validate(value: unknown) {
      // A handler's result may hold dates or bytes. JSON Schema speaks of the text that they travel as.
      const issue = findIssue(isJson(value) ? value : toJson(value));
      if (issue) throw new ValidationError([issue]);
      return value;
    },
    document: () => document,
  };
  // The wrapper adds what a custom type lacks: `clone`, `comment` and the Standard Schema interface.
  return schema.Lazy(() => custom);
}

function isJson(value: unknown): boolean {
  if (typeof value !== 'object' || value === null) return value !== undefined;
  if (Array.isArray(value)) return value.every(isJson);
  return isPlainObject(value) && Object.values(value).every(isJson);
}
