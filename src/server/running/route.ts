import { ServiceError } from '../../protocol/errors.js';
import type { Check } from '../access/check.js';
import { Filter } from '../access/filter.js';
import type { HostedService } from '../declaring/hosted-service.js';
import type { Signal } from '../declaring/signal.js';
import type { Explanation } from '../describing/explain.js';
import { Demand } from '../load/scheduler.js';
import { findKey, runOnce, watchCredentials } from '../once/once.js';
import { expectCookie } from './cookies.js';
import { prepareDownload, receiveFile } from './file-steps.js';
import { InputPipeline } from './input-pipeline.js';
import type { Invocation } from './invocation.js';
import { middlewareStep } from './middleware-step.js';
import { dataOf } from './params.js';
import { explainLastStep, lastStep } from './result-pipeline.js';
import type { Proceed, Step } from './step.js';

/** The way of a call to one handler. */
export class Route {
  readonly method: string;
  /** The guards and filters that a call must pass, in order. */
  readonly checks: Check[];
  readonly input: InputPipeline;
  readonly demand = new Demand();
  readonly #steps: Step[];
  readonly #proceed: Proceed;

  constructor(readonly signal: Signal, { name, rules, settings }: HostedService) {
    const server = rules.outer!;
    this.method = `${name}.${signal.name}`;
    this.checks = [...new Set([
      ...server.checksFor(this.method, `${name}.*`),
      ...signal.scopeGuards,
      ...rules.checksFor(signal.name),
      ...signal.ownGuards,
    ])];
    this.input = new InputPipeline(signal, this.checks.filter((check) => check instanceof Filter), rules);
    const once = signal.once && { ...settings.once, ...signal.once };
    this.#steps = [
      middlewareStep([...server.middleware, ...rules.middleware]),
      once && watchCredentials,
      ...this.checks.map((check, place) => check.step(this.input, place)),
      signal.fileField && receiveFile(signal.fileField),
      once && findKey(once, this.input.filters),
      this.input,
      signal.concurrency,
      signal.transactor?.step(name, once) ?? (once && runOnce(once)),
    ].filter((step) => step !== undefined);
    this.#proceed = this.#steps.reduceRight((next, step) => step.before(next), lastStep(signal));
  }

  get explained(): Explanation['steps'] {
    return this.#steps.flatMap((step) => step.explained).concat(explainLastStep(this.signal));
  }

  /** The data that a request's `params` stand for. */
  dataOf(params: unknown): unknown {
    return dataOf(params, this.input.keys, this.signal.schema);
  }

  run(invocation: Invocation, sent: unknown): void {
    const { options: { idempotent }, once } = this.signal;
    // The client has gone by the description of another instance, where the signal may be newer.
    if (invocation.asked.repeat && !once && !idempotent) {
      return invocation.fail(new ServiceError(`Here, ${this.method} cannot take a repeat`, { type: 'unavailable' }));
    }
    const refusal = this.signal.result?.file && prepareDownload(invocation);
    if (refusal) return invocation.fail(refusal);
    if (this.signal.setsCookies) expectCookie(invocation);
    // In-process, a caller keeps its copy of the data in case it has to send it again.
    const data = (idempotent || once) && invocation.peer.deliver ? structuredClone(sent) : sent;
    this.#proceed(data, invocation, invocation);
  }
}
