import type { Credential } from '../../protocol/description.js';
import type { Call } from '../declaring/call-types.js';

/** The options of `guard` and of `and`. */
export interface GuardOptions {
  /** Markdown for the docs: whom it lets through. */
  _doc?: string;
  /** The type of the error that it refuses with. Default: `unauthorized`, and `forbidden` for `and`. */
  refuseAs?: 'unauthorized' | 'forbidden' | 'not_found' | 'overloaded';
  /** What a caller has to send, so that snippets, the console and OpenAPI ask for it. */
  reads?: Credential;
}

/** A check that calls must pass. `Context` is what it adds to `call.context`. */
export interface Guard<Context = unknown> {
  readonly name: string;
  /** Carries the type of the context. It has no value. */
  readonly '~context'?: Context;
  /** A guard that runs this one, and then a further check. */
  and(name: string, check: (call: Call) => unknown, options?: GuardOptions): Guard<Context>;
}

/** The type of `guard`. */
export type MakeGuard = (name: string, check: (call: Call) => unknown, options?: GuardOptions) => Guard;
