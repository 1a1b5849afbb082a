/** Text with environment variables in it. Its parts are text and a variable's name by turns. */
export class Template {
  constructor(readonly parts: string[]) {}

  /** Each part as a language writes it, without the empty ones. */
  written(text: (words: string) => string, variable: (name: string) => string): string[] {
    return this.parts.flatMap((part, index) => (part ? [index % 2 ? variable(part) : text(part)] : []));
  }
}

/** Source code that stands among values as it is. */
export class Code {
  constructor(readonly source: string) {}
}

/** How one language writes values. What it leaves out is as in JSON. */
export interface Notation {
  key?(name: string): string;
  text?(value: string): string;
  scalar?(value: unknown): string | undefined;
  template?(value: Template): string;
  list?: string;
  record?: string;
  /** What stands inside the braces of a record on one line. */
  gap?: string;
  step?: string;
  lastComma?: string;
}

const WIDTH = 56;

/** A value as a person would lay it out: what is short stays on one line. */
export function literal(value: unknown, notation: Notation, indent = ''): string {
  const { text = JSON.stringify, key = text, list = '[', record = '{', gap = ' ', step = '  ' } = notation;
  if (value instanceof Code) return value.source;
  if (value instanceof Template) return notation.template!(value);
  if (typeof value === 'string') return text(value);
  if (typeof value !== 'object' || value === null) return notation.scalar?.(value) ?? JSON.stringify(value) ?? 'null';
  const inner = indent + step;
  const members = Array.isArray(value)
    ? value.map((item) => literal(item, notation, inner))
    : Object.entries(value)
      .filter(([, member]) => member !== undefined)
      .map(([name, member]) => `${key(name)}: ${literal(member, notation, inner)}`);
  const [open, space] = Array.isArray(value) ? [list, ''] : [record, gap];
  const close = open.endsWith('{') ? '}' : ']';
  if (members.length === 0) return open + close;
  const line = open + space + members.join(', ') + space + close;
  if (line.length + 8 * (inner.length / step.length) <= WIDTH && !line.includes('\n')) return line;
  return `${open}\n${inner}${members.join(`,\n${inner}`)}${notation.lastComma ?? ''}\n${indent}${close}`;
}

export function jsonLiteral(value: unknown): string {
  return literal(value, {});
}

/** Lines of code, without those that do not apply. */
export function lines(...all: (string | false | undefined)[]): string {
  return all.filter((line) => typeof line === 'string').join('\n');
}
