const ATOM = /\[(?:\\.|[^\]\\])*\]|\\[pP]\{[^}]*\}|\\u\{\w+\}|\\u\w{4}|\\x\w{2}|\\.|./suy;
const GROUP = /\((?:\?(?:<?[=!]|<\w+>|[a-z-]*:))?/y;
const QUANTIFIER = /(?:([*+?])|\{(\d+)(,?)(\d*)\})\??/y;
const CHARACTERS = [
  ...'abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ1234567890',
  ...'-_ .,:;/@#+*=!?$%&()<>[]{}|\\^~\'"`éЖα字\t\n',
];
const MOST_REPEATS = 10_000;

/** Guesses at text that a regular expression matches, at various lengths. The caller tests them. */
export function* textsMatching(pattern: string, minLength: number, nth: number): Generator<string> {
  const nearMinimum = Array.from({ length: 12 }, (_, less) => minLength - less).filter((repeats) => repeats > 4);
  for (const repeats of [3, 2, 1, 0, 4, ...nearMinimum]) yield new PatternWriter(pattern, repeats, nth).alternatives();
}

/** Reads a pattern from left to right, and writes something for each part. */
class PatternWriter {
  private index = 0;

  constructor(private readonly pattern: string, private readonly repeats: number, private readonly nth: number) {}

  alternatives(): string {
    const choices = [this.sequence()];
    while (this.take(/\|/y)) choices.push(this.sequence());
    return choices[this.nth % choices.length];
  }

  private sequence(): string {
    let text = '';
    while (this.index < this.pattern.length && !'|)'.includes(this.pattern[this.index])) {
      const choices = this.atom();
      const count = this.count();
      for (let made = 0; made < count && text.length < MOST_REPEATS; made++) {
        text += choices[(made + this.nth) % choices.length];
      }
    }
    return text;
  }

  /** What the next part of the pattern could stand for. */
  private atom(): string[] {
    const group = this.take(GROUP)?.[0];
    if (group) {
      const text = this.alternatives();
      this.index++;
      return [/[=!]$/.test(group) ? '' : text];
    }
    const [atom] = this.take(ATOM)!;
    if (/^(?:[$^]|\\[bB])$/.test(atom)) return [''];
    if (!/^[.[\\]/.test(atom)) return [atom];
    try {
      const regex = new RegExp(atom, /\\[pPu]\{/.test(atom) ? 'u' : '');
      const escaped = [...atom.matchAll(/\\u\{?([\da-f]{4,5})/gi)].map(([, hex]) => String.fromCodePoint(+`0x${hex}`));
      const matching = [...CHARACTERS, ...escaped, ...atom].filter((character) => regex.test(character));
      return matching.length > 0 ? matching : [''];
    } catch {
      return [''];
    }
  }

  private count(): number {
    const quantifier = this.take(QUANTIFIER);
    if (!quantifier) return 1;
    const [, sign, from, comma, to] = quantifier;
    const least = sign ? Number(sign === '+') : Number(from);
    const most = sign === '?' ? 1 : sign || (comma && !to) ? Infinity : Number(to || from);
    return Math.min(Math.max(this.repeats, least), most, MOST_REPEATS);
  }

  private take(token: RegExp): RegExpExecArray | null {
    token.lastIndex = this.index;
    const match = token.exec(this.pattern);
    if (match) this.index = token.lastIndex;
    return match;
  }
}
