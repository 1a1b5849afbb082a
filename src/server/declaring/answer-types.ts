/* eslint-disable @typescript-eslint/no-explicit-any -- what is not declared is not checked */
// What a handler answers with, and whether that fits its result schema.
//
// A handler's return type may depend on another service, whose own handlers call this one. So these types look at it
// only where they must: the compiler skips a function's return type when it compares it with `any`.
import type { ArrivedAlone } from '../../protocol/arrived.js';
import type { Unresolved } from '../../protocol/contract.js';
import type { Infer, InferInput } from '../../schema/index.js';

type IsNever<T> = [T] extends [never] ? true : false;
type Returning<Value> = (...args: any[]) => Value;
type Whole = Date | Uint8Array | Returning<unknown>;

/** What a handler may pass to its callback, given the schema of its result. */
export type Passed<Result> = IsNever<Result> extends true ? any : Sendable<InferInput<Result>>;

/** What a handler may return. */
export type Answer<Result, Handler, Context> = IsNever<Result> extends true ? any
  : Delivered<Sendable<InferInput<Result>>> | Leeway<InferInput<Result>, Handler, Context>;

type Delivered<Value> = Value | PromiseLike<Value> | AsyncIterable<Value>;
type Leeway<Value, Handler, Context> = unknown extends Handler ? never
  : Handler extends () => any ? Delivered<Sendable<Widened<Value>>>
  : MayCallBack<Handler, Context> extends true ? PromiseLike<Sendable<Value> | void> | Ignored
  : never;
type Ignored = void | null | string | number | boolean | (object & { then?: never; [Symbol.asyncIterator]?: never });

/** A result schema checks an instance, at any depth, by what its `toJSON` gives. */
type Sendable<T> = T | Shaped<T> | { toJSON(key: string): Shaped<T> };
type Shaped<T> = T extends Whole ? T
  : T extends readonly (infer Item)[]
    ? Item[] extends T ? readonly Sendable<Item>[] : { [Index in keyof T]: Sendable<T[Index]> }
  : T extends object ? { [Key in keyof T]: Sendable<T[Key]> }
  : T;

/** The compiler types a function without parameters before it has seen the schema, so `'up'` is just a string there. */
type Widened<T> = T extends string ? string : T extends number ? number : T extends boolean ? boolean
  : T extends Whole ? T
  : T extends readonly unknown[] ? readonly Widened<T[number]>[]
  : T extends object ? { [Key in keyof T]: Widened<T[Key]> }
  : T;

/**
 * Whether a handler may answer through its second parameter, in which case what it returns is ignored. The compiler
 * cannot see what it does with that parameter, so this goes by what it returns.
 */
type MayCallBack<Handler, Context> = Handler extends (data: any) => any ? false
  : Handler extends (data: any, call: infer Callback) => infer Returned
    ? unknown extends Callback ? true
    : Callback extends Returning<unknown>
      ? void extends Returned ? true
      : IsNever<NonNullable<Returned>> extends true ? true
      : false extends IsData<NonNullable<Returned>, unknown extends Context ? false : true> ? true
      : false
    : false
  : true;

/**
 * A timer, a query or a stream has methods. A scalar may come from `queue.push(done)`, so it counts only where a guard
 * gives the handler a context to read.
 */
type IsData<T, ScalarCounts> = T extends string | number | boolean | null ? ScalarCounts
  : T extends { toJSON(...args: any[]): unknown } | Uint8Array ? true
  : T extends readonly (infer Item)[] ? (Item extends readonly unknown[] ? true : IsData<Item, true>)
  : T extends object ? (IsNever<keyof T> extends true ? false : IsNever<MethodKey<T>>)
  : false;
type MethodKey<T> = keyof {
  [Key in keyof T as unknown extends T[Key] ? never : T[Key] extends Returning<unknown> ? Key : never]: unknown;
};

/** What a handler answers with: what it returns or promises, or else what its callback is declared to take. */
export type AnswerOf<Handler, Context> = Handler extends Returning<never> ? AnswerOfResolved<Handler, Context>
  : Handler extends Returning<Unresolved> ? any
  : AnswerOfResolved<Handler, Context>;
type AnswerOfResolved<Handler, Context> = Handler extends (data: any, call: infer Callback) => infer Returned
  ? MayCallBack<Handler, Context> extends false ? Awaited<Returned>
    : [Returned] extends [PromiseLike<void>] ? GivenTo<Callback>
    : [Returned] extends [PromiseLike<unknown> | AsyncIterable<unknown>] ? Awaited<Returned>
    : GivenTo<Callback>
  : never;
type GivenTo<Callback> = Callback extends (error: null, result?: infer Given) => unknown ? Given : any;

/** What the caller of a signal gets. A stream that is not read as one gives an array. */
export type ResultFrom<Answered, Result> = IsStream<Answered> extends true
  ? ItemFrom<Answered, Result>[]
  : Checked<Result, Answered>;
export type ItemFrom<Answered, Result> = IsStream<Answered> extends false ? never
  : Checked<Result, Answered extends AsyncIterable<infer Item> ? Item : never>;

type IsStream<Answered> = IsNever<Answered> extends true ? false
  : 0 extends 1 & Answered ? false
  : [Answered] extends [AsyncIterable<unknown>] ? true : false;
type Checked<Result, Otherwise> = ArrivedAlone<IsNever<Result> extends true ? Otherwise : Infer<Result>>;

/** Text that stands in for the type of a handler whose result is wrong, so that the compiler's error is one line. */
export type WrongResult<Handler, Result> = Handler extends Returning<infer Returned>
  ? Complaint<WrongPath<Delivery<Awaited<Returned>>, InferInput<Result>, 'result', Handler extends () => any ? 0 : 1>>
  : 'The handler must be a function';
type Delivery<Returned> = Returned extends AsyncIterable<infer Item> ? Item : Returned;
type Complaint<Path extends string> = `${IsNever<Path> extends true ? 'result' : Path} does not fit the result schema`;

/** The paths, five levels deep at most, at which `Actual` does not fit. `Literal` is 0 if its literals were widened. */
type WrongPath<Actual, Wanted, Path extends string, Literal, Depth extends unknown[] = []> =
  0 extends 1 & Actual ? never
  : Actual extends Sendable<Literal extends 0 ? Widened<Wanted> : Wanted> ? never
  : Depth['length'] extends 5 ? Path
  : Actual extends Whole ? Path
  : Actual extends { toJSON(...args: any[]): infer Json } ? WrongPath<Json, Wanted, Path, Literal, [...Depth, 0]>
  : [Actual, NonNullable<Wanted>] extends [readonly (infer Item)[], readonly (infer WantedItem)[]]
    ? WrongPath<Item, WantedItem, `${Path}[]`, Literal, [...Depth, 0]>
  : [Actual, NonNullable<Wanted>] extends [object, infer Fields extends Record<string, unknown>] ? {
    [Key in keyof Fields & string]:
      WrongPath<FieldOf<Actual, Key>, Fields[Key], `${Path}.${Key}`, Literal, [...Depth, 0]>;
  }[keyof Fields & string]
  : Path;
type FieldOf<Value, Key> = Key extends keyof Value ? Value[Key] : undefined;
