import type { FilterDescription } from '../../protocol/description.js';
import { ServiceError } from '../../protocol/errors.js';
import { isRecord } from '../../protocol/messages.js';
import { checkOptions } from '../../runtime/options.js';
import { adapt, type Adapted, type SchemaLike } from '../../schema/index.js';
import { merged, setOwn } from '../../schema/values.js';
import { type Handler, HandlerRunner } from '../running/handler.js';
import { type InputPipeline, invalidParams } from '../running/input-pipeline.js';
import { attempt, type Fields, type Step } from '../running/step.js';
import type { Check } from './check.js';

/** The options of `s.filter`. */
export interface FilterOptions {
  /** Markdown for the docs: whom it lets through. */
  _doc?: string;
  /**
   * The fields that its result may have. They are taken out of what a caller sends even when the filter returns none,
   * and the docs do not ask for them.
   */
  provides?: readonly string[];
}

const NO_FIELDS: Fields = {};

/** A check that sees a call's data, and may add fields to it. @internal */
export class Filter implements Check {
  readonly schema: Adapted | undefined;
  /** The fields of the caller's data that its schema reads. */
  readonly reads: string[];
  readonly provides: readonly string[];
  /** The fields that it has added to any call's data. No caller may send one that its signal does not declare. */
  readonly returned = new Set<string>();
  readonly described: FilterDescription;
  readonly #runner: HandlerRunner;

  constructor(readonly name: string, schema: SchemaLike | undefined, handler: Handler, options: FilterOptions = {}) {
    if (typeof handler !== 'function') throw new TypeError(`The filter "${name}" needs a handler`);
    checkOptions(`The filter "${name}"`, options, ['_doc', 'provides']);
    this.provides = options.provides ?? [];
    if (!isListOfNames(this.provides)) throw new TypeError(`In the filter "${name}", provides is a list`);
    this.schema = schema && adapt(schema);
    if (this.schema && !this.schema.keys) throw new TypeError(`The schema of the filter "${name}" must be an object`);
    this.reads = this.schema?.keys ?? [];
    this.described = { name, description: options._doc, fields: this.reads.length > 0 ? this.reads : undefined };
    this.#runner = new HandlerRunner(handler);
  }

  step(input: InputPipeline): Step {
    return {
      explained: [{ kind: 'filter', name: this.name }],
      before: (next) => (data, invocation, outcome, grants = NO_FIELDS) => {
        if (invocation.aborted) return outcome.fail(invocation.aborted);
        const sent = isRecord(data) ? data : NO_FIELDS;
        const unchecked = input.shownToFilters(sent);
        // `checked` is what its schema has read, and what earlier filters have granted.
        const run = (checked: Fields) => this.#runner.run(together(unchecked, checked), invocation, {
          succeed: (verdict) => {
            let more: Fields;
            try {
              more = this.#judge(verdict, unchecked, checked, grants);
            } catch (error) {
              return outcome.fail(error);
            }
            next(data, invocation, outcome, more);
          },
          fail: (error) => outcome.fail(error),
        });
        if (!this.schema) return run(grants);
        attempt(
          () => this.schema!.check(input.readableBy(this, sent, grants), invocation.settings.limits.issues),
          (read) => run(merged(read as Fields, grants)),
          { fail: (error) => outcome.fail(invalidParams(error)) },
        );
      },
    };
  }

  /** The earlier grants with its own, if it lets the call through. */
  #judge(verdict: unknown, unchecked: Fields, checked: Fields, earlier: Fields): Fields {
    if (verdict === false) throw new ServiceError(`Refused by the filter "${this.name}"`, { type: 'forbidden' });
    if (verdict == null || verdict === true) return earlier;
    // Neither an error that was not thrown nor a generator that never ran may count as consent.
    if (verdict instanceof Error) throw verdict;
    if (!isRecord(verdict) || Symbol.iterator in verdict || Symbol.asyncIterator in verdict) {
      throw new TypeError(`The filter "${this.name}" must return fields, a boolean or nothing`);
    }
    const grants = earlier === NO_FIELDS ? {} : merged(earlier, NO_FIELDS);
    for (const key of Object.keys(verdict)) {
      // In `{ ...data, user }`, the caller's own fields are not granted: they have still to be validated.
      const value = verdict[key];
      if (Object.hasOwn(unchecked, key) && !Object.hasOwn(checked, key) && Object.is(unchecked[key], value)) continue;
      // A field that the caller sent is not noted as the filter's own, or it would be taken from every later caller.
      if (!Object.hasOwn(unchecked, key)) this.returned.add(key);
      setOwn(grants, key, value);
    }
    return grants;
  }
}

function together(unchecked: Fields, checked: Fields): Fields {
  return checked === NO_FIELDS ? { ...unchecked } : merged(unchecked, checked);
}

/** @internal */
export function isListOfNames(list: unknown): boolean {
  return Array.isArray(list) && list.every((name) => typeof name === 'string');
}
