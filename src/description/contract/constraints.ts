import type { JsonSchema } from '../../protocol/description.js';
import { conversionsInWords } from '../../schema/conversions.js';
import { canonical, isAnnotation } from '../canonical.js';
import type { FileRules } from '../files.js';
import { patternsOf } from '../shape.js';
import { allowsType } from './cases.js';

const NOUNS: Record<string, string> = {
  object: 'an object', array: 'an array', string: 'text', number: 'a number', integer: 'a whole number',
};

/** Names the values of a case, if the schema refuses their type or lists others. */
export function refusedOutright(one: JsonSchema, schema: JsonSchema): string | undefined {
  const noun = 'const' in one ? JSON.stringify(one.const) : NOUNS[one.type] ?? one.type;
  if (!allowsType(schema, one.type)) {
    return one.type === 'number' && !('const' in one) && allowsType(schema, 'integer') ? 'a fraction' : noun;
  }
  if (one['x-file'] && one.type === 'string' && schema.type && !schema['x-file']) return 'a file';
  for (const listed of ['const' in schema && [schema.const], schema.enum] as (unknown[] | undefined)[]) {
    if (!listed) continue;
    if (!('const' in one)) return `${noun} other than ${listed.map((value) => JSON.stringify(value)).join(', ')}`;
    if (!listed.includes(one.const) && !listed.map(canonical).includes(canonical(one.const))) return noun;
  }
}

type Constraint = (one: JsonSchema, limit: never) => string | false;

const lowest = ({ minimum = -Infinity, exclusiveMinimum = -Infinity, type }: JsonSchema): number => (
  type === 'integer'
    ? Math.max(Math.ceil(minimum), Math.floor(exclusiveMinimum) + 1)
    : Math.max(minimum, exclusiveMinimum)
);
const highest = ({ maximum = Infinity, exclusiveMaximum = Infinity, type }: JsonSchema): number => (
  type === 'integer'
    ? Math.min(Math.floor(maximum), Math.ceil(exclusiveMaximum) - 1)
    : Math.min(maximum, exclusiveMaximum)
);

/** The most items that an array of this case can have. */
export function mostItems({ maxItems = Infinity, items, additionalItems }: JsonSchema): number {
  return Array.isArray(items) && additionalItems === false ? Math.min(maxItems, items.length) : maxItems;
}

const format: Constraint = (one, name: string) => one.format !== name && `a value that is not in the format ${name}`;

const file: Constraint = (one, { maxBytes = Infinity, types }: FileRules) => {
  const sent: FileRules | undefined = one['x-file'];
  if (!sent) return 'a value that is not a file';
  if ((sent.maxBytes ?? Infinity) > maxBytes) return `a file of over ${maxBytes} bytes`;
  const taken = types?.map((type) => type.toLowerCase());
  const isTaken = (type: string) => [type, type.replace(/\/.*/, '/*')].some((it) => taken!.includes(it.toLowerCase()));
  return taken !== undefined && !sent.types?.every(isTaken) && `a file of a type other than ${taken.join(', ')}`;
};

const NUMBERS: Record<string, Constraint> = {
  format,
  minimum: (one, limit: number) => !(lowest(one) >= limit) && `a number below ${limit}`,
  maximum: (one, limit: number) => !(highest(one) <= limit) && `a number above ${limit}`,
  exclusiveMinimum: (one, limit: number) => (
    !(lowest(one) > limit || one.exclusiveMinimum >= limit) && `a number of ${limit} or less`
  ),
  exclusiveMaximum: (one, limit: number) => (
    !(highest(one) < limit || one.exclusiveMaximum <= limit) && `a number of ${limit} or more`
  ),
  multipleOf: (one, step: number) => {
    const own = one.const ?? one.multipleOf ?? (one.type === 'integer' ? 1 : NaN);
    // Validators divide in floating point, so only whole steps can be reasoned about.
    const divides = one.multipleOf === step || (Number.isInteger(step) && own % step === 0);
    return !divides && `a number that is not a multiple of ${step}`;
  },
};

/** For each type, the keywords that look at a value alone. Each names the values of a case that it would refuse. */
export const CONSTRAINTS: Record<string, Record<string, Constraint> | undefined> = {
  number: NUMBERS,
  integer: NUMBERS,
  string: {
    format,
    minLength: (one, limit: number) => (one.minLength ?? 0) < limit && `text of a length below ${limit}`,
    maxLength: (one, limit: number) => (one.maxLength ?? Infinity) > limit && `text of a length above ${limit}`,
    pattern: (one, pattern: string) => !matches(one, pattern) && `text that does not match /${pattern}/`,
    formatMinimum: (one, limit: string) => (
      one.formatMinimum !== limit && !(Date.parse(one.formatMinimum) >= Date.parse(limit)) && `a date before ${limit}`
    ),
    formatMaximum: (one, limit: string) => (
      one.formatMaximum !== limit && !(Date.parse(one.formatMaximum) <= Date.parse(limit)) && `a date after ${limit}`
    ),
    contentEncoding: (one, encoding: string) => one.contentEncoding !== encoding && `text that is not ${encoding}`,
    'x-file': file,
  },
  array: {
    minItems: (one, limit: number) => (one.minItems ?? 0) < limit && `an array of a length below ${limit}`,
    maxItems: (one, limit: number) => mostItems(one) > limit && `an array of a length above ${limit}`,
    uniqueItems: (one, unique: boolean) => unique && !one.uniqueItems && 'an array with repeated items',
  },
  object: {
    minProperties: (one, limit: number) => (one.minProperties ?? 0) < limit && `an object of under ${limit} fields`,
    maxProperties: (one, limit: number) => (
      (one.maxProperties ?? Infinity) > limit && `an object of over ${limit} fields`
    ),
  },
};

function matches(one: JsonSchema, pattern: string): boolean {
  try {
    return patternsOf(one).includes(pattern) || ('const' in one && new RegExp(pattern, 'u').test(one.const));
  } catch {
    return false;
  }
}

/** Names the values of a case that a schema refuses because it converts them in another way. */
export function refusedAsConverted(one: JsonSchema, schema: JsonSchema): string | undefined {
  if (!schema.type) return undefined;
  const [was, is]: string[][] = [one['x-convert'] ?? [], schema['x-convert'] ?? []];
  const has = (...keywords: string[]) => keywords.some((keyword) => keyword in schema);
  const lost = was.filter((name) => !is.includes(name)
    && (name === 'truthy' || has('pattern', 'enum', 'format') || (name === 'trim' && has('maxLength'))));
  if (lost.length > 0) return `a value that is valid only once it is ${conversionsInWords(lost)}`;
  const gained = is.filter((name) => !was.includes(name) && !has('enum', 'format')
    && has('pattern', name === 'trim' ? 'minLength' : 'maxLength'));
  return gained.length > 0 ? `a value that is valid only until it is ${conversionsInWords(gained)}` : undefined;
}

const UNDERSTOOD = new Set([
  ...Object.values(CONSTRAINTS).flatMap((constraints) => Object.keys(constraints!)),
  '$ref', 'allOf', 'anyOf', 'oneOf', 'type', 'const', 'enum',
  'properties', 'required', 'additionalProperties', 'items', 'additionalItems',
  'x-convert',
]);

/** The type that a keyword speaks of. It refuses no value of another. */
const ONLY_FOR = new Map([
  ...['propertyNames', 'patternProperties', 'dependencies', 'unevaluatedProperties'].map((key) => [key, 'object']),
  ...['contains', 'minContains', 'maxContains', 'prefixItems', 'unevaluatedItems'].map((key) => [key, 'array']),
] as [string, string][]);

/** The keywords whose effect on values of a type is not worked out: they are safe only when they stay as they were. */
export function opaqueKeywords(schema: JsonSchema, type: string): string[] {
  const applies = (keyword: string) => !isAnnotation(keyword) && (ONLY_FOR.get(keyword) ?? type) === type;
  return Object.keys(schema).filter((keyword) => !UNDERSTOOD.has(keyword) && applies(keyword));
}
