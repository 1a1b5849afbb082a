import { readFileSync } from 'node:fs';
import { decodeText } from '../protocol/text.js';

const READ_FAILURES: Record<string, string> = {
  ENOENT: 'there is no such file',
  EISDIR: 'it is a folder',
  EACCES: 'permission is denied',
};

/** Reads a file saved as UTF-8 or UTF-16, with or without a byte-order mark. Lines end in `\n` whatever they did. */
export function readTextFile(path: string): string {
  try {
    return decodeText(readFileSync(path)).replace(/\r\n?/g, '\n');
  } catch (cause) {
    const { code = '', message } = cause as NodeJS.ErrnoException;
    throw new Error(`Cannot read ${path}: ${READ_FAILURES[code] ?? message}`, { cause });
  }
}

/** `JSON.parse`, with a `SyntaxError` that names the source, the line and the column. */
export function parseJson(text: string, sourceName: string): unknown {
  const json = text.replace(/^\uFEFF/, '');
  try {
    return JSON.parse(json);
  } catch (cause) {
    const { index, expected } = findMistake(json);
    const lines = json.slice(0, index).split(/\r\n?|\n/);
    const place = `line ${lines.length}, column ${lines[lines.length - 1].length + 1}`;
    const found = index < json.length ? JSON.stringify(String.fromCodePoint(json.codePointAt(index)!)) : 'the end';
    throw new SyntaxError(`${sourceName}, ${place}: not valid JSON: expected ${expected}, found ${found}`, { cause });
  }
}

/** Reads a JSON file, however it was saved. */
export function readJsonFile(path: string): unknown {
  return parseJson(readTextFile(path), path);
}

/** Blanks out `//` and block comments, so that a mistake keeps its line and column. */
export function withoutComments(json: string): string {
  const blank = (found: string) => (found.startsWith('"') ? found : found.replace(/[^\n]/g, ' '));
  return json.replace(/"(?:[^"\\\n]|\\.)*"?|\/\/[^\n]*|\/\*[^]*?\*\//g, blank);
}

const SPACE = /[ \t\r\n]*/y;
const SCALAR = /true|false|null|-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][+-]?\d+)?/y;
// eslint-disable-next-line no-control-regex
const STRING_PART = /[^"\\\u0000-\u001f]+|\\["\\/bfnrt]|\\u[\da-fA-F]{4}/y;

/** Finds where text that is not JSON goes wrong. V8 says so for some mistakes only, and in changing words. */
function findMistake(text: string): { index: number; expected: string } {
  const closers: string[] = [];
  let index = 0;

  const skip = (pattern: RegExp): boolean => {
    pattern.lastIndex = index;
    if (!pattern.test(text)) return false;
    index = pattern.lastIndex;
    return true;
  };
  const take = (character: string): boolean => skip(SPACE) && text[index] === character && ++index > 0;

  // Each reader returns what it missed, if anything.
  const restOfString = (): string | undefined => {
    while (skip(STRING_PART));
    if (text[index] !== '"') return text[index] === '\\' ? 'a valid escape (a backslash is \\\\)' : 'a closing quote';
    index++;
  };
  const memberName = (): string | undefined => {
    if (!take('"')) return 'a name in double quotes';
    return restOfString() ?? (take(':') ? undefined : 'a colon');
  };
  const startOfValue = (): string | undefined => {
    for (;;) {
      const missed = closers.at(-1) === '}' ? memberName() : undefined;
      if (missed) return missed;
      if (take('"')) return restOfString();
      const closer = take('{') ? '}' : take('[') ? ']' : undefined;
      if (!closer) return skip(SCALAR) ? undefined : 'a value';
      if (take(closer)) return;
      closers.push(closer);
    }
  };
  const endOfValue = (): string | undefined => {
    while (closers.length > 0 && take(closers.at(-1)!)) closers.pop();
    if (closers.length === 0) return skip(SPACE) ? 'nothing more' : undefined;
    return take(',') ? undefined : `a comma or ${closers.at(-1)}`;
  };

  for (;;) {
    const expected = startOfValue() ?? endOfValue();
    if (expected) return { index, expected };
  }
}
