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
  and<Verdict>(
    name: string,
    check: (call: Call<unknown, Context>) => Verdict,
    options?: GuardOptions,
  ): Guard<Context & ContextFrom<Awaited<Verdict>>>;
}

/** The type of `guard`. */
export type MakeGuard = <Verdict>(
  name: string,
  check: (call: Call) => Verdict,
  options?: GuardOptions,
) => Guard<ContextFrom<Awaited<Verdict>>>;

/** The option `guard`. */
export type Guards = Guard | readonly Guard[];

/** What the option `guard` adds to the context. A list of unknown length may be empty, so it adds nothing. */
export type ContextOf<Given> = Given extends Guard<infer Context> ? Context
  : Given extends readonly [infer First, ...infer Rest] ? ContextOf<First> & ContextOf<Rest>
  : unknown;

/** The fields of the objects that a check returns. They are optional if it may also pass with `true`. */
type ContextFrom<Verdict, Fields = Exclude<Extract<Verdict, object>, Error | Iterable<unknown>>> =
  unknown extends Verdict ? unknown
  : [Fields] extends [never] ? unknown
  : true extends Verdict ? Partial<Fields>
  : Fields;
