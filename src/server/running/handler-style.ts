/** A string or a comment, in which brackets and commas mean nothing. */
const OPAQUE = /'(?:\\.|[^'\\\n])*'|"(?:\\.|[^"\\\n])*"|\/\/.*|\/\*[^]*?\*\//y;
/** A line that is all comment. One with a placeholder or a backtick may be part of a template. */
const COMMENT_LINE = /^[ \t]*\/\/[^`$*\n]*$/gm;

/**
 * Whether a function's source shows that it cannot call its second parameter: it destructures it, or only reads its
 * members. Its return value is then its answer. When in doubt this says no, which keeps every callback handler working.
 */
export function onlyReadsCall(handler: object): boolean {
  const source = Function.prototype.toString.call(handler).replace(COMMENT_LINE, '');
  const { parameters, rest } = splitParameters(source);
  const second = parameters[1] ?? '';
  if (/\b(arguments|eval)\b/.test(source)) return false;
  if (second.startsWith('{')) return true;
  if (!/^[\w$]+$/.test(second)) return false;

  const name = second.replaceAll('$', '\\$');
  const text = parameters.slice(2).join() + rest;
  const count = (before: string, after: string) => (
    text.match(RegExp(`${before}(?<![\\w$])${name}(?![\\w$])${after}`, 'g'))?.length ?? 0);
  const reads = count('', '\\s*\\??\\.\\s*(?!(call|apply|bind|valueOf)\\b)\\w')
    + count('\\b(const|let|var)\\s*\\{[\\w\\s,:]*\\}\\s*=\\s*', '\\s*;');
  return reads > 0 && reads === count('', '');
}

/** Whether a function's source shows that it has no way to reach a second argument. */
export function ignoresCall(handler: object): boolean {
  const source = Function.prototype.toString.call(handler);
  const { parameters } = splitParameters(source);
  const takesOne = parameters.length === 1 && !parameters[0].startsWith('...');
  return takesOne && !/\b(arguments|eval|native code)\b/.test(source);
}

/** Whether a function's body does more with `abortSignal` than throw if it has fired. */
export function readsAbortSignal(handler: object): boolean {
  const { rest } = splitParameters(Function.prototype.toString.call(handler).replace(COMMENT_LINE, ''));
  return /\babortSignal\b(?!\s*\.throwIfAborted)/.test(rest);
}

/** Gives no parameters for a list that has a template or a regular expression in it. */
function splitParameters(source: string): { parameters: string[]; rest: string } {
  const parameters = [''];
  for (let at = source.indexOf('(') + 1, depth = 0; at < source.length; at++) {
    OPAQUE.lastIndex = at;
    if (OPAQUE.test(source)) {
      at = OPAQUE.lastIndex - 1;
      continue;
    }
    const character = source[at];
    if ('`/'.includes(character)) break;
    if ('([{'.includes(character)) depth++;
    if (')]}'.includes(character) && depth-- === 0) return { parameters, rest: source.slice(at) };
    if (character === ',' && depth === 0) parameters.push('');
    else parameters[parameters.length - 1] += character.trim();
  }
  return { parameters: [], rest: '' };
}
