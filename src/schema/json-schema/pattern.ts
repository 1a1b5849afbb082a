import { once } from '../rule.js';

/** One piece of a regular expression: an escape, a class, a group's name, a count or a character. */
const TOKEN =
  /\\(?:[pPu]\{[^}]*\}|u\w{4}|x\w\w|k<[^>]*>|c\w|.)|\[(?:\\.|[^\]\\])*\]|\(\?<[^=!][^>]*>|\{\d+,?\d*\}|./gsu;
const LINE_BREAK = '[\\n\\r\\u2028\\u2029]';
const LAST_CASED_CODE_POINT = 0x1e943;

/**
 * A regular expression as JSON Schema has them: matched by code point, and with no flags. What the flags meant is
 * spelt out, so `/^[a-f]+$/i` gives `^[a-fA-F]+$`. Returns undefined for the few that cannot be written so.
 */
export function toPattern(regex: RegExp): string | undefined {
  const { source, flags } = regex;
  const tokens: string[] = source.match(TOKEN) ?? [];
  const hasBackReference = tokens.some((token) => /^\\[1-9k]/.test(token));
  const hasSetNotation = flags.includes('v') && /&&|--|\[[^\]]*\[/.test(source);
  if ((regex.ignoreCase && hasBackReference) || hasSetNotation) return undefined;
  try {
    const body = tokens.map((token) => spellFlags(escapeStrictly(token), regex)).join('');
    const pattern = regex.sticky ? `^(?:${body})` : body;
    new RegExp(pattern, 'u');
    return pattern;
  } catch {
    return undefined;
  }
}

/**
 * Compiles a schema's `pattern`. It is meant to be a Unicode one, but many in use have escapes, such as `\@`, that
 * compile only without that flag. Throws if it is valid in neither syntax.
 */
export function compilePattern(pattern: string): RegExp {
  try {
    return new RegExp(pattern, 'u');
  } catch {
    return new RegExp(pattern);
  }
}

/** The same as Ajv's option `code.regExp`. */
export const ajvRegExp = Object.assign((pattern: string) => compilePattern(pattern), { code: 'regExp' });

/** Unicode mode refuses what the older syntax lets pass: `\@`, a lone brace, the dash in `[\w-.]`. */
function escapeStrictly(token: string): string {
  if (/^[{}\]]$/.test(token)) return `\\${token}`;
  if (token === '\\-') return '-';
  return token.replace(/\\[wds]-(?!\]$)|(?<!^\[\^?)-\\[wds]|\\./gis, (piece) => {
    if (piece.length > 2) return piece.replace('-', '\\-');
    return /[a-z\d^$\\.*+?()[\]{}|/-]/i.test(piece[1]) ? piece : piece[1];
  });
}

function spellFlags(token: string, regex: RegExp): string {
  if (token === '.') return regex.dotAll ? '[\\s\\S]' : token;
  if (token === '^') return regex.multiline ? `(?<=^|${LINE_BREAK})` : token;
  if (token === '$') return regex.multiline ? `(?=$|${LINE_BREAK})` : token;
  const matchesLetters = /^(\[|\\[pPux]|\p{Cased})/u.test(token);
  return regex.ignoreCase && matchesLetters ? withOtherCases(token, /[uv]/.test(regex.flags)) : token;
}

/** Widens a character or a class by the letters that the engine itself matches only when it ignores case. */
function withOtherCases(token: string, isUnicode: boolean): string {
  const mode = isUnicode ? 'u' : '';
  const [exact, loose] = [mode, `${mode}i`].map((flags) => new RegExp(`^${token}$`, flags));
  const others = casedLetters().filter((letter) => exact.test(letter) !== loose.test(letter));
  if (others.length === 0) return token;
  const members = token.startsWith('[') ? token.slice(1, -1).replace(/(?<!\\)((?:\\\\)*)-$/, '$1\\-') : token;
  return `[${members}${asRanges(others)}]`;
}

function asRanges(letters: string[]): string {
  const codes = letters.map((letter) => letter.codePointAt(0)!);
  const follows = (index: number) => codes[index] === codes[index - 1] + 1;
  const isInside = (index: number) => follows(index) && follows(index + 1);
  return letters.map((letter, index) => (isInside(index) ? '-' : letter)).join('').replace(/-+/g, '-');
}

const casedLetters = once(() => {
  const letters: string[] = [];
  for (let code = 0; code <= LAST_CASED_CODE_POINT; code++) {
    const character = String.fromCodePoint(code);
    if (/\p{Changes_When_Casemapped}/u.test(character)) letters.push(character);
  }
  return letters;
});
