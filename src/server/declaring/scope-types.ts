/* eslint-disable @typescript-eslint/no-explicit-any -- what is not declared is not checked */
import type { Arrived, ArrivedAlone, Caller, Handle } from '../../protocol/contract.js';
import type { Middleware } from '../../runtime/middleware.js';
import type { Builders, Infer, InferInput, ObjectSchema, Schema, SchemaLike } from '../../schema/index.js';
import type { FilterOptions } from '../access/filter.js';
import type { ContextOf, Guards } from '../access/guard-types.js';
import type { Concurrency } from '../running/concurrency-limit.js';
import type { Call, EventCall } from './call-types.js';
import type { PolicyRule } from './rules.js';
import type { DeclaredErrors, OnInvalid, SignalOptions } from './signal-types.js';
import type { Reactions } from './state.js';

/** Declares a service. Return the chain of `s.on` calls, and `typeof setup` types its callers. */
export type Setup<Extra extends unknown[] = any[]> =
  (s: Scope, ready: (error?: unknown) => void, ...extra: Extra) => unknown;

/** What earlier links of a chain have declared: the vocabulary, and the fields that filters read and grant. */
interface Declared {
  words: unknown;
  reads: unknown;
  grants: unknown;
}

/** The `s` of a setup function: the schema builders, and the ways to declare a service. */
export interface Scope<Signals = never, Known extends Declared = Declared, Context = unknown> extends Builders {
  /** Carries the types of the signals declared so far. It has no value. */
  readonly '~signals': Signals;
  /** The name that the service is hosted under. */
  readonly name: string;
  /** Reaches other services and emits events, inside a handler or outside. */
  readonly services: Caller;

  /** Declares a signal. */
  on<
    const Name extends string,
    const Data extends SchemaLike,
    Handler,
    const Result extends SchemaLike = never,
    const Errors extends DeclaredErrors = Record<never, never>,
    const Guarded extends Guards | undefined = undefined,
  >(
    signal: Name,
    schema: Data,
    handler: AsWritten<Handler> & NoInfer<
      (data: With<Infer<Data>, Known['grants']>, call: Call<Passed<Result>, Context & ContextOf<Guarded>>)
        => Answer<Result, Handler>
    >,
    options?: OnInvalid | WithGuard<SignalOptions<Result, Errors>, Guarded>,
  ): Scope<Signals | SignalOf<Name, With<InferInput<Data>, Known['reads']>, Handler, Result, Errors>, Known, Context>;

  /** Subscribes to an event. One instance of this service gets each. */
  event<const Data extends SchemaLike, const Guarded extends Guards | undefined = undefined>(
    name: string,
    schema: Data,
    handler: NoInfer<
      (data: With<Infer<Data>, Known['grants']>, call: EventCall<Context & ContextOf<Guarded>>) => unknown
    >,
    options?: WithGuard<{ concurrency?: Concurrency; guard?: Guards; once?: SignalOptions['once'] }, Guarded>,
  ): this;

  /** Describes the service. `version` is semver. */
  info(info: { version?: string; _doc?: string }): this;
  /** Wraps every call to this service. */
  use(middleware: Middleware): this;
  /** Runs when the server closes, after the last call. Hooks run last to first. */
  onClose(hook: () => unknown): this;

  /** Guards every signal and event that is declared after this. */
  guard<const Guarded extends Guards>(guard: Guarded): Scope<Signals, Known, Context & ContextOf<Guarded>>;
  /** Declares a check for `policy`. To refuse, it fails or returns `false`. Fields that it returns join the data. */
  filter<Returned>(
    name: string,
    handler: (data: FilterData<unknown, Known>, call: Call) => Returned,
    options?: FilterOptions,
  ): Scope<Signals, Known & { grants: GrantsOf<Returned> }, Context>;
  filter<const Data extends SchemaLike, Returned>(
    name: string,
    schema: Data,
    handler: (data: FilterData<Infer<Data>, Known>, call: Call) => Returned,
    options?: FilterOptions,
  ): Scope<Signals, Known & { reads: InferInput<Data>; grants: GrantsOf<Returned> }, Context>;
  /** Says which filters guard which signals and events. */
  policy(rules: readonly PolicyRule[]): this;

  /** Fixes what these top-level field names mean, in every signal that has them. */
  vocabulary<const Words extends Record<string, SchemaLike>>(
    words: Words,
  ): Scope<Signals, Known & { words: Words }, Context>;
  /** An object schema from field names. A name that is not in the vocabulary takes any value. */
  fields<const Required extends string = never, const Optional extends string = never>(
    names: { _doc?: string; required?: readonly Required[]; optional?: readonly Optional[] },
  ): ObjectSchema<
    & { [Name in Required]: WordFor<Name, Known['words']> }
    & { [Name in Optional]: OrAbsent<WordFor<Name, Known['words']>> }
  >;

  /** Resolves dependencies by kind: `services` (or `'*'`), `lib`, and those of `Service({ resolvers })`. */
  needs<const Needs extends Record<string, string | readonly string[]>>(needs: Needs): Promise<{
    [Kind in keyof Needs]: Record<NamesIn<Needs[Kind]>, Kind extends 'services' ? Handle : any>;
  }>;

  /** State for this instance of the service. See `state`. */
  state<State extends object>(initial: State, reactions?: Reactions<NoInfer<State>>): State;
}

type IsNever<T> = [T] extends [never] ? true : false;

/** Inferred from an optional member, a guard that may be undefined would pass for one that is always there. */
type WithGuard<Options, Guarded> = Options | (Options & { guard: Guarded });

/** Which filters run is up to the policy, so their fields are optional. */
type With<Data, Fields> = unknown extends Fields ? Data : Data & Partial<Fields>;
type FilterData<Data, Known extends Declared> = With<Data, Known['grants']> & Record<string, any>;
type GrantsOf<Returned> = IsNever<Extract<Awaited<Returned>, object>> extends true
  ? unknown
  : Extract<Awaited<Returned>, object>;

/** Lets the compiler infer a handler's own type. Until it has, this adds nothing, so `steps` still learns its data. */
type AsWritten<Handler> = IsNever<Handler> extends true ? unknown : Handler;

/** A handler with two parameters may answer through the second, and then what it returns is ignored. */
type TakesCall<Handler> = Handler extends (data: any) => unknown ? false : true;

/** What a handler may return, given the schema of its result. */
type Answer<Result, Handler> = IsNever<Result> extends true ? unknown
  : Delivered<InferInput<Result>> | Leeway<InferInput<Result>, Handler>;
type Leeway<Value, Handler> = unknown extends Handler ? never
  : Handler extends () => unknown ? Delivered<Widened<Value>>
  : TakesCall<Handler> extends true ? PromiseLike<Value | void> | Ignored
  : never;
type Delivered<Value> = Value | PromiseLike<Value> | AsyncIterable<Value>;
type Ignored = void | null | string | number | boolean | (object & { then?: never; [Symbol.asyncIterator]?: never });

/** The compiler types a function without parameters before it has seen the schema, so `'up'` is just a string there. */
type Widened<T> = T extends string ? string : T extends number ? number : T extends boolean ? boolean
  : T extends Date | Uint8Array | ((...args: any[]) => unknown) ? T
  : T extends readonly unknown[] ? readonly Widened<T[number]>[]
  : T extends object ? { [Key in keyof T]: Widened<T[Key]> }
  : T;

type Passed<Result> = IsNever<Result> extends true ? any : InferInput<Result>;
type Checked<Result, Otherwise> = ArrivedAlone<IsNever<Result> extends true ? Otherwise : Infer<Result>>;

/** What a handler answers with: what it returns or promises, or else what its callback is declared to take. */
type AnswerOf<Handler> = Handler extends (data: any, call: infer Callback) => infer Returned
  ? TakesCall<Handler> extends false ? Awaited<Returned>
    : [Returned] extends [PromiseLike<void>] ? GivenTo<Callback>
    : [Returned] extends [PromiseLike<unknown> | AsyncIterable<unknown>] ? Awaited<Returned>
    : GivenTo<Callback>
  : never;
type GivenTo<Callback> = Callback extends (error: null, result?: infer Given) => unknown ? Given : any;

type SignalOf<Name, Data, Handler, Result, Errors, Answered = AnswerOf<Handler>> =
  & { name: Name; data: Closed<Data>; error: ErrorsOf<Errors> }
  & (
    IsNever<Answered> extends true ? { result: Checked<Result, never> }
    : 0 extends 1 & Answered ? { result: Checked<Result, any> }
    : [Answered] extends [AsyncIterable<infer Item>] ? { item: Checked<Result, Item>; result: Checked<Result, Item>[] }
    : { result: Checked<Result, Answered> }
  );

/** To the compiler, `{}` takes any field. */
type Closed<Data> = unknown extends Data ? Data : [Data] extends [object]
  ? IsNever<Data extends unknown ? keyof Data : never> extends true ? Record<string, never> : Data
  : Data;

type ErrorsOf<Errors> = {
  [Type in keyof Errors & string]: {
    type: Type;
    data: Errors[Type] extends { data: infer Data } ? Arrived<Infer<Data>> : unknown;
  };
}[keyof Errors & string];

type WordFor<Name, Words> = Name extends keyof Words ? Words[Name] : Schema<any>;
type OrAbsent<Word> = Schema<Infer<Word> | undefined, InferInput<Word> | undefined>;
type NamesIn<Wanted> = '*' extends Listed<Wanted> ? string : Listed<Wanted> & string;
type Listed<Wanted> = Wanted extends readonly (infer Name)[] ? Name : Wanted;
