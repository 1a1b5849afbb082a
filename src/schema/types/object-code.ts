import { asSent } from '../as-sent.js';
import type { Report } from '../report.js';
import { presenceOf, type Check, type Field } from '../rule.js';
import { isPlainObject, setOwn } from '../values.js';

type Data = Record<string, unknown>;

/** Refuses the input's keys that are not fields, or copies them to the output. */
export type CheckOthers = (input: Data, output: Data, report: Report) => void;

/** The only way that a user's text enters the code: as a string literal. */
const quote = JSON.stringify;

/**
 * Writes the function that checks one kind of object. A loop shared by all objects would look up every key and call
 * every check through a table; with code of its own, each kind gets fixed offsets and inlined checks.
 */
export function compileFields(fields: Field[], checkOthers: CheckOthers): Check {
  const slots = fields.map((field, index) => ({ ...field, index, value: `value${index}`, check: `check${index}` }));
  // Literals go first, so that a union learns at once that it is trying the wrong branch.
  const inCheckingOrder = slots.toSorted((a, b) => Number(b.rule.isLiteral ?? 0) - Number(a.rule.isLiteral ?? 0));
  // An object literal is the quickest to build. It holds the fields up to the first that may be missing.
  const firstGap = slots.findIndex(({ rule, inner }) => presenceOf(rule) === 'optional' || inner === '__proto__');
  const leading = firstGap < 0 ? slots : slots.slice(0, firstGap);
  const each = (some: typeof slots, write: (slot: (typeof slots)[number]) => string) => some.map(write).join('\n');

  const code = `
    'use strict';
    const { hasOwnProperty } = Object.prototype;
    const [${slots.map(({ check }) => check)}] = rules.map((rule) => rule.check);
    return function checkObject(input, report) {
      if (typeof input !== 'object' || input === null || (input.constructor !== Object && !isRecord(input))) {
        return report.mismatch('an object', input);
      }
      let ${[...slots.map(({ value }) => value), 'hasOthers = false', 'seen = report.count', '{ isResult } = report']};
      for (const key in input) {
        if (!hasOwnProperty.call(input, key)) continue;
        switch (key) {
          ${each(slots, ({ wire, value }) => `case ${quote(wire)}: ${value} = input[key]; break;`)}
          default: hasOthers = true;
        }
      }
      ${each(inCheckingOrder, ({ wire, value, check, index }) => `
      if (isResult) ${value} = asSent(rules[${index}], ${value}, report, ${quote(wire)});
      ${value} = ${check}(${value}, report);
      if (report.count !== seen) {
        if (report.locate(seen, ${quote(wire)})) return;
        seen = report.count;
      }`)}
      const output = { ${each(leading, ({ inner, value }) => `${quote(inner)}: ${value},`)} };
      ${each(slots.slice(leading.length), ({ inner, value }) => `if (${value} !== undefined) ${assign(inner, value)};`)}
      if (hasOthers) checkOthers(input, output, report);
      return output;
    };`;
  const link = new Function('rules', 'checkOthers', 'isRecord', 'setOwn', 'asSent', code);
  return link(fields.map(({ rule }) => rule), checkOthers, isRecord, setOwn, asSent);
}

function assign(key: string, value: string): string {
  return key === '__proto__' ? `setOwn(output, ${quote(key)}, ${value})` : `output[${quote(key)}] = ${value}`;
}

/** An instance of a user's class counts as an object; an array, a Date, a Map or a Buffer does not. */
function isRecord(value: object): boolean {
  return isPlainObject(value) || Object.prototype.toString.call(value) === '[object Object]';
}
