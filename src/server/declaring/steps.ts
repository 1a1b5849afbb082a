import { ServiceError } from '../../protocol/errors.js';
import { isRecord } from '../../protocol/messages.js';
import { checkOptions } from '../../runtime/options.js';
import type { Call } from './call-types.js';

/** What the stages of one call share: the call's `data`, and the fields of each object that a stage has returned. */
// eslint-disable-next-line @typescript-eslint/no-explicit-any -- stages add what they like
export type StepContext<Data> = { data: Data } & Record<string, any>;

type Stage<Data, Result = unknown> = (context: StepContext<Data>, call: Call) => Result;

/** The stages of a handler, in the order in which they run. */
export interface Stages<Data, Result> {
  /** A falsy result fails the call as `unauthorized`. */
  authorized?: Stage<Data>;
  /** A falsy result fails the call as `not_found`. */
  exists?: Stage<Data>;
  /** A truthy result fails the call as `forbidden`. */
  forbidden?: Stage<Data>;
  update?: Stage<Data>;
  /** Gives the answer, which is `null` without it. */
  response?: Stage<Data, Result>;
}

const REFUSING_STAGES = [
  { stage: 'authorized', passes: true, type: 'unauthorized', message: 'Not authorized' },
  { stage: 'exists', passes: true, type: 'not_found', message: 'Not found' },
  { stage: 'forbidden', passes: false, type: 'forbidden', message: 'Forbidden' },
] as const;

const ORDER = ['authorized', 'exists', 'forbidden', 'update', 'response'] as const;

/** Builds a handler from optional stages, each of which may be async. */
export function steps<Data, Result = null>(
  stages: Stages<Data, Result>,
): (data: Data, call: Call) => Promise<Awaited<Result>> {
  checkOptions('steps', stages, ORDER);
  const names = ORDER.filter((name) => stages[name] !== undefined);
  const stray = names.find((name) => typeof stages[name] !== 'function');
  if (stray) throw new TypeError(`The step "${stray}" must be a function`);

  const handler = async (data: Data, call: Call): Promise<Awaited<Result>> => {
    let context: StepContext<Data> = { data };
    for (const name of names) {
      call.abortSignal.throwIfAborted();
      const result = await stages[name]!(context, call);
      if (name === 'response') return result as Awaited<Result>;
      const rule = REFUSING_STAGES.find(({ stage }) => stage === name);
      if (rule && Boolean(result) !== rule.passes) throw new ServiceError(rule.message, { type: rule.type });
      if (isRecord(result)) context = { ...context, ...result };
    }
    return null as Awaited<Result>;
  };
  const errors = REFUSING_STAGES.filter(({ stage }) => names.includes(stage));
  return Object.assign(handler, { [STAGES]: { names, errors } });
}

const STAGES = Symbol.for('signalyard.stages');

/** The stages of a handler that `steps` built, and the errors that they fail with. @internal */
export function stagesOf(handler: object): { names: string[]; errors: { type: string; message: string }[] } {
  return Reflect.get(handler, STAGES) ?? { names: [], errors: [] };
}
