import { APPLICATION_CODE, reasonOf, ServiceError } from '../../protocol/errors.js';
import { ValidationError } from '../../schema/index.js';
import type { Signal } from '../declaring/signal.js';
import { isAsyncIterable } from './handler.js';
import type { Invocation, Outcome } from './invocation.js';
import { streamItems } from './stream.js';

/** Takes a handler's answer: streams it or checks it, and gives a declared error its code. */
export class ResultPipeline implements Outcome {
  constructor(
    private readonly signal: Signal,
    private readonly invocation: Invocation,
    private readonly outcome: Outcome,
  ) {}

  succeed(answer: unknown): void {
    if (isAsyncIterable(answer)) return this.#await(streamItems(answer, this.invocation, (item) => this.#check(item)));
    let result: unknown;
    try {
      result = this.#check(answer);
    } catch (error) {
      return this.outcome.fail(error);
    }
    if (result instanceof Promise) this.#await(result);
    else this.outcome.succeed(result);
  }

  fail(error: unknown): void {
    if (!(error instanceof ServiceError) || error.origin || error.code !== APPLICATION_CODE) {
      return this.outcome.fail(error);
    }
    const code = this.signal.errors.get(error.type)?.code ?? APPLICATION_CODE;
    const { message, type, data } = error;
    this.outcome.fail(code === error.code ? error : new ServiceError(message, { type, code, data, cause: error }));
  }

  #await(result: Promise<unknown>): void {
    result.then((value) => this.outcome.succeed(value), (error) => this.fail(error));
  }

  #check(value: unknown): unknown {
    const { result } = this.signal;
    if (!result) return value;
    try {
      const checked = result.check(value, this.invocation.settings.limits.issues);
      return checked instanceof Promise ? checked.catch((error) => this.#misfit(error)) : checked;
    } catch (error) {
      return this.#misfit(error);
    }
  }

  #misfit(cause: unknown): never {
    if (!(cause instanceof ValidationError)) throw cause;
    throw new Error(`The result of ${this.invocation.method} does not fit its schema: ${reasonOf(cause)}`, { cause });
  }
}
