import { ServiceError } from '../../protocol/errors.js';
import { isRecord } from '../../protocol/messages.js';
import { type Middleware, runMiddleware } from '../../runtime/middleware.js';
import type { Rules } from '../declaring/rules.js';
import type { Signal } from '../declaring/signal.js';
import { runHandler } from './handler.js';
import { blameCaller, InputPipeline, Invalid } from './input-pipeline.js';
import type { Invocation, Outcome } from './invocation.js';
import { ResultPipeline } from './result-pipeline.js';

/** The way of a call to one handler: middleware, input, the concurrency limit, the handler, the result's check. */
export class Route {
  readonly method: string;
  readonly middleware: Middleware[];
  readonly input: InputPipeline;

  constructor(service: string, readonly signal: Signal, rules: Rules) {
    this.method = `${service}.${signal.name}`;
    this.middleware = [...rules.outer!.middleware, ...rules.middleware];
    this.input = new InputPipeline(service, signal, rules);
  }

  /** The data that a request's `params` stand for. */
  dataOf(params: unknown): unknown {
    const { keys } = this.input;
    if (!Array.isArray(params)) return params ?? (keys && {});
    if (!keys) return params.length === 1 ? params[0] : params;
    if (params.length === 1 && isRecord(params[0])) return params[0];
    // Too many values stay an array, which the schema refuses.
    return params.length > keys.length ? params : Object.fromEntries(params.map((value, at) => [keys[at], value]));
  }

  run(invocation: Invocation, sent: unknown): void {
    // In-process, a caller keeps its copy of the data in case it has to send it again.
    const data = this.signal.options.idempotent && invocation.peer.deliver ? structuredClone(sent) : sent;
    if (this.middleware.length === 0) return this.#serve(data, invocation, invocation);
    throughMiddleware(this.middleware, invocation, data, (given, outcome) => this.#serve(given, invocation, outcome));
  }

  #serve(sent: unknown, invocation: Invocation, outcome: Outcome): void {
    if (!this.input.isPlain || this.signal.concurrency) {
      this.#serveInTurn(sent, invocation, outcome).catch((error) => this.#reject(error, invocation, outcome));
      return;
    }
    let data: unknown;
    try {
      data = this.signal.schema.check(sent, invocation.settings.limits.issues);
    } catch (error) {
      return this.#reject(blameCaller(error), invocation, outcome);
    }
    runHandler(this.signal.handler, data, invocation, new ResultPipeline(this.signal, invocation, outcome));
  }

  async #serveInTurn(sent: unknown, invocation: Invocation, outcome: Outcome): Promise<void> {
    const { concurrency, handler } = this.signal;
    const data = await this.input.take(sent, invocation);
    if (invocation.answered || (concurrency && !(await concurrency.enter(invocation)))) return;
    if (invocation.answered) return concurrency?.leave();
    // The place is held until the handler has really ended, even if its caller left long before.
    await new Promise((succeed, fail) => {
      runHandler(handler, data, invocation, new ResultPipeline(this.signal, invocation, { succeed, fail }));
    }).finally(() => concurrency?.leave()).then((result) => outcome.succeed(result));
  }

  #reject(reason: unknown, invocation: Invocation, outcome: Outcome): void {
    if (!(reason instanceof Invalid)) return outcome.fail(reason);
    const { onInvalid } = this.signal.options;
    if (onInvalid && reason.hasPassedPolicy) return runHandler(onInvalid, reason.error, invocation, outcome);
    const { message, issues } = reason.error;
    outcome.fail(new ServiceError(message, { type: 'invalid_params', data: { issues } }));
  }
}

/** Answers `invocation` with what `chain` makes of `last`. An abort rejects `next()`, so that middleware sees it. */
export function throughMiddleware(
  chain: readonly Middleware[],
  invocation: Invocation,
  data: unknown,
  last: (data: unknown, outcome: Outcome) => void,
): void {
  const next = (given: unknown) => new Promise((succeed, reject) => {
    if (invocation.aborted) throw invocation.aborted;
    invocation.adopt({ abandon: reject });
    last(given, {
      succeed: (result) => (invocation.answered ? invocation.succeed(result) : succeed(result)),
      fail: (error) => (invocation.answered ? invocation.fail(error) : reject(error)),
    });
  });
  runMiddleware(chain, data, invocation.call, next).then(
    (result) => invocation.succeed(result),
    (error) => (invocation.aborted && error === invocation.aborted) || invocation.fail(error),
  );
}
