import type { Issue } from './validation-error.js';

/** An issue, with what a union needs in order to tell which branch the caller meant. */
export interface Finding extends Issue {
  /** Set when the value is of another kind altogether: `a string`. */
  expected?: string;
  /** The expected value is a literal, such as those that tell a union's branches apart. */
  isLiteral?: boolean;
}

/** What checking one object against one rule gave. */
export interface Outcome {
  value: unknown;
  finding: Finding | undefined;
}

/** The state of recursive rules, shared between a report and its trials. */
interface Recursion {
  depth: number;
  outcomes: Map<unknown, Map<object, Outcome>>;
}

/** Keys come from the caller. Repeating a huge one in every issue would make the answer larger than the call. */
const LONGEST_KEY = 200;

/**
 * Collects the issues of one validation. A valid value pays nothing for paths: an issue starts with an empty one,
 * and each container that sees `count` grow puts its own key in front.
 */
export class Report {
  readonly findings: Finding[] = [];
  count = 0;
  private state: Recursion | undefined;

  /** `isResult`: the value is about to be sent. See `asSent`. */
  constructor(private readonly limit: number, readonly isResult = false, private readonly parent?: Report) {}

  /** Checks stop as soon as this is true. */
  get isFull(): boolean {
    return this.count >= this.limit;
  }

  get isTrial(): boolean {
    return this.parent !== undefined;
  }

  get issues(): Issue[] {
    return this.findings.map(({ path, message }) => ({ path, message }));
  }

  get recursion(): Recursion {
    return (this.state ??= this.parent?.recursion ?? { depth: 0, outcomes: new Map() });
  }

  /** A report for trying a union's branch: it stops at the first issue and leaves this one untouched. */
  trial(): Report {
    return new Report(1, this.isResult, this);
  }

  add(finding: Finding): undefined {
    if (this.count === 0 || !this.isFull) this.count = this.findings.push(finding);
  }

  fail(message: string): undefined {
    this.add({ path: [], message });
  }

  /** The value is missing, or is not of the expected kind. */
  mismatch(expected: string, value: unknown, isLiteral = false): undefined {
    this.add({ path: [], message: value === undefined ? 'is required' : `must be ${expected}`, expected, isLiteral });
  }

  /** Puts the issues found since there were `seen` of them under `key`. Returns whether to stop. */
  locate(seen: number, key: string | number): boolean {
    const step = typeof key === 'string' && key.length > LONGEST_KEY ? `${key.slice(0, LONGEST_KEY)}…` : key;
    for (let index = seen; index < this.count; index++) {
      const finding = this.findings[index];
      this.findings[index] = { ...finding, path: [step, ...finding.path] };
    }
    return this.isFull;
  }
}
