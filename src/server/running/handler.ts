import { types } from 'node:util';
import { ServiceError } from '../../protocol/errors.js';
import { isRecord } from '../../protocol/messages.js';
import { snapshot, type Snapshot } from '../../runtime/call-context.js';
import { isFileSource } from '../../schema/types/file.js';
import { isPlainObject } from '../../schema/values.js';
import type { Call } from '../declaring/call-types.js';
import { callbackCall, callOf } from './call.js';
import { ignoresCall, onlyReadsCall, readsAbortSignal } from './handler-style.js';
import type { Invocation } from './invocation.js';
import type { Outcome } from './step.js';

export type Handler = (data: never, call: Call) => unknown;

/** Milliseconds that a handler which returned what looks like an answer gets to call back, before the hint. */
const HINT_DELAY = 100;

/** Runs a handler, a filter or an `onInvalid` in whichever style it is written. @internal */
export class HandlerRunner {
  readonly #handler: Handler;
  /** Its source shows that it answers only by returning. */
  readonly #onlyReturns: boolean;
  /** If it returns nothing, it has started something, such as a feed of updates, that runs until its caller leaves. */
  readonly #mayAwaitAbort: boolean;
  /** It takes a second parameter, and may call it. */
  readonly #mayCallBack: boolean;
  /** It is async too, so it may work on after calling back, and is in flight until it ends. */
  readonly #mayCarryOn: boolean;
  /** It has called back before, or the hint has been given. */
  #needsNoHint = false;

  constructor(handler: Handler) {
    this.#handler = handler;
    this.#onlyReturns = handler.length >= 2 ? onlyReadsCall(handler) : ignoresCall(handler);
    this.#mayAwaitAbort = handler.length >= 2 && readsAbortSignal(handler);
    this.#mayCallBack = handler.length >= 2 && !this.#onlyReturns;
    this.#mayCarryOn = this.#mayCallBack && types.isAsyncFunction(handler) && !types.isGeneratorFunction(handler);
  }

  /** Gives `outcome` the first answer. An async iterable counts as one. */
  run(data: unknown, invocation: Invocation, outcome: Outcome): void {
    if (!this.#onlyReturns) return this.#runWithCallback(data, invocation, outcome);
    const handler = this.#handler;
    let value: unknown;
    try {
      value = handler(data as never, callOf(invocation));
    } catch (error) {
      return outcome.fail(error);
    }
    if (isThenable(value)) Promise.resolve(value).then((late) => outcome.succeed(late), (error) => outcome.fail(error));
    else if (value === undefined && this.#mayAwaitAbort && !invocation.aborted) this.#awaitAbort(invocation, outcome);
    else outcome.succeed(value);
  }

  #awaitAbort(invocation: Invocation, outcome: Outcome): void {
    invocation.adopt({
      abandon: (reason) => {
        if (reason.type === 'timeout') this.#hint(invocation, 'took abortSignal and returned nothing, so it waited');
        outcome.fail(reason);
      },
    });
  }

  #runWithCallback(data: unknown, invocation: Invocation, outcome: Outcome): void {
    const handler = this.#handler;
    let isAnswered = false;
    let own: Snapshot | undefined;
    const answer = (failed: boolean, value: unknown): void => {
      if (isAnswered) return reportSecondAnswer(invocation, failed, value);
      isAnswered = true;
      if (failed) outcome.fail(value);
      else outcome.succeed(value);
    };
    const callback = (error?: unknown, result?: unknown): void => {
      this.#needsNoHint = true;
      const take = () => (error ? answer(true, toPublic(error)) : answer(false, result));
      // A pool or a queue calls back in another call's context, in which the later steps must not run.
      if (own) own.runInAsyncScope(take);
      else take();
    };
    // A handler that has called back still returns, and an async one resolves.
    const returned = (value: unknown): unknown => (isAnswered && value === undefined) || answer(false, value);

    let value: unknown;
    if (this.#mayCarryOn) invocation.beginWork();
    try {
      value = handler(data as never, callbackCall(invocation, callback));
    } catch (error) {
      return answer(true, error);
    }
    if (this.#mayCallBack && !isAnswered) own = snapshot();
    if (this.#mayCarryOn) value = (value as Promise<unknown>).finally(() => invocation.endWork());
    if (isThenable(value)) Promise.resolve(value).then(returned, (error) => answer(true, error));
    else if (!this.#mayCallBack || isAsyncIterable(value) || isFileSource(value)) returned(value);
    else if (value !== undefined && !this.#needsNoHint) this.#watchForMistake(value, invocation);
  }

  /**
   * It returned `value` and has not called back. If `value` looks like an answer, the hint comes soon. If it is
   * something like a timer or a query, the hint waits for the call to time out.
   */
  #watchForMistake(value: unknown, invocation: Invocation): void {
    const mistake = 'returned a value, but seems to answer by calling its second parameter, so the value was ignored';
    const hint = () => this.#hint(invocation, mistake);
    invocation.adopt({ abandon: ({ type }) => type === 'timeout' && hint() });
    const looksLikeAnswer = typeof value !== 'object' || value === null || Array.isArray(value) || isPlainObject(value);
    if (looksLikeAnswer) setTimeout(hint, HINT_DELAY).unref();
  }

  #hint(invocation: Invocation, mistake: string): void {
    if (this.#needsNoHint) return;
    this.#needsNoHint = true;
    const advice = 'To answer by returning, make it async, or write (data, { context }) => value.';
    invocation.report(new Error(`The handler or a filter of ${invocation.method} ${mistake}. ${advice}`));
  }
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
