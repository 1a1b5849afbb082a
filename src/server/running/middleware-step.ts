import type { ServiceError } from '../../protocol/errors.js';
import type { Child } from '../../runtime/call-context.js';
import { type ItemMapper, type Middleware, MiddlewareRun } from '../../runtime/middleware.js';
import { isAsyncIterable } from './handler.js';
import type { Invocation } from './invocation.js';
import type { Proceed, Step } from './step.js';

export function middlewareStep(chain: readonly Middleware[]): Step {
  return {
    explained: chain.map(({ name }) => ({ kind: 'middleware', name: name || 'anonymous' })),
    before: (next) => (chain.length === 0 ? next : (data, invocation, outcome) => {
      const wrapped = new WrappedSteps(invocation, next);
      invocation.adopt(wrapped);
      new MiddlewareRun(chain, invocation.call, wrapped).from(0, data).then((result) => {
        if (isAsyncIterable(result)) outcome.fail(new TypeError('Middleware cannot return a stream: use mapItems'));
        else outcome.succeed(result);
      }, (error) => outcome.fail(error));
    }),
  };
}

/** The steps that stand behind a call's middleware. An abort rejects `next()` at once, so that middleware sees it. */
class WrappedSteps implements Child {
  /** Rejects every `next()` so far. */
  #reject: ((error: unknown) => void) | undefined;
  #failure: unknown;

  constructor(private readonly invocation: Invocation, private readonly next: Proceed) {}

  get itemMappers(): ItemMapper[] | undefined {
    return this.invocation.itemMappers;
  }

  abandon(reason: ServiceError): void {
    this.#reject?.(reason);
  }

  proceed(data: unknown): Promise<unknown> {
    const { invocation } = this;
    return new Promise((resolve, reject) => {
      if (invocation.aborted) throw invocation.aborted;
      // A reader who has been given items cannot be given the stream from its start again.
      if (invocation.pushes?.hasItems) throw this.#failure ?? new TypeError('A stream cannot be started twice');
      const earlier = this.#reject;
      this.#reject = earlier ? (error) => [earlier, reject].forEach((each) => each(error)) : reject;
      // Middleware may answer without waiting for these steps, which are then still in flight.
      invocation.beginWork();
      this.next(data, invocation, {
        succeed(result) {
          invocation.endWork();
          resolve(result);
        },
        fail: (error) => {
          this.#failure = error;
          if (invocation.answered) invocation.reportLate(error);
          invocation.endWork();
          reject(error);
        },
      });
    });
  }
}
