import type { CallOptions } from '../protocol/call-options.js';
import type { ServiceError } from '../protocol/errors.js';
import type { ClientCore } from './client-core.js';

/** A Node-style callback. */
export type Callback<Result> = (error: ServiceError | null, result: Result) => void;

/**
 * Runs `work` with `args`, which are its data and its options. If they end in a callback, that gets the outcome, and
 * nothing is returned. @internal
 */
export function callingBack(
  core: ClientCore,
  [data, options, callback]: unknown[],
  work: (data: never, options: CallOptions | undefined) => Promise<unknown>,
): Promise<unknown> | undefined {
  if (typeof data === 'function') return callingBack(core, [undefined, undefined, data], work);
  if (typeof options === 'function') return callingBack(core, [data, undefined, options], work);
  const outcome = work(data as never, options as CallOptions | undefined);
  if (callback === undefined) return outcome;
  const answer = callback as (error: unknown, result?: unknown) => unknown;
  outcome.then((result) => answer(null, result), (error) => answer(error)).catch((thrown) => core.report(thrown));
  return undefined;
}
