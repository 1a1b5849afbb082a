import { parseError } from '../protocol/parse.js';
import { setOwn } from '../schema/values.js';

/** Fields by name. */
export type Fields = Record<string, unknown>;

export function ownField(fields: Fields, name: string): unknown {
  return Object.hasOwn(fields, name) ? fields[name] : undefined;
}

/**
 * Reads a query or a form. A name that is repeated, or ends in `[]`, gives an array. `URLSearchParams` would turn
 * malformed percent-encoding into U+FFFD without a word; this throws, naming the `place`.
 */
export function parseForm(text: string, place: string): Fields {
  const fields: Fields = {};
  for (const pair of text.split('&')) {
    if (pair === '') continue;
    const equals = pair.indexOf('=');
    const key = decode(equals < 0 ? pair : pair.slice(0, equals), place);
    const value = equals < 0 ? '' : decode(pair.slice(equals + 1), place);
    addFormField(fields, key, value);
  }
  return fields;
}

export function addFormField(fields: Fields, key: string, value: string): void {
  const name = key.endsWith('[]') ? key.slice(0, -2) : key;
  const earlier = ownField(fields, name);
  if (Array.isArray(earlier)) earlier.push(value);
  else if (earlier !== undefined) setOwn(fields, name, [earlier, value]);
  else setOwn(fields, name, name === key ? value : [value]);
}

function decode(text: string, place: string): string {
  const spaced = text.includes('+') ? text.replaceAll('+', ' ') : text;
  try {
    return spaced.includes('%') ? decodeURIComponent(spaced) : spaced;
  } catch {
    throw malformedEncoding(place, text);
  }
}

export function malformedEncoding(place: string, text: string): Error {
  return parseError(`the ${place} has percent-encoding that is malformed or not UTF-8: ${text.slice(0, 80)}`);
}
