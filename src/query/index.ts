import type { DataTag, InfiniteData, SkipToken } from '@tanstack/query-core';
import { PATH } from '../client/handle.js';
import type {
  CallArguments, CallOptions, DataOf, DeclaredErrorOf, HandleSignal, MayLeaveOut, ResultOf,
} from '../protocol/contract.js';
import type { ErrorType, ServiceError } from '../protocol/errors.js';
import { isRecord } from '../protocol/messages.js';
import { isFileSource } from '../schema/types/file.js';

/** What a call of the signal fails with: a declared error, which `type` tells apart, or a standard one. */
export type FailureOf<Signal> = [DeclaredErrorOf<Signal>] extends [never]
  ? ServiceError
  : DeclaredErrorOf<Signal> | ServiceError<Exclude<ErrorType, DeclaredErrorOf<Signal>['type']>>;

/**
 * These members are never set, and only carry the error's type. Some of TanStack's hooks infer it from one, and some
 * from the other.
 */
interface Failing<Signal> {
  throwOnError?: (error: FailureOf<Signal>) => boolean;
  retry?: (failures: number, error: FailureOf<Signal>) => boolean;
}

/** What `queryOf` gives. `Skipped` is `SkipToken` where the data may have been that. */
export interface SignalQuery<Signal, Skipped = never> extends Failing<Signal> {
  queryKey: DataTag<readonly unknown[], ResultOf<Signal>, FailureOf<Signal>>;
  queryFn: ((context: { signal: AbortSignal }) => Promise<ResultOf<Signal>>) | Skipped;
}

/** How the pages of an infinite query follow each other. */
export interface Paging<Page, Field, Param> {
  /** The field of the data that says which page is wanted. */
  pageParam: Field;
  getNextPageParam: (last: Page, pages: Page[], lastParam: Param, params: Param[]) => Param | null | undefined;
}

/** What `infiniteQueryOf` gives. */
export interface SignalInfiniteQuery<Signal, Param, Skipped = never> extends Failing<Signal> {
  queryKey: DataTag<readonly unknown[], InfiniteData<ResultOf<Signal>, Param>, FailureOf<Signal>>;
  queryFn: ((context: { signal: AbortSignal; pageParam: Param }) => Promise<ResultOf<Signal>>) | Skipped;
  initialPageParam: Param;
  getNextPageParam: Paging<ResultOf<Signal>, unknown, Param>['getNextPageParam'];
}

/** What `mutationOf` gives. */
export interface SignalMutation<Signal> extends Failing<Signal> {
  mutationKey: readonly unknown[];
  mutationFn: (data: DataOf<Signal> | (MayLeaveOut<DataOf<Signal>> extends true ? void : never)) => (
    Promise<ResultOf<Signal>>);
}

type FieldOf<Signal> = keyof NonNullable<DataOf<Signal>> & string;
type ParamOf<Signal, Field extends FieldOf<Signal>> = NonNullable<DataOf<Signal>>[Field];
type Call = (data: unknown, options?: CallOptions) => Promise<unknown>;

/** The options of a query that calls a handle's signal. Cancelling the query aborts the call. */
export function queryOf<Signal>(signal: HandleSignal<Signal>, ...args: CallArguments<Signal>): SignalQuery<Signal>;
/** The same with `skipToken` in place of the data, for a query that must not run yet. */
export function queryOf<Signal>(
  signal: HandleSignal<Signal>,
  data: NoInfer<DataOf<Signal>> | SkipToken,
  options?: CallOptions,
): SignalQuery<Signal, SkipToken>;
export function queryOf(signal: Call, data?: unknown, options?: CallOptions): object {
  return {
    queryKey: queryKey(signal, data, options),
    queryFn: isSkipped(data) ? data : (context: { signal: AbortSignal }) => read(signal, data, options, context.signal),
  };
}

/** The options of an infinite query. `data` asks for the first page; later pages differ in the field `pageParam`. */
export function infiniteQueryOf<Signal, Field extends FieldOf<Signal>>(
  signal: HandleSignal<Signal>,
  data: NoInfer<DataOf<Signal>>,
  paging: Paging<ResultOf<Signal>, Field, ParamOf<Signal, Field>>,
  options?: CallOptions,
): SignalInfiniteQuery<Signal, ParamOf<Signal, Field>>;
/** The same with `skipToken` in place of the data, for a query that must not run yet. */
export function infiniteQueryOf<Signal, Field extends FieldOf<Signal>>(
  signal: HandleSignal<Signal>,
  data: NoInfer<DataOf<Signal>> | SkipToken,
  paging: Paging<ResultOf<Signal>, Field, ParamOf<Signal, Field>>,
  options?: CallOptions,
): SignalInfiniteQuery<Signal, ParamOf<Signal, Field>, SkipToken>;
export function infiniteQueryOf(
  signal: Call,
  data: unknown,
  // eslint-disable-next-line @typescript-eslint/no-explicit-any -- the overloads have the types
  paging: Paging<any, string, any>,
  options?: CallOptions,
): object {
  const { pageParam: field, getNextPageParam } = paging ?? {};
  if (typeof field !== 'string' || typeof getNextPageParam !== 'function') {
    throw new TypeError('infiniteQueryOf needs { pageParam, getNextPageParam }: the name of a field, and a function');
  }
  const fields = isRecord(data) ? data : {};
  const queryFn = (context: { signal: AbortSignal; pageParam: unknown }) => (
    // A cache that has been through JSON has `null` for a first page that had no param.
    read(signal, { ...fields, [field]: context.pageParam ?? fields[field] }, options, context.signal));
  return {
    queryKey: queryKey(signal, data, options, field),
    queryFn: isSkipped(data) ? data : queryFn,
    initialPageParam: fields[field],
    getNextPageParam,
  };
}

/** The options of a mutation that calls a handle's signal with what `mutate` is given. */
export function mutationOf<Signal>(signal: HandleSignal<Signal>, options?: CallOptions): SignalMutation<Signal>;
export function mutationOf(signal: Call, options?: CallOptions): object {
  return { mutationKey: pathOf(signal, 2), mutationFn: (data: unknown) => signal(data, options) };
}

/** The key that matches a signal's queries and mutations, or only the queries whose data has these fields. */
export function keyOf<Signal>(signal: HandleSignal<Signal>, data?: NoInfer<Partial<DataOf<Signal>>>): unknown[];
/** The key that matches every query and mutation of a handle. */
export function keyOf(handle: object): unknown[];
export function keyOf(target: object, data?: unknown): unknown[] {
  return data === undefined ? pathOf(target, 1) : [...pathOf(target, 2), { data }];
}

/** A handle has one name, and its signals have two. */
function pathOf(target: unknown, fewestNames: number): unknown[] {
  const path = (target as { [PATH]?: string[] } | undefined)?.[PATH] ?? [];
  if (path.length >= fewestNames) return [...path];
  throw new TypeError('signalyard/query takes a signal of a handle, such as orders.list, without calling it');
}

/** `meta` is in the key because it can change the answer. Pages are cached in another shape, so they are set apart. */
function queryKey(signal: Call, data: unknown, options: CallOptions | undefined, pageParam?: string): unknown[] {
  const path = pathOf(signal, 2);
  if (isRecord(data) && Object.values(data).some(isFileSource)) throw uncacheable(signal);
  const meta = options?.meta;
  const input = isSkipped(data) ? { skipped: true } : { data: data === undefined ? {} : data };
  return [...path, { ...input, ...(meta && { meta }), ...(pageParam && { pageParam }) }];
}

async function read(signal: Call, data: unknown, options: CallOptions | undefined, own: AbortSignal): Promise<unknown> {
  const abortSignal = options?.abortSignal ? AbortSignal.any([options.abortSignal, own]) : own;
  const result = await signal(data, { ...options, abortSignal });
  if (!isFileSource(result)) return result;
  await (result as Blob).stream().cancel();
  throw uncacheable(signal);
}

/** TanStack's `skipToken` is a symbol, which no data is. */
function isSkipped(data: unknown): boolean {
  return typeof data === 'symbol';
}

/** All files look the same in a key, and one that has arrived can be read only once. */
function uncacheable(signal: Call): TypeError {
  return new TypeError(`${pathOf(signal, 2).join('.')} carries a file, which a query cannot cache: use mutationOf`);
}
