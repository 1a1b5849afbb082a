import { type ApiDescription, splitMethod } from '../../protocol/description.js';
import { schema } from '../../schema/index.js';
import type { Check } from '../access/check.js';
import type { Exposure } from '../access/exposure.js';
import { Filter } from '../access/filter.js';
import { Rules } from '../declaring/rules.js';
import { Signal } from '../declaring/signal.js';
import { Demand } from '../load/scheduler.js';
import { InputPipeline } from './input-pipeline.js';
import type { Invocation } from './invocation.js';
import { middlewareStep } from './middleware-step.js';
import type { Outcome, Proceed } from './step.js';

/** How a server reaches the services that it exposes and does not host. src/app makes it from a client. @internal */
export interface Forwarder {
  reaches(service: string, exposure: Exposure): boolean;
  forward(service: string, data: unknown, invocation: Invocation, outcome: Outcome): void;
  /** What the caller's listener exposes, of the server's `own` description and those of its backends. */
  describe(
    own: ApiDescription,
    invocation: Invocation,
    isHosted: (service: string) => boolean,
  ): Promise<ApiDescription>;
}

/** The way of a call that is handed on: only the server's middleware and policy. Its data goes on as it came. */
export class ForwardedRoute {
  readonly demand = new Demand();
  readonly #proceed: Proceed;

  constructor(readonly service: string, name: string, server: Rules, forwarder: Forwarder) {
    const checks = serverChecksOf(`${service}.${name}`, server);
    const anyData = new Signal(name, schema.Any({ opt: true }), () => {}, {}, []);
    const filters = checks.filter((check) => check instanceof Filter);
    const input = new InputPipeline(anyData, filters, new Rules(() => {}, server));
    const last: Proceed = (data, invocation, outcome) => forwarder.forward(service, data, invocation, outcome);
    this.#proceed = [middlewareStep(server.middleware), ...checks.map((check, place) => check.step(input, place))]
      .reduceRight((next, step) => step.before(next), last);
  }

  run(invocation: Invocation, data: unknown): void {
    invocation.isForwarded = true;
    this.#proceed(data, invocation, invocation);
  }

  /** Only the backend knows which fields the values of an array fill, so several stay as they are. */
  dataOf(params: unknown, invocation: Invocation): unknown {
    if (!Array.isArray(params)) return params;
    invocation.isPositional = params.length !== 1;
    return invocation.isPositional ? params : params[0];
  }
}

/** Shows the server's own checks on the signals that it hands on, before those of their backends. @internal */
export function withServerPolicy(
  description: ApiDescription,
  server: Rules,
  isHosted: (service: string) => boolean,
): ApiDescription {
  const methods = description.methods.map((signal) => {
    const checks = isHosted(splitMethod(signal.name)[0]) ? [] : serverChecksOf(signal.name, server);
    const policy = [...checks.map((check) => check.described), ...signal['x-policy'] ?? []];
    return checks.length > 0 ? { ...signal, 'x-policy': policy } : signal;
  });
  return { ...description, methods };
}

function serverChecksOf(method: string, server: Rules): Check[] {
  return [...new Set(server.checksFor(method, `${splitMethod(method)[0]}.*`))];
}
