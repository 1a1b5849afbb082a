import { readTextFile } from '../files/json.js';

const BLANK = /(?:\s|#[^\n]*)*/y;
const NAME = /(?:export[^\S\n]+)?([\w.-]+)[^\S\n]*=/y;
const QUOTED = /[^\S\n]*(?:"((?:\\[^]|[^"\\])*)"|'([^']*)'|`([^`]*)`)(?=[^\S\n]*(?:#|\n|$))/y;
const REST_OF_LINE = /[^\n]*/y;

/**
 * The variables in a `.env` file. An error names the line, and never a value, which may be a secret. Node's `parseEnv`
 * will not do: it silently loses the variable after a line of spaces or an indented comment.
 */
export function readEnvFile(path: string): Map<string, string> {
  const text = readTextFile(path);
  const variables = new Map<string, string>();
  let index = 0;
  const take = (pattern: RegExp): RegExpExecArray | null => {
    pattern.lastIndex = index;
    const match = pattern.exec(text);
    if (match) index = pattern.lastIndex;
    return match;
  };
  const refuse = (reason: string): never => {
    throw new Error(`${path}, line ${text.slice(0, index).split('\n').length}: ${reason}`);
  };
  const valueOf = (name: string): string => {
    const quoted = take(QUOTED);
    if (quoted) return quoted[2] ?? quoted[3] ?? quoted[1].replaceAll('\\n', '\n').replaceAll('\\"', '"');
    const value = take(REST_OF_LINE)![0].split(/\s#/)[0].trim();
    if (/^["'`]/.test(value)) refuse(`the quotes of ${name} must enclose all of its value`);
    // Some readers cut the value off there, and others do not.
    if (value.includes('#')) refuse(`${name} has a "#", so put its value in quotes`);
    return value;
  };

  for (take(BLANK); index < text.length; take(BLANK)) {
    const [, name] = take(NAME) ?? refuse('write NAME=value, or start a comment with #');
    variables.set(name, valueOf(name));
  }
  return variables;
}
