import { describeConversions } from '../conversions.js';
import { assertRange, FLAG, type CommonOptions, type OptionKind, type OptionTable } from '../options.js';
import type { Rule } from '../rule.js';

/**
 * The options of `Date`. Both bounds are inclusive. As text, a year or a month stands for its first moment, and a
 * number counts milliseconds since 1970.
 */
export interface DateOptions extends CommonOptions<Date | string> {
  min?: Date | string | number;
  max?: Date | string | number;
  /** Also take milliseconds since 1970, and any other text that `new Date` reads, in the server's time zone. */
  parse?: boolean;
}

const isBound = (value: unknown): boolean => !Number.isNaN(boundTime(value));
const BOUND: OptionKind = ['a Date, ISO 8601 text or milliseconds since 1970', isBound];
export const DATE_OPTIONS: OptionTable = { min: BOUND, max: BOUND, parse: FLAG };

const ISO_8601 =
  /^(\d{4})-(\d\d)-(\d\d)(?:[t\s](\d\d):(\d\d)(?::(\d\d)(?:\.(\d+))?)?(?:z|([+-])(\d\d)(?::?(\d\d))?))?$/i;
const EXPECTED = 'a date such as 2030-01-31, or one with a time and zone such as 2030-01-31T09:30:00Z';
const MINUTE = 60_000;
const DAY = 1440 * MINUTE;
/** The calendar repeats every 400 years. Counting from there avoids `Date.UTC` reading year 50 as 1950. */
const FOUR_CENTURIES = 146_097 * DAY;

export function dateRule(options: DateOptions): Rule {
  const min = options.min === undefined ? -Infinity : boundTime(options.min);
  const max = options.max === undefined ? Infinity : boundTime(options.max);
  assertRange('Date', min, max);
  const iso = (time: number) => new Date(time).toISOString();
  const read = options.parse ? guessTime : timeOf;
  return {
    check(value, report) {
      const time = read(value);
      if (time >= min && time <= max) return new Date(time);
      if (time < min) return report.fail(`must not be before ${iso(min)}`);
      if (time > max) return report.fail(`must not be after ${iso(max)}`);
      if (typeof value === 'string' && ISO_8601.test(value)) return report.fail('must be a date that exists');
      return report.mismatch(EXPECTED, value);
    },
    takesAsIs: (instance) => instance instanceof Date,
    describe: (definitions) => ({
      type: 'string',
      format: 'date-time',
      ...(min > -Infinity && { formatMinimum: iso(min) }),
      ...(max < Infinity && { formatMaximum: iso(max) }),
      ...describeConversions(definitions, { parse: options.parse }),
    }),
  };
}

function boundTime(bound: unknown): number {
  if (typeof bound === 'number') return guessTime(bound);
  const isPartial = typeof bound === 'string' && /^\d{4}(-\d\d)?$/.test(bound);
  return timeOf(isPartial ? `${bound}-01-01`.slice(0, 10) : bound);
}

function timeOf(value: unknown): number {
  if (typeof value === 'string') return parse(value);
  return value instanceof Date ? value.getTime() : NaN;
}

function guessTime(value: unknown): number {
  const isLoose = typeof value === 'number' || (typeof value === 'string' && !ISO_8601.test(value));
  return isLoose ? new Date(value).getTime() : timeOf(value);
}

/** `Date.parse` will not do: it guesses at other formats and turns 30 February into a day in March. */
function parse(text: string): number {
  const parts = ISO_8601.exec(text);
  if (parts === null) return NaN;
  const part = (index: number) => (parts[index] === undefined ? 0 : Number(parts[index]));
  const [year, month, day, hour, minute, second] = [part(1), part(2), part(3), part(4), part(5), part(6)];
  if (month < 1 || month > 12 || day < 1 || day > daysIn(year, month)) return NaN;
  if (hour > 23 || minute > 59 || part(9) > 23 || part(10) > 59) return NaN;

  const offset = (part(9) * 60 + part(10)) * (parts[8] === '-' ? -1 : 1);
  const start = Date.UTC(year + 400, month - 1, day, hour, minute - offset) - FOUR_CENTURIES;
  if (second < 60) return start + second * 1000 + Number((parts[7] ?? '').slice(0, 3).padEnd(3, '0'));
  // A Date cannot hold a leap second, so it gets the last moment before it.
  return second === 60 && (start + MINUTE) % DAY === 0 ? start + MINUTE - 1 : NaN;
}

function daysIn(year: number, month: number): number {
  if (month === 2) return year % 4 === 0 && (year % 100 !== 0 || year % 400 === 0) ? 29 : 28;
  return month === 4 || month === 6 || month === 9 || month === 11 ? 30 : 31;
}
