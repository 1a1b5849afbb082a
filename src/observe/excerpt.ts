import type { Excerpt } from '../../docs-gen/activity/spans.js';
import { isFileSource } from '../schema/types/file.js';

const MOST_CHARACTERS = 8000;
const LONGEST_TEXT = 2000;
const DEEPEST = 16;
/** What a value counts as, apart from its text. */
const VALUE_COST = 8;

/** A copy of a value as JSON would carry it, cut off at a fixed size. It reads no file, and never throws. */
export function excerptOf(whole: unknown): Excerpt {
  let room = MOST_CHARACTERS;
  let isCut = false;
  const cut = (shown: string): string => {
    isCut = true;
    return shown;
  };
  const copyText = (text: string): string => {
    room -= Math.min(text.length, LONGEST_TEXT);
    return text.length > LONGEST_TEXT ? cut(`${text.slice(0, LONGEST_TEXT)}…`) : text;
  };

  const copy = (given: unknown, depth: number): unknown => {
    room -= VALUE_COST;
    if (given instanceof Uint8Array) return cut(`(${given.length} bytes)`);
    if (isFileSource(given)) return cut(`(the file ${copyText(String(given.name))})`);
    const { toJSON } = Object(given) as { toJSON?: unknown };
    const value: unknown = typeof toJSON === 'function' ? toJSON.call(given) : given;
    if (typeof value === 'string' || typeof value === 'bigint') return copyText(String(value));
    if (typeof value === 'function' || typeof value === 'symbol') return undefined;
    if (typeof value !== 'object' || value === null) return value;
    if (depth === DEEPEST) return cut('…');
    const isList = Array.isArray(value);
    const entries: [string, unknown][] = [];
    for (const key of isList ? value.keys() : Object.keys(value)) {
      if (room <= 0) {
        entries.push(['…', cut('…')]);
        break;
      }
      entries.push([isList ? '' : copyText(key as string), copy((value as never)[key], depth + 1)]);
    }
    return isList ? entries.map(([, item]) => item) : Object.fromEntries(entries);
  };

  try {
    return { value: copy(whole, 0), isCut };
  } catch {
    return { value: '(it could not be read)', isCut: true };
  }
}
