import { isDeepStrictEqual } from 'node:util';
import { isRecord } from '../../protocol/messages.js';
import { andThen } from '../../runtime/tick.js';
import { type Adapted, type Issue, ValidationError } from '../../schema/index.js';
import { isPlainObject, merged } from '../../schema/values.js';
import type { Word } from '../declaring/rules.js';
import type { Fields } from './step.js';

/**
 * Checks data against the vocabulary and a signal's schema, so that the handler gets values which have passed both.
 * Each must take what was sent. Where one only tidies a value, as `trim` does, the other checks the tidied value too.
 * Where a word makes another type of it, such as a Date, that is the handler's. May return a promise.
 */
export function checkWithWords(sent: Fields, schema: Adapted, words: Word[], maxIssues: number): unknown {
  const present = words.filter(({ name }) => Object.hasOwn(sent, name) && sent[name] != null);
  const inner = (name: string) => schema.renames[name] ?? name;
  const valueIn = (data: unknown, name: string) => (isRecord(data) ? data[inner(name)] : undefined);

  return andThen(checkWords(present, (name) => sent[name], maxIssues), (meanings) => (
    andThen(schema.check(sent, maxIssues), (first) => {
      const changed = [...meanings].filter(([name, meaning]) => (
        !isDeepStrictEqual(meaning, sent[name]) && !isDeepStrictEqual(meaning, valueIn(first, name))));
      const converted = changed.filter(([name, meaning]) => !isSameShape(meaning, sent[name]));
      const tidied = changed.map(([name, meaning]) => [name, tidy(sent[name], meaning)] as const)
        .filter(([name, value]) => !isDeepStrictEqual(value, sent[name]));
      const again = tidied.length > 0 ? schema.check({ ...sent, ...Object.fromEntries(tidied) }, maxIssues) : first;

      return andThen(again, (checked) => {
        const data = withFields(checked, Object.fromEntries(converted.map(([name, value]) => [inner(name), value])));
        const tidiedBySchema = present.filter(({ name }) => (
          isSameShape(valueIn(data, name), sent[name]) && !isDeepStrictEqual(valueIn(data, name), meanings.get(name))));
        return andThen(checkWords(tidiedBySchema, (name) => valueIn(data, name), maxIssues), () => data);
      });
    })));
}

/** A schema may have made an instance of a class, which stays one. */
export function withFields(data: unknown, fields: Fields): unknown {
  if (Object.keys(fields).length === 0) return data;
  if (data == null) return { ...fields };
  if (!isRecord(data)) return data;
  const prototype = Object.getPrototypeOf(data);
  if (prototype === Object.prototype) return merged(data, fields);
  return Object.setPrototypeOf({ ...data, ...fields }, prototype);
}

type Meanings = Map<string, unknown>;

/** What each word makes of its field. Throws one `ValidationError` for all of them. */
function checkWords(words: Word[], valueOf: (name: string) => unknown, max: number): Meanings | Promise<Meanings> {
  const meanings: Meanings = new Map();
  const issues: Issue[] = [];
  const check = ({ name, schema }: Word): unknown => {
    const refuse = (error: unknown): void => {
      if (!(error instanceof ValidationError)) throw error;
      issues.push(...error.issues.map(({ path, message }) => ({ path: [name, ...path], message })));
    };
    try {
      const done = andThen(schema.check(valueOf(name), max), (meaning) => meanings.set(name, meaning));
      return done instanceof Promise ? done.catch(refuse) : done;
    } catch (error) {
      return refuse(error);
    }
  };
  return andThen(words.reduce<unknown>((earlier, word) => andThen(earlier, () => check(word)), undefined), () => {
    if (issues.length > 0) throw new ValidationError(issues.slice(0, max));
    return meanings;
  });
}

/** What was sent, with each part that a word has changed but kept the shape of. The word may have added others. */
function tidy(sent: unknown, meaning: unknown): unknown {
  if (isSameShape(sent, meaning)) return meaning;
  if (Array.isArray(sent) && Array.isArray(meaning)) return sent.map((item, at) => tidy(item, meaning[at]));
  if (!isPlainObject(sent) || !isPlainObject(meaning)) return sent;
  return Object.fromEntries(Object.entries(sent).map(([key, value]) => [key, tidy(value, meaning[key])]));
}

/** Whether two values have the same fields and items, with the same types at the end of each. */
function isSameShape(a: unknown, b: unknown): boolean {
  if (typeof a !== 'object' || typeof b !== 'object' || a === null || b === null) return typeof a === typeof b;
  if (Array.isArray(a) ? !Array.isArray(b) : !isPlainObject(a) || !isPlainObject(b)) return false;
  const keys = Object.keys(a);
  return keys.length === Object.keys(b).length
    && keys.every((key) => isSameShape((a as Fields)[key], (b as Fields)[key]));
}
