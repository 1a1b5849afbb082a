import { ServiceError } from '../../protocol/errors.js';
import { isRecord } from '../../protocol/messages.js';
import { type Call, createCall } from './call.js';
import type { Invocation, Outcome } from './invocation.js';

export type Handler = (data: never, call: Call) => unknown;

/**
 * Runs a handler, a filter or an `onInvalid` in whichever style it is written, and gives `outcome` its first answer.
 * An async iterable counts as an answer.
 */
export function runHandler(handler: Handler, data: unknown, invocation: Invocation, outcome: Outcome): void {
  let isAnswered = false;
  const answer = (failed: boolean, value: unknown): void => {
    if (isAnswered) return reportSecondAnswer(invocation, failed, value);
    isAnswered = true;
    if (failed) outcome.fail(value);
    else outcome.succeed(value);
  };
  // A handler that has called back still returns, and an async one resolves.
  const returned = (value: unknown): unknown => (isAnswered && value === undefined) || answer(false, value);

  let value: unknown;
  try {
    value = handler(data as never, createCall(invocation, (error, result) => {
      if (error) answer(true, toPublic(error));
      else answer(false, result);
    }));
  } catch (error) {
    return answer(true, error);
  }
  if (isThenable(value)) Promise.resolve(value).then(returned, (error) => answer(true, error));
  else if (handler.length < 2 || isAsyncIterable(value)) returned(value);
  else if (value !== undefined && !isAnswered) hintOnTimeout(invocation, () => isAnswered);
}

export function promiseOfHandler(handler: Handler, data: unknown, invocation: Invocation): Promise<unknown> {
  return new Promise((succeed, fail) => runHandler(handler, data, invocation, { succeed, fail }));
}

export function isAsyncIterable(value: unknown): value is AsyncIterable<unknown> {
  return typeof value === 'object' && value !== null && Symbol.asyncIterator in value;
}

export function isThenable(value: unknown): value is PromiseLike<unknown> {
  return typeof (value as PromiseLike<unknown> | undefined)?.then === 'function';
}

/** A string or a plain `{ message }` that is passed to the callback is meant for the caller. */
function toPublic(error: unknown): unknown {
  if (typeof error === 'string') return new ServiceError(error);
  const isPlain = isRecord(error) && [Object.prototype, null].includes(Object.getPrototypeOf(error));
  if (!isPlain || typeof error.message !== 'string') return error;
  const { type, code, data } = error as { type?: string; code?: number; data?: unknown };
  return new ServiceError(error.message, { type, code, data });
}

function reportSecondAnswer(invocation: Invocation, failed: boolean, value: unknown): void {
  invocation.report(failed ? value : new Error(`${invocation.method} answered twice; the second answer was dropped`));
}

function hintOnTimeout(invocation: Invocation, isAnswered: () => boolean): void {
  invocation.adopt({
    abandon({ type }) {
      if (type !== 'timeout' || isAnswered()) return;
      invocation.report(new Error(
        `${invocation.method} timed out after its handler or a filter returned a plain value. One with two parameters `
        + 'answers by calling the second or by returning a promise: make it async.',
      ));
    },
  });
}
