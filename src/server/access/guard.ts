import type { FilterDescription } from '../../protocol/description.js';
import { ServiceError } from '../../protocol/errors.js';
import { isRecord } from '../../protocol/messages.js';
import { NAME, OBJECT, TEXT } from '../../runtime/option-kinds.js';
import { checkOptions, type Kind } from '../../runtime/options.js';
import { setOwn } from '../../schema/values.js';
import type { Call } from '../declaring/call-types.js';
import { isThenable } from '../running/handler.js';
import type { Invocation } from '../running/invocation.js';
import type { Fields, Step } from '../running/step.js';
import type { Check } from './check.js';
import type { Guard, GuardOptions, MakeGuard } from './guard-types.js';

/** Where a guard keeps its checks. A guard from another copy of the package has them there too. */
const CHECKS = Symbol.for('signalyard.guard.1');

const REFUSALS = ['unauthorized', 'forbidden', 'not_found', 'overloaded'];
const OPTIONS: Record<keyof GuardOptions, Kind> = {
  _doc: TEXT,
  refuseAs: [`one of ${REFUSALS.join(', ')}`, (value) => REFUSALS.includes(value as string)],
  reads: OBJECT,
};
const READS: Record<string, Kind> = { bearer: ['true', (value) => value === true], cookie: NAME, meta: NAME };

/**
 * Makes a guard. `check` lets a call through by returning `true`, or an object whose fields join `call.context`.
 * Anything else refuses the call.
 */
export const guard = ((name: string, check: (call: Call) => unknown, options?: GuardOptions) => (
  guardOf([new GuardCheck(name, check, 'unauthorized', options)]))) as MakeGuard;

/** The checks of one guard or a list of them, in order. Throws for anything else. @internal */
export function checksOf(guards: unknown): Check[] {
  return [guards].flat().flatMap((each) => {
    if (isGuard(each)) return Reflect.get(each, CHECKS) as Check[];
    throw new TypeError(`Expected a guard, as guard(name, check) makes it, not ${each === null ? null : typeof each}`);
  });
}

/** @internal */
export function isGuard(value: unknown): value is Guard {
  return isRecord(value) && CHECKS in value;
}

function guardOf(checks: GuardCheck[]): object {
  return Object.freeze({
    [CHECKS]: checks,
    name: checks.at(-1)!.described.name,
    and: (name: string, check: (call: Call) => unknown, options?: GuardOptions) => (
      guardOf([...checks, new GuardCheck(name, check, 'forbidden', options)])),
  });
}

class GuardCheck implements Check {
  readonly described: FilterDescription;
  readonly #check: (call: Call) => unknown;

  constructor(name: string, check: (call: Call) => unknown, usualRefusal: string, options: GuardOptions = {}) {
    if (typeof name !== 'string' || name === '') throw new TypeError('Each guard needs a name');
    if (typeof check !== 'function') throw new TypeError(`The guard "${name}" needs a function`);
    checkOptions(`The guard "${name}"`, options, OPTIONS);
    const { _doc: description, refuseAs: refusal = usualRefusal, reads } = options;
    if (reads) checkOptions(`In the guard "${name}", reads`, reads, READS);
    this.described = { name, description, kind: 'guard', refusal, reads: reads && { ...reads } };
    this.#check = check;
  }

  step(_input: unknown, place: number): Step {
    return {
      explained: [{ kind: 'guard', name: this.described.name }],
      before: (next) => (data, invocation, outcome, grants) => {
        if (invocation.aborted) return outcome.fail(invocation.aborted);
        const verdict = ((invocation.verdicts ??= [])[place] ??= this.#verdictOn(invocation));
        if (verdict === true) next(data, invocation, outcome, grants);
        else verdict.then(() => next(data, invocation, outcome, grants), (error) => outcome.fail(error));
      },
    };
  }

  #verdictOn(invocation: Invocation): true | Promise<void> {
    try {
      return this.#run(invocation) ?? true;
    } catch (error) {
      return Promise.reject(error);
    }
  }

  #run(invocation: Invocation): Promise<void> | undefined {
    const check = this.#check;
    const verdict = check(invocation.call);
    if (isThenable(verdict)) return Promise.resolve(verdict).then((late) => this.#judge(late, invocation));
    this.#judge(verdict, invocation);
  }

  #judge(verdict: unknown, { context }: Invocation): void {
    if (verdict === true) return;
    if (verdict instanceof ServiceError) throw verdict;
    if (!isFields(verdict)) {
      const { name, refusal: type } = this.described;
      throw new ServiceError(`Refused by the guard "${name}"`, { type });
    }
    for (const key of Object.keys(verdict)) setOwn(context, key, verdict[key]);
  }
}

/**
 * An empty list of rows, an error that was not thrown and a generator that never ran are objects too, but must not let
 * a call through.
 */
function isFields(verdict: unknown): verdict is Fields {
  if (!isRecord(verdict) || Object.prototype.toString.call(verdict) !== '[object Object]') return false;
  return !(verdict instanceof Error || Symbol.iterator in verdict || Symbol.asyncIterator in verdict);
}
