import type { CustomSchema } from './foreign/foreign.js';
import type { StandardConverter, StandardSchema } from './foreign/standard-schema.js';
import type { JsonSchema } from './json-schema/subschemas.js';
import type { CommonOptions } from './options.js';
import type { ArrayOptions } from './types/array.js';
import type { EmailOptions } from './types/email.js';
import type { ObjectOptions } from './types/object.js';
import type { StringOptions } from './types/string.js';

/** A schema that takes `In` and gives `Out`. It is also a Standard Schema and a Standard JSON Schema. */
export interface Schema<Out = unknown, In = Out> {
  /** Gives the converted value, or a `ValidationError`, to `callback` after this tick's code. */
  validate(value: unknown, callback: (error: Error | null, converted: Out) => void): void;
  /** Returns the converted value, or throws a `ValidationError`. The input is never changed. */
  validate(value: unknown): Out;
  /** JSON Schema, draft-07, for what it takes (the default), or for what it gives as that looks in JSON. */
  document(side?: 'input' | 'output'): JsonSchema;
  /** A copy with some options changed. */
  clone<const O extends AnyOptions = object>(options?: Exact<O, AnyOptions>): Schema<Output<Out, O>, Input<In, O>>;
  /** A copy with this Markdown as its `_doc`. */
  comment(text: string): this;
  readonly '~standard': StandardSchema<Out, In>['~standard'] & { readonly jsonSchema: StandardConverter };
}

/** A schema of an object with the fields `F`, built with the options `O`. */
export interface ObjectSchema<F, O = object>
  extends Pick<Schema<Output<ObjectOf<F, O, 'output'>, O>, Input<ObjectOf<F, O, 'input'>, O>>, SchemaMembers> {
  /** The names of the fields as a caller writes them, in order. */
  readonly keys: string[];
  /** A copy with only these fields. */
  clone<const Name extends NameOf<keyof F, 'input'>>(
    fieldNames: readonly Name[],
  ): ObjectSchema<Picked<F, Name>, Omit<O, 'default'>>;
  /** A copy with only these fields, and some options changed. */
  clone<const Name extends NameOf<keyof F, 'input'>, const Changed extends ObjectOptions>(
    fieldNames: readonly Name[],
    options: Exact<Changed, ObjectOptions>,
  ): ObjectSchema<Picked<F, Name>, Omit<O, keyof Changed | 'default'> & Changed>;
  /** A copy with some options changed. */
  clone<const Changed extends ObjectOptions = object>(
    options?: Exact<Changed, ObjectOptions>,
  ): ObjectSchema<F, Omit<O, keyof Changed> & Changed>;
  /** A copy with this Markdown as its `_doc`. */
  comment(text: string): this;
}

/** A `Schema` does not say which builder made it, so `clone` finds an option of another type only when it runs. */
type AnyOptions = CommonOptions
  & Omit<StringOptions & EmailOptions & ArrayOptions & ObjectOptions, keyof CommonOptions | 'min' | 'max'>
  & { min?: number | Date | string; max?: number | Date | string };

type Picked<F, Name> = { [K in keyof F as K extends '*' ? K : NameOf<K, 'input'> extends Name ? K : never]: F[K] };

type SchemaMembers = 'validate' | 'document' | '~standard';

/** What may stand for a schema: one of ours, a custom type, a Standard Schema, or a plain object of these. */
export type SchemaLike = StandardSchema | CustomSchema | Fields | Bare;

/** JavaScript's own constructors stand for the types of their names. */
type Bare = StringConstructor | NumberConstructor | BooleanConstructor | DateConstructor;

/** The fields of an object. Text is for `_doc` only. */
export interface Fields {
  readonly [name: string]: SchemaLike | string;
}

/** The type of a value once the schema has validated it. */
export type Infer<S> = TypeOf<S, 'output'>;

/** The type of a value that the schema takes. */
export type InferInput<S> = TypeOf<S, 'input'>;

type Side = 'input' | 'output';

type TypeOf<S, At extends Side> =
  S extends { readonly '~standard': { readonly types?: infer Types } } ? StandardType<NonNullable<Types>, At>
  : S extends { validate(value: infer In): infer Out; document(side: never): unknown }
    ? (At extends 'input' ? In : Awaited<Out>) | (S extends { opt: true } ? undefined : never)
  : S extends Bare ? BareType<S, At>
  : ObjectOf<S, object, At>;

type BareType<S extends Bare, At extends Side> =
  S extends DateConstructor ? Date | (At extends 'input' ? string : never) : ReturnType<S>;

type StandardType<Types, At extends Side> = At extends keyof Types ? Types[At] : unknown;

type MayBeMissing<S, At extends Side> =
  S extends { readonly '~standard': unknown } ? (undefined extends TypeOf<S, At> ? true : false)
  : S extends { opt: true } ? true : false;

type NameOf<Key, At extends Side> =
  Key extends '*' ? never : Key extends `${infer Wire} as ${infer Inner}` ? (At extends 'input' ? Wire : Inner) : Key;

type KeyIf<F, K extends keyof F, At extends Side, Missing> =
  F[K] extends string ? never : MayBeMissing<F[K], At> extends Missing ? NameOf<K, At> : never;

type ObjectOf<F, O, At extends Side> = string extends keyof F ? Record<string, unknown> : Flat<
  & { -readonly [K in keyof F as KeyIf<F, K, At, false>]: TypeOf<F[K], At> }
  & { -readonly [K in keyof F as KeyIf<F, K, At, true>]?: TypeOf<F[K], At> }
  & OthersOf<F, O, At>
>;

/** An index signature has to cover the named fields too. */
type OthersOf<F, O, At extends Side> =
  '*' extends keyof F ? Record<string, TypeOf<Exclude<F[keyof F], string>, At>>
  : O extends { strict: false } ? Record<string, unknown> : unknown;

/** Makes editors show one object type, not the pieces that it was made from. */
type Flat<T> = { [K in keyof T]: T[K] } & {};

type Has<O, Flag extends string> = Flag extends keyof O ? (true extends O[Flag] ? true : false) : false;
type NullIf<O> = Has<O, 'nullable'> extends true ? null : O extends { default: null } ? null : never;
type HasDefault = { default: NonNullable<unknown> | null };

type AbsentIf<T, O> =
  Has<O, 'opt'> extends true ? T | undefined : O extends { opt: false } ? Exclude<T, undefined> : T;

// These two are conditional at the top, so that editors and declaration files show their result and not their name.

/** What a type gives once the common options `O` are applied. */
export type Output<T, O> = O extends HasDefault ? Exclude<T, undefined> | NullIf<O> : AbsentIf<T, O> | NullIf<O>;

/** What a type takes once the common options `O` are applied. */
export type Input<T, O> = O extends HasDefault ? T | undefined | NullIf<O> : AbsentIf<T, O> | NullIf<O>;

/** Makes a misspelt option, or a list in place of the options, a compile error. Inference alone lets both pass. */
export type Exact<O, Allowed> = O & Record<Exclude<keyof O, keyof Allowed>, never> & { [Symbol.iterator]?: never };

/** The tuple that a list of schemas stands for. Its last items may be optional. */
export type TupleOf<Items, At extends Side, Tail extends unknown[] = []> =
  Items extends readonly [...infer Rest, infer Last]
    ? MayBeMissing<Last, At> extends true ? TupleOf<Rest, At, [TypeOf<Last, At>?, ...Tail]>
    : [...{ -readonly [K in keyof Rest]: TypeOf<Rest[K], At> }, TypeOf<Last, At>, ...Tail]
  : Items extends readonly [] ? Tail : unknown[];
