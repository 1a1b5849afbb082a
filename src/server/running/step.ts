import type { Explanation } from '../describing/explain.js';
import type { Invocation } from './invocation.js';

export type Fields = Record<string, unknown>;

/** Where a step of a call puts its end. */
export interface Outcome {
  succeed(result: unknown): void;
  fail(error: unknown): void;
}

/**
 * Runs a call from some step on. It never throws, and ends `outcome` exactly once, even if the call is aborted.
 * `grants` are the fields that filters have returned so far.
 */
export type Proceed = (data: unknown, invocation: Invocation, outcome: Outcome, grants?: Fields) => void;

/** One step on the way of a call. A route joins its steps once, and no step waits unless its work does. */
export interface Step {
  /** What `explain` says of it. */
  readonly explained: Explanation['steps'];
  /** Joins it to the steps after it. */
  before(next: Proceed): Proceed;
}

/** Gives what `work` returns or promises to `succeed`, and what it throws to `outcome`. */
export function attempt<Value>(
  work: () => Value | Promise<Value>,
  succeed: (value: Value) => void,
  outcome: Pick<Outcome, 'fail'>,
): void {
  let value: Value | Promise<Value>;
  try {
    value = work();
  } catch (error) {
    return outcome.fail(error);
  }
  if (value instanceof Promise) value.then(succeed, (error) => outcome.fail(error));
  else succeed(value);
}
