import type { JsonSchema } from '../protocol/description.js';
import { compilePattern } from '../schema/json-schema/pattern.js';
import { textsMatching } from './sample-pattern.js';

const LONGEST_TEXT = 100_000;
const DAY = 86_400_000;

const day = (nth: number): string => new Date(Date.UTC(2030, 0, 15 + nth, 9, 30)).toISOString().replace('.000', '');

const FORMATS = new Map<string, (nth: number) => string>([
  ['date-time', day],
  ['date', (nth) => day(nth).slice(0, 10)],
  ['time', (nth) => `09:${30 + nth % 30}:00Z`],
  ['duration', (nth) => `PT${nth + 1}H`],
  ['email', (nth) => `ada${nth || ''}@example.com`],
  ['hostname', (nth) => `www${nth || ''}.example.com`],
  ['uri', (nth) => `https://example.com/${nth || ''}`],
  ['url', (nth) => `https://example.com/${nth || ''}`],
  ['uuid', (nth) => `3f2b8c1e-7a4d-4e9b-9c55-${String(nth + 1).padStart(12, '0')}`],
  ['ipv4', (nth) => `192.0.2.${nth % 254 + 1}`],
  ['ipv6', (nth) => `2001:db8::${nth + 1}`],
  ['json-pointer', (nth) => `/items/${nth}`],
  ['base64', (nth) => btoa(`hello${nth || ''}`)],
  ['byte', (nth) => btoa(`hello${nth || ''}`)],
]);

const TEXT_BY_FIELD: [RegExp, string][] = [
  [/e-?mail/i, 'ada@example.com'],
  [/(^id|Id|_id)s?$/, 'a1b2c3'],
  [/ur[li]$|link$/i, 'https://example.com/'],
  [/^(first|user|customer)?_?name$/i, 'Ada'],
  [/city$/i, 'Lisbon'],
  [/country$/i, 'PT'],
  [/currency$/i, 'EUR'],
];

const NUMBER_BY_FIELD: [RegExp, number][] = [
  [/price|amount|total|cost|cents/i, 1250],
  [/limit|size/i, 20],
  [/year/i, 2030],
  [/^age$/i, 36],
];

/** Text that fits a schema and suits the field's name. Each `nth` gives another, as far as the schema allows. */
export function sampleString(schema: JsonSchema, field: string, nth: number): string {
  const { maxLength = Infinity, pattern } = schema;
  const minLength = Math.min(schema.minLength ?? 0, LONGEST_TEXT);
  const regex = compile(pattern);
  const fits = (text: string): boolean => (
    [...text].length >= minLength && [...text].length <= maxLength && (regex?.test(text) ?? true)
  );

  const formatted = dateWithinBounds(schema, nth) ?? FORMATS.get(schema.format ?? schema.contentEncoding)?.(nth);
  const word = TEXT_BY_FIELD.find(([name]) => name.test(field))?.[1] ?? (field || 'text');
  const suffix = nth > 0 ? nth.toString(36) : '';
  const plain = [...word].slice(0, Math.max(maxLength - suffix.length, 0)).join('') + suffix;
  const natural = formatted ?? plain + 'x'.repeat(Math.max(minLength - [...plain].length, 0));
  if (fits(natural) || !regex) return natural;
  for (const text of textsMatching(pattern, minLength, nth)) {
    const fitting = [text, text.padEnd(minLength, 'x'), text.padStart(minLength, 'x')].find(fits);
    if (fitting !== undefined) return fitting;
  }
  return natural;
}

/** A number that fits a schema and suits the field's name. Each `nth` gives another, as far as the schema allows. */
export function sampleNumber(schema: JsonSchema, whole: boolean, field: string, nth: number): number {
  const { minimum = -Infinity, maximum = Infinity, exclusiveMinimum = -Infinity, exclusiveMaximum = Infinity } = schema;
  const fits = (value: number): boolean => (
    value >= minimum && value <= maximum && value > exclusiveMinimum && value < exclusiveMaximum &&
    (!whole || Number.isInteger(value)) && Number.isInteger(schema.multipleOf ? value / schema.multipleOf : 0)
  );
  const low = Math.max(minimum, exclusiveMinimum);
  const high = Math.min(maximum, exclusiveMaximum);
  const usual = NUMBER_BY_FIELD.find(([name]) => name.test(field))?.[1] ?? 1;
  const start = usual > high && low > -Infinity ? low : Math.min(Math.max(usual, low), high);

  // Look outwards from the start, in ever finer steps.
  const found = new Set<number>();
  for (const step of schema.multipleOf ? [schema.multipleOf] : [1, 0.1, (high - low) / 16]) {
    for (let distance = 0; distance <= nth + 100; distance++) {
      for (const offset of [distance, -distance]) {
        const value = Number(((Math.round(start / step) + offset) * step).toPrecision(16));
        if (fits(value)) found.add(value);
        if (found.size > nth) return value;
      }
    }
  }
  return start;
}

/** For a date whose bounds rule out the usual one: days counted inwards from the nearer bound. */
function dateWithinBounds({ format, formatMinimum, formatMaximum }: JsonSchema, nth: number): string | undefined {
  if (format !== 'date' && format !== 'date-time') return undefined;
  const [usual, min, max] = [day(nth), formatMinimum, formatMaximum].map((text) => Date.parse(text));
  if (!(usual < min || usual > max)) return undefined;
  const inwards = usual < min ? min + nth * DAY : max - nth * DAY;
  const time = inwards < min ? min : inwards > max ? max : inwards;
  return new Date(time).toISOString().slice(0, format === 'date' ? 10 : undefined);
}

/** A sample is made without a pattern that does not compile. */
function compile(pattern: unknown): RegExp | undefined {
  try {
    return typeof pattern === 'string' ? compilePattern(pattern) : undefined;
  } catch {
    return undefined;
  }
}
