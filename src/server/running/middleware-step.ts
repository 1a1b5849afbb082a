import type { ServiceError } from '../../protocol/errors.js';
import type { Child } from '../../runtime/call-context.js';
import { type Middleware, MiddlewareRun } from '../../runtime/middleware.js';
import type { Invocation } from './invocation.js';
import type { Proceed, Step } from './step.js';

export function middlewareStep(chain: readonly Middleware[]): Step {
  return {
    explained: chain.map(({ name }) => ({ kind: 'middleware', name: name || 'anonymous' })),
    before: (next) => (chain.length === 0 ? next : (data, invocation, outcome) => {
      const wrapped = new WrappedSteps(chain, invocation, next);
      invocation.adopt(wrapped);
      wrapped.run.from(0, data).then((result) => outcome.succeed(result), (error) => outcome.fail(error));
    }),
  };
}

/** The steps that stand behind a call's middleware. An abort rejects `next()` at once, so that middleware sees it. */
class WrappedSteps implements Child {
  readonly run: MiddlewareRun;
  readonly #rejections: ((error: unknown) => void)[] = [];

  constructor(chain: readonly Middleware[], private readonly invocation: Invocation, private readonly next: Proceed) {
    this.run = new MiddlewareRun(chain, invocation.call, (data) => this.#proceed(data));
  }

  abandon(reason: ServiceError): void {
    this.run.excuse();
    for (const reject of this.#rejections) reject(reason);
  }

  #proceed(data: unknown): Promise<unknown> {
    const { invocation } = this;
    return new Promise((resolve, reject) => {
      if (invocation.aborted) throw invocation.aborted;
      this.#rejections.push(reject);
      // Middleware may answer without waiting for these steps, which are then still in flight.
      invocation.beginWork();
      this.next(data, invocation, {
        succeed(result) {
          invocation.endWork();
          resolve(result);
        },
        fail: (error) => {
          if (invocation.answered) {
            this.run.excuse();
            invocation.reportLate(error);
          }
          invocation.endWork();
          reject(error);
        },
      });
    });
  }
}
