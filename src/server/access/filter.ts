import { ServiceError } from '../../protocol/errors.js';
import { isRecord } from '../../protocol/messages.js';
import { checkOptions } from '../../runtime/options.js';
import { adapt, type Adapted, type SchemaLike } from '../../schema/index.js';
import { type Handler, promiseOfHandler } from '../running/handler.js';
import type { Invocation } from '../running/invocation.js';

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

type Fields = Record<string, unknown>;

/** A check that a call must pass before its data is validated. @internal */
export class Filter {
  readonly schema: Adapted | undefined;
  /** The fields of the caller's data that its schema reads. */
  readonly reads: string[];
  /** The fields that it is declared to provide, or has ever returned. */
  readonly provides: Set<string>;

  constructor(
    readonly name: string,
    schema: SchemaLike | undefined,
    readonly handler: Handler,
    readonly options: FilterOptions = {},
  ) {
    if (typeof handler !== 'function') throw new TypeError(`The filter "${name}" needs a handler`);
    checkOptions(`The filter "${name}"`, options, ['_doc', 'provides']);
    if (!isListOfNames(options.provides ?? [])) throw new TypeError(`In the filter "${name}", provides is a list`);
    this.schema = schema && adapt(schema);
    if (this.schema && !this.schema.keys) throw new TypeError(`The schema of the filter "${name}" must be an object`);
    this.reads = this.schema?.keys ?? [];
    this.provides = new Set(options.provides);
  }

  /** Whether this field has to come from it. One that it reads and hands back is the caller's, unless declared. */
  isSourceOf(key: string): boolean {
    return this.provides.has(key) && (!this.reads.includes(key) || Boolean(this.options.provides?.includes(key)));
  }

  /** The caller's fields that its schema reads, converted. Throws a `ValidationError`. */
  async read(data: Fields, maxIssues: number): Promise<Fields> {
    const fields = Object.fromEntries(Object.entries(data).filter(([key]) => this.reads.includes(key)));
    return (await this.schema?.check(fields, maxIssues) ?? {}) as Fields;
  }

  /** Resolves to the fields that it grants. `checked` is what its schema read, and what earlier filters granted. */
  async run(unchecked: Fields, checked: Fields, invocation: Invocation): Promise<Fields> {
    const verdict = await promiseOfHandler(this.handler, { ...unchecked, ...checked }, invocation);
    if (verdict === false) throw new ServiceError(`Refused by the filter "${this.name}"`, { type: 'forbidden' });
    if (verdict == null || verdict === true) return {};
    // Neither an error that was not thrown nor a generator that never ran may count as consent.
    if (verdict instanceof Error) throw verdict;
    if (!isRecord(verdict) || Symbol.iterator in verdict || Symbol.asyncIterator in verdict) {
      throw new TypeError(`The filter "${this.name}" must return fields, a boolean or nothing`);
    }
    // In `{ ...data, user }`, the caller's own fields are not granted: they have still to be validated.
    const isEcho = (key: string) => (
      Object.hasOwn(unchecked, key) && !Object.hasOwn(checked, key) && Object.is(unchecked[key], verdict[key]));
    const granted = Object.entries(verdict).filter(([key]) => !isEcho(key));
    for (const [key] of granted) this.provides.add(key);
    return Object.fromEntries(granted);
  }
}

/** @internal */
export function isListOfNames(list: unknown): boolean {
  return Array.isArray(list) && list.every((name) => typeof name === 'string');
}
