// A consumer's tsconfig need not list Node's types.
/// <reference types="node" preserve="true" />
import type { HtDocument } from './generate.js';
import type {
  Exact, Fields, Infer, InferInput, Input, ObjectSchema, Output, Schema, SchemaLike, TupleOf,
} from './inference.js';
import type { CommonOptions } from './options.js';
import type { ArrayOptions } from './types/array.js';
import type { DateOptions } from './types/date.js';
import type { EmailOptions } from './types/email.js';
import type { FileOptions, FileSource, ReceivedFile } from './types/file.js';
import type { NumberOptions } from './types/number.js';
import type { ObjectOptions } from './types/object.js';
import type { BooleanOptions, LiteralValue } from './types/simple.js';
import type { StringOptions } from './types/string.js';

type Built<Out, In, O> = Schema<Output<Out, O>, Input<In, O>>;
type List = readonly SchemaLike[];

type Scalar<Out, In, Options> = <const O = object>(options?: Exact<O, Options> & Options) => Built<Out, In, O>;

type TextOf<O> = O extends { enum: readonly (infer Choice)[] } ? Choice : string;
type TextInput<O> = O extends { trim: true } | { lower: true } | { upper: true } ? string : TextOf<O>;

type ItemOf<Items extends List> = Items extends readonly [] ? Schema : Items[number];
type ArrayOf<Items extends List, O> = Built<Infer<ItemOf<Items>>[], InferInput<ItemOf<Items>>[], O>;
type TypedArrayOf<Items extends List, O> = Built<TupleOf<Items, 'output'>, TupleOf<Items, 'input'>, O>;
type UnionOf<Items extends List, O> = Built<Infer<Items[number]>, InferInput<Items[number]>, O>;

interface ObjectBuilder {
  <const F extends Fields = Record<never, never>>(fields?: F): ObjectSchema<F>;
  <const O extends ObjectOptions, const F extends Fields = Record<never, never>>(
    options: Exact<O, ObjectOptions>,
    fields?: F,
  ): ObjectSchema<F, O>;
}

/** The schema builders: `schema` from `signalyard`, and part of `s` in a setup function. */
export interface Builders {
  /** Text. */
  String<const O extends StringOptions = object>(
    options?: Exact<O, StringOptions>,
  ): Built<TextOf<O>, TextInput<O>, O>;
  /** A finite number. Decimal text such as `"1.5"` becomes one. */
  Number: Scalar<number, number, NumberOptions>;
  /** A whole number. Decimal text such as `"5"` becomes one. */
  Integer: Scalar<number, number, NumberOptions>;
  /** `true` or `false`. */
  Boolean: Scalar<boolean, boolean, BooleanOptions>;
  /** A moment. It takes a Date or ISO 8601 text, and gives a Date. */
  Date: Scalar<Date, Date | string, DateOptions>;
  /** An email address. */
  Email: Scalar<string, string, EmailOptions>;
  /** Bytes. It takes base64 text or a Uint8Array, and gives a Buffer. */
  Binary: Scalar<Buffer, Uint8Array | string, CommonOptions<Uint8Array | string>>;
  /** A file of any size, which is never held whole: one top-level field of a signal's data, or its whole result. */
  File: Scalar<ReceivedFile, FileSource, FileOptions>;
  /** Any value, `null` included. It must be there unless it is `opt`. */
  Any: Scalar<unknown, unknown, CommonOptions>;
  /** Exactly this value. */
  Literal<const Value extends LiteralValue, const O extends CommonOptions<Value> = object>(
    value: Value,
    options?: Exact<O, CommonOptions>,
  ): Built<Value, Value, O>;

  /** An object with these fields. A `'*'` field checks all other keys; `'wire as inner'` renames one. */
  Object: ObjectBuilder;
  /** Another spelling of `Object`. */
  Obj: ObjectBuilder;

  /** A list in which each item matches the first of these schemas that fits. */
  Array<const Items extends List = []>(items?: Items): ArrayOf<Items, object>;
  Array<const O extends ArrayOptions, const Items extends List = []>(
    options: Exact<O, ArrayOptions>,
    items?: Items,
  ): ArrayOf<Items, O>;
  Array<const Items extends List, const O extends ArrayOptions>(
    items: Items,
    options: Exact<O, ArrayOptions>,
  ): ArrayOf<Items, O>;

  /** A tuple: one schema for each position. */
  TypedArray<const Items extends List, const O extends CommonOptions = object>(
    items: Items,
    options?: Exact<O, CommonOptions>,
  ): TypedArrayOf<Items, O>;
  TypedArray<const O extends CommonOptions, const Items extends List>(
    options: Exact<O, CommonOptions>,
    items: Items,
  ): TypedArrayOf<Items, O>;

  /** The first of these schemas that fits. */
  Union<const Items extends List, const O extends CommonOptions = object>(
    branches: Items,
    options?: Exact<O, CommonOptions>,
  ): UnionOf<Items, O>;
  Union<const O extends CommonOptions, const Items extends List>(
    options: Exact<O, CommonOptions>,
    branches: Items,
  ): UnionOf<Items, O>;

  /** A schema that is looked up when first used, so that a type can contain itself. */
  Lazy<S extends SchemaLike, const O extends CommonOptions = object>(
    target: () => S,
    options?: Exact<O, CommonOptions>,
  ): Built<Infer<S>, InferInput<S>, O>;

  /** The schema for what the `document()` of ht-schema wrote. Nothing checks `T` against it. */
  generate<T = unknown>(document: HtDocument): Schema<T>;

  /** Gives a schema a name, under which the documentation shows it once and links to it. */
  Named<F, Inner>(name: string, target: ObjectSchema<F, Inner>): ObjectSchema<F, Inner>;
  Named<const S extends SchemaLike, const O extends CommonOptions = object>(
    name: string,
    target: S,
    options?: Exact<O, CommonOptions>,
  ): S extends Fields ? ObjectSchema<S, O> : Built<Infer<S>, InferInput<S>, O>;
}
