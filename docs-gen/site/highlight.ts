import { html, type Html } from './html.js';

// Each group's name is the class of what it matches.
const SCRIPT = new RegExp([
  /(?<comment>\/\/.*)/,
  /(?<key>"(?:[^"\\\n]|\\.)*"(?=\s*:)|\b[A-Za-z_]\w*(?=: ))/,
  /(?<string>"(?:[^"\\\n]|\\.)*"|'(?:[^'\\\n]|\\.)*')/,
  /(?<literal>-?\b\d[\d.]*(?:e[+-]?\d+)?|\b(?:true|false|null)\b)/,
  /(?<keyword>\b(?:async|await|const|export|for|from|function|import|let|new|of|return)\b)/,
].map((pattern) => pattern.source).join('|'), 'g');

const SHELL = new RegExp([
  /(?<comment>^#.*)/,
  /(?<key>"(?:[^"\\\n]|\\.)*"(?=\s*:))/,
  /(?<string>"(?:[^"\\\n]|\\.)*")/,
  /(?<literal>(?<= )--?[A-Za-z][\w-]*)/,
  /(?<keyword>(?<=^|\| )[a-z]+\b)/,
].map((pattern) => pattern.source).join('|'), 'gm');

const PYTHON_AND_GO = new RegExp([
  /(?<comment>(?:#|\/\/) .*)/,
  /(?<key>"(?:[^"\\\n]|\\.)*"(?=:))/,
  /(?<string>"(?:[^"\\\n]|\\.)*")/,
  /(?<literal>-?\b\d[\d.]*(?:e[+-]?\d+)?|\b(?:[Tt]rue|[Ff]alse|None|nil)\b)/,
  /(?<keyword>\b(?:as|def|defer|for|from|func|if|import|in|map|package|return|with)\b)/,
].map((pattern) => pattern.source).join('|'), 'g');

const GRAMMARS = new Map<string, RegExp>([
  ...['json', 'js', 'javascript', 'ts', 'typescript'].map((language) => [language, SCRIPT] as const),
  ...['sh', 'bash', 'shell'].map((language) => [language, SHELL] as const),
  ...['py', 'python', 'go'].map((language) => [language, PYTHON_AND_GO] as const),
]);

const LONGEST_COLOURED = 50_000;

/** Colours code. An unknown language, or a very long text, stays plain. */
export function highlight(code: string, language: string): Html {
  const grammar = GRAMMARS.get(language);
  if (!grammar || code.length > LONGEST_COLOURED) return html`${code}`;
  const pieces: Html[] = [];
  let end = 0;
  for (const { 0: text, index, groups = {} } of code.matchAll(grammar)) {
    const kind = Object.keys(groups).find((name) => groups[name] !== undefined);
    pieces.push(html`${code.slice(end, index)}<span class="${kind}">${text}</span>`);
    end = index + text.length;
  }
  return html`${pieces}${code.slice(end)}`;
}
