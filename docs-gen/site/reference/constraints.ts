import type { JsonSchema } from '../../../src/protocol/description.js';
import { plural } from '../../../src/schema/values.js';

/** Something that holds for a value: words, then literals to show as code. */
export interface Fact {
  text: string;
  values?: string[];
}

const literal = (value: unknown): string => JSON.stringify(value);

function countOf(least: number | undefined, most: number | undefined, unit: string): Fact[] {
  const units = (count: number): string => plural(count, unit);
  if (most === undefined) return least ? [{ text: `at least ${units(least)}` }] : [];
  if (least === most) return [{ text: `exactly ${units(most)}` }];
  return [{ text: least ? `${least} to ${units(most)}` : `at most ${units(most)}` }];
}

function rangeOf(schema: JsonSchema): Fact[] {
  // Some libraries bound every integer by what a double can hold, which tells a reader nothing.
  const bound = (keyword: string): number | undefined =>
    typeof schema[keyword] === 'number' && Math.abs(schema[keyword]) !== Number.MAX_SAFE_INTEGER
      ? schema[keyword]
      : undefined;
  const [least, most] = [bound('minimum'), bound('maximum')];
  if (least !== undefined && most !== undefined) return [{ text: `${least} to ${most}` }];
  return Object.entries({
    'at least': least,
    'more than': bound('exclusiveMinimum'),
    'at most': most,
    'less than': bound('exclusiveMaximum'),
  }).flatMap(([words, value]) => (value === undefined ? [] : [{ text: `${words} ${value}` }]));
}

function fileRules({ maxBytes, types }: { maxBytes?: number; types?: string[] } = {}): Fact[] {
  const units = Object.entries({ GiB: 2 ** 30, GB: 1e9, MiB: 2 ** 20, MB: 1e6, KiB: 2 ** 10, kB: 1e3 });
  const [unit, size] = units.find(([, bytes]) => Number(maxBytes) % bytes === 0) ?? ['bytes', 1];
  return [
    ...(maxBytes ? [{ text: `at most ${(maxBytes / size).toLocaleString('en')} ${unit}` }] : []),
    ...(types?.length ? [{ text: 'of type', values: types }] : []),
  ];
}

/** Keywords whose value speaks for itself, with the words that introduce it. */
const QUOTED = Object.entries({
  multipleOf: 'multiple of',
  formatMinimum: 'not before',
  formatMaximum: 'not after',
  contentMediaType: 'media type',
  pattern: 'matches',
  propertyNames: 'keys match',
  contains: 'contains',
  dependencies: 'dependencies',
  not: 'not',
  if: 'if',
  then: 'then',
  else: 'else',
});

const FLAGS = Object.entries({ uniqueItems: 'no duplicates', readOnly: 'read only', writeOnly: 'write only' });

/** A schema's own constraints, default and example, in words. */
export function factsOf(given: JsonSchema): Fact[] {
  // A pattern with its flags spelt out is hard to read, so the original is shown.
  const schema: JsonSchema = { ...given, pattern: given['x-regex'] ?? given.pattern };
  const quoted = QUOTED.filter(([keyword]) => schema[keyword] !== undefined)
    .map(([keyword, text]) => ({
      text,
      values: [typeof schema[keyword] === 'string' ? schema[keyword] : literal(schema[keyword])],
    }))
    .filter(({ text, values }) => text !== 'keys match' || values[0] !== '{"type":"string"}');
  return [
    ...(schema.default === undefined ? [] : [{ text: 'default', values: [literal(schema.default)] }]),
    ...(schema.enum?.length > 1 ? [{ text: 'one of', values: schema.enum.map(literal) }] : []),
    ...rangeOf(schema),
    ...fileRules(schema['x-file']),
    ...countOf(schema.minLength, schema.maxLength, 'character'),
    ...countOf(schema.minItems, schema.maxItems, 'item'),
    ...countOf(schema.minProperties, schema.maxProperties, 'field'),
    ...FLAGS.filter(([keyword]) => schema[keyword] === true).map(([, text]) => ({ text })),
    ...quoted,
    ...(schema.examples?.length > 0 ? [{ text: 'example', values: [literal(schema.examples[0])] }] : []),
  ];
}
