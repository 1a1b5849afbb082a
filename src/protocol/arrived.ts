/* eslint-disable @typescript-eslint/no-explicit-any -- a method takes anything */

/** A value as it arrives: dates and binary data are text, and what JSON leaves out is gone. */
export type Arrived<T> = unknown extends T ? T
  : T extends Uint8Array ? string
  : T extends AsyncIterable<Uint8Array> & { arrayBuffer(): unknown } ? T
  : T extends { toJSON(...args: any[]): infer Json } ? Serialised<Json>
  : Serialised<T>;

/** The same where a value cannot be left out, so that nothing becomes `null`. */
export type ArrivedAlone<T> = unknown extends T ? T : T extends void ? null : Arrived<T>;

type Primitive = string | number | boolean | null | undefined;
type Method = (...args: any[]) => any;

/** A list is spelt `Item[]`, which the compiler expands lazily. A mapped one would never end for a recursive type. */
type Serialised<T> = unknown extends T ? T
  : T extends Primitive | Unchanged<T> ? T
  : T extends readonly (infer Item)[]
    ? Item[] extends T ? ArrivedAlone<Item>[] : { [Index in keyof T]: ArrivedAlone<T[Index]> }
  : T extends ReadonlyMap<unknown, unknown> | ReadonlySet<unknown> | RegExp ? Record<string, never>
  : T extends object ? Members<IsInstance<T> extends true ? OwnMembers<T> : T>
  : never;

type Members<T> = T extends unknown ? { [Key in keyof T as SentKey<T[Key], Key>]: Arrived<T[Key]> } : never;
type SentKey<Value, Key> =
  Key extends symbol ? never : unknown extends Value ? Key : Value extends Method ? never : Key;

/** A type that fits this arrives as it is, and so keeps its name in editors and declaration files. */
type Unchanged<T> = unknown extends T ? T
  : T extends Primitive ? T
  : T extends Method ? never
  : T extends readonly (infer Item)[] ? readonly Exclude<Unchanged<Item>, undefined>[]
  : T extends object ? (IsInstance<T> extends true ? never : { [Key in keyof T]: Unchanged<T[Key]> })
  : never;

/** Errors, methods and private members give a class away. Without them it looks like an interface. */
type IsInstance<T> = T extends Record<string, unknown> ? false
  : IsError<T> extends true ? true
  : { [Key in keyof T as SentKey<T[Key], Key>]: T[Key] } extends T ? false : true;
type IsError<T> = T extends Error ? (keyof Error extends keyof T ? true : false) : false;

/** A getter is not sent, and the compiler cannot tell it from a read-only field. So neither is promised. */
type OwnMembers<T, Shown = IsError<T> extends true ? Omit<T, keyof Error> : T> =
  & Omit<Shown, ReadonlyKey<Shown>>
  & Partial<Pick<Shown, ReadonlyKey<Shown>>>;

type ReadonlyKey<T> = keyof {
  [Key in keyof T as Same<Pick<T, Key>, Readonly<Pick<T, Key>>> extends true ? Key : never]: unknown;
} & keyof T;
type Same<A, B> = (<T>() => T extends A ? 1 : 2) extends <T>() => T extends B ? 1 : 2 ? true : false;
