/* eslint-disable @typescript-eslint/no-explicit-any -- each step has a result of its own type */
import type { Caller, CallOptions } from '../protocol/contract.js';
import { reasonOf, ServiceError } from '../protocol/errors.js';
import { checkOptions } from '../runtime/options.js';
import { CallGroup } from './call-group.js';
import type { ClientCore } from './client-core.js';

interface Step {
  service: string;
  signal: string;
  /** The data, or a function that makes it from the earlier results. */
  data?: ((results: any[]) => unknown) | object | string | number | boolean | null;
}

/** One call of a chain, or a function that chooses it from the earlier results. */
export type ChainStep = Step | ((results: any[]) => Step | Promise<Step>);

/** A step of a chain failed. `type`, `code`, `data` and `origin` are those of its error, which is the `cause`. */
export class ChainError extends ServiceError {
  /** The index of the step that failed. */
  readonly step: number;
  /** The results of the steps before it. */
  readonly results: any[];

  /** @internal */
  constructor(cause: unknown, results: unknown[], steps: number, method: string | undefined) {
    // The message of an unexpected error stays in `cause`, because a handler may pass this one on to its caller.
    const { message, type, code, data, origin } = cause instanceof ServiceError
      ? cause
      : new ServiceError('it could not be made from the earlier results', { type: 'internal' });
    const place = `Step ${results.length + 1} of ${steps}${method ? ` (${method})` : ''}`;
    super(`${place} failed: ${reasonOf(message)}`, { type, code, data, cause });
    this.origin = origin;
    this.mayHaveRun = results.length > 0 || (cause instanceof ServiceError && cause.mayHaveRun === true);
    this.step = results.length;
    this.results = results;
  }
}

/** @internal */
export async function runChain(
  caller: Caller,
  core: ClientCore,
  steps: readonly ChainStep[],
  options: CallOptions | undefined,
): Promise<unknown[]> {
  if (!Array.isArray(steps)) throw new TypeError('A chain is a list of steps: [{ service, signal, data }]');
  // A mistake in a late step is found before the early ones have had their effects.
  for (const step of steps) if (typeof step !== 'function') checked(step);
  const group = new CallGroup('chain', core, options);
  const results: unknown[] = [];
  for (const step of steps as readonly ChainStep[]) {
    let method: string | undefined;
    try {
      const { service, signal, data } = typeof step === 'function'
        ? checked(await group.wait(() => step([...results])))
        : step;
      method = `${service}.${signal}`;
      const sent: unknown = typeof data === 'function' ? await group.wait(() => data([...results])) : data;
      results.push(await caller.remote(service, signal, sent, group.optionsNow()));
    } catch (error) {
      throw new ChainError(error, results, steps.length, method);
    }
  }
  return results;
}

function checked(step: Step): Step {
  checkOptions('A step of a chain', step, ['service', 'signal', 'data']);
  if (typeof step.service === 'string' && typeof step.signal === 'string') return step;
  throw new TypeError('A step of a chain needs a service and a signal');
}
