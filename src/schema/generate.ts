import type { BuiltSchema } from './built-schema.js';
import { isPlainObject, mapValues, show } from './values.js';

/** A schema as the `document()` of ht-schema writes it. */
export interface HtDocument {
  name: string;
  args?: object;
  children?: readonly HtDocument[] | Record<string, HtDocument>;
  comment?: string;
}

const TYPES = ['Any', 'Array', 'Boolean', 'Date', 'Email', 'Number', 'Object', 'String', 'TypedArray'];

/** Builds the schema that an ht-schema document stands for. */
export function generate(document: unknown, builders: Record<string, (...parts: never[]) => BuiltSchema>): BuiltSchema {
  if (!isPlainObject(document) || typeof document.name !== 'string') {
    throw new TypeError('generate takes a document of ht-schema: { name, args, children }. '
      + 'For JSON Schema, which our document() gives, use jsonSchema from signalyard/config.');
  }
  const { name, args, children, comment } = document as unknown as HtDocument;
  if (!TYPES.includes(name)) throw new TypeError(`generate has no type ${show(name)}. It has ${TYPES.join(', ')}.`);
  const build = builders[name] as (options: object, parts: unknown) => BuiltSchema;
  const child = (each: unknown) => generate(each, builders);
  const parts = name.endsWith('Array') ? Object.values(children ?? []).map(child) : mapValues({ ...children }, child);
  return build({ ...args, ...(comment !== undefined && { _doc: comment }) }, parts);
}
