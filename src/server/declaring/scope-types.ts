/* eslint-disable @typescript-eslint/no-explicit-any -- what is not declared is not checked */
import type { Arrived } from '../../protocol/arrived.js';
import type { Caller, Handle, ProjectEvents, ProjectServices } from '../../protocol/contract.js';
import type { Middleware } from '../../runtime/middleware.js';
import type { Builders, Infer, InferInput, ObjectSchema, Schema, SchemaLike } from '../../schema/index.js';
import type { FilterOptions } from '../access/filter.js';
import type { ContextOf, Guards } from '../access/guard-types.js';
import type { TransactionIn, Transactions } from '../once/transactions.js';
import type { Answer, AnswerOf, ItemFrom, Passed, ResultFrom, WrongResult } from './answer-types.js';
import type { Call, EventCall } from './call-types.js';
import type { PolicyRule } from './rules.js';
import type { DeclaredErrors, OnInvalid, SignalOptions } from './signal-types.js';
import type { Reactions } from './state.js';

/** Declares a service. Return the chain of `s.on` calls, and `typeof setup` types its callers. */
export type Setup<Extra extends unknown[] = any[]> =
  (s: Scope, ready: (error?: unknown) => void, ...extra: Extra) => unknown;

/** What earlier links of a chain have declared: the vocabulary, and the fields that filters read and grant. */
type Declared = {
  words: unknown;
  reads: unknown;
  grants: unknown;
};

/** The `s` of a setup function: the schema builders, and the ways to declare a service. */
export interface Scope<Signals = never, Known extends Declared = Declared, Context = unknown> extends Builders {
  /** Carries the types of the signals declared so far. It has no value. */
  readonly '~signals': Signals;
  /** The name that the service is hosted under. */
  readonly name: string;
  /** Reaches other services and emits events, inside a handler or outside. */
  readonly services: Caller<ProjectServices>;

  /** Declares a signal. */
  on<
    const Name extends string,
    const Data extends SchemaLike,
    Handler,
    const Result extends SchemaLike = never,
    const Errors extends DeclaredErrors = Record<never, never>,
    const Guarded extends Guards | undefined = undefined,
    Db extends Transactions | undefined = undefined,
    Fit extends Fitting<Result, Handler, Given<Context, Guarded, Db>> = any,
  >(
    signal: Name,
    schema: Data,
    handler: HandlerParameter<With<Infer<Data>, Known['grants']>, Result, Given<Context, Guarded, Db>, Handler, Fit>,
    options?: OnInvalid | Choosing<SignalOptions<Result, Errors>, Guarded, Db>,
  ): Scope<
    | Signals
    | SignalOf<Name, With<InferInput<Data>, Known['reads']>, Handler, Result, Errors, Given<Context, Guarded, Db>>,
    Known,
    Context
  >;
  /** Declares a signal that takes any data, or none. */
  on<
    const Name extends string,
    Handler,
    const Result extends SchemaLike = never,
    const Errors extends DeclaredErrors = Record<never, never>,
    const Guarded extends Guards | undefined = undefined,
    Db extends Transactions | undefined = undefined,
    Fit extends Fitting<Result, Handler, Given<Context, Guarded, Db>> = any,
  >(
    signal: Name,
    handler: HandlerParameter<unknown, Result, Given<Context, Guarded, Db>, Handler, Fit>,
    options?: Choosing<SignalOptions<Result, Errors>, Guarded, Db>,
  ): Scope<Signals | SignalOf<Name, unknown, Handler, Result, Errors, Given<Context, Guarded, Db>>, Known, Context>;

  /** Subscribes to an event. One instance of this service gets each. */
  event<
    const Data extends SchemaLike,
    const Guarded extends Guards | undefined = undefined,
    Db extends Transactions | undefined = undefined,
  >(
    name: keyof ProjectEvents & string | '*',
    schema: Data,
    handler: NoInfer<
      (data: With<Infer<Data>, Known['grants']>, call: EventCall<Given<Context, Guarded, Db>>) => unknown
    >,
    options?: Choosing<Pick<SignalOptions, 'concurrency' | 'guard' | 'once' | 'transaction'>, Guarded, Db>,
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
  needs<const Needs extends Record<string, OneOrMore<string>> & { services?: OneOrMore<ServiceName | '*'> }>(
    needs: Needs,
  ): Promise<{
    [Kind in keyof Needs]: Kind extends 'services' ? Handles<Needs[Kind]> : Record<NamesIn<Needs[Kind]>, any>;
  }>;

  /** State for this instance of the service. See `state`. */
  state<State extends object>(initial: State, reactions?: Reactions<NoInfer<State>>): State;
}

type IsNever<T> = [T] extends [never] ? true : false;

/** Inferred from an optional member, a guard that may be undefined would pass for one that is always there. */
type WithGuard<Options, Guarded> = Options | (Options & { guard: Guarded });
type Choosing<Options, Guarded, Db> = WithGuard<Options | (Options & { transaction: Db }), Guarded>;

/** A handler's context. */
type Given<Context, Guarded, Db> = Context & ContextOf<Guarded> & TransactionIn<Db>;

/** Which filters run is up to the policy, so their fields are optional. */
type With<Data, Fields> = unknown extends Fields ? Data : Data & Partial<Fields>;
type FilterData<Data, Known extends Declared> = With<Data, Known['grants']> & Record<string, any>;
type GrantsOf<Returned> = IsNever<Extract<Awaited<Returned>, object>> extends true
  ? unknown
  : Extract<Awaited<Returned>, object>;

/**
 * The type of the parameter `handler`. Until the compiler has inferred `Handler`, this types the function's parameters,
 * also through `steps`. `Fit` is then the handler too, unless its result is wrong.
 */
type HandlerParameter<Data, Result, Context, Handler, Fit> =
  IsNever<Handler> extends true ? Expected<Data, Result, Context, Handler>
  : unknown extends Handler ? Handler & Expected<Data, Result, Context, Handler>
  : Unfit extends Fit ? WrongResult<Handler, Result>
  : Fit & Expected<Data, Result, Context, Handler>;
type Expected<Data, Result, Context, Handler> =
  NoInfer<(data: Data, call: Call<Passed<Result>, Context>) => Answer<Result, Handler, Context>>;

/**
 * Where an inferred type misses its constraint, the compiler takes the constraint, and `Unfit` with it. A conditional
 * type could not decide this in a generic setup function.
 */
type Fitting<Result, Handler, Context> = ((...args: any[]) => Answer<Result, Handler, Context>) | Unfit;
type Unfit = '~unfit';

/** The members are worked out when a caller uses them, so that a handler may call a service that calls back. */
type SignalOf<Name, Data, Handler, Result, Errors, Context> = {
  name: Name;
  data: Closed<Data>;
  result: ResultFrom<AnswerOf<Handler, Context>, Result>;
  item: ItemFrom<AnswerOf<Handler, Context>, Result>;
  error: ErrorsOf<Errors>;
};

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

type OneOrMore<Name> = Name | readonly Name[];
type ServiceName = keyof ProjectServices & string;
type Handles<Wanted> = { [Name in NamesIn<Wanted, ServiceName> & ServiceName]: Handle<ProjectServices[Name]> };
type NamesIn<Wanted, All = string> = '*' extends Listed<Wanted> ? All : Listed<Wanted> & string;
type Listed<Wanted> = Wanted extends readonly (infer Name)[] ? Name : Wanted;
