import type { Check } from '../access/check.js';
import { Filter } from '../access/filter.js';
import type { Rules } from '../declaring/rules.js';
import type { Signal } from '../declaring/signal.js';
import type { Explanation } from '../describing/explain.js';
import { Demand } from '../load/scheduler.js';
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

  constructor(service: string, readonly signal: Signal, rules: Rules) {
    const server = rules.outer!;
    this.method = `${service}.${signal.name}`;
    this.checks = [...new Set([
      ...server.checksFor(this.method, `${service}.*`),
      ...signal.scopeGuards,
      ...rules.checksFor(signal.name),
      ...signal.ownGuards,
    ])];
    this.input = new InputPipeline(signal, this.checks.filter((check) => check instanceof Filter), rules);
    this.#steps = [
      middlewareStep([...server.middleware, ...rules.middleware]),
      ...this.checks.map((check, place) => check.step(this.input, place)),
      this.input,
      signal.concurrency,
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
    // In-process, a caller keeps its copy of the data in case it has to send it again.
    const data = this.signal.options.idempotent && invocation.peer.deliver ? structuredClone(sent) : sent;
    this.#proceed(data, invocation, invocation);
  }
}
