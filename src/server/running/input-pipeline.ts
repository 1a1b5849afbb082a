import { ServiceError } from '../../protocol/errors.js';
import { isRecord } from '../../protocol/messages.js';
import { andThen } from '../../runtime/tick.js';
import { ValidationError } from '../../schema/index.js';
import { remember, setOwn } from '../../schema/values.js';
import type { Filter } from '../access/filter.js';
import type { Rules, Word } from '../declaring/rules.js';
import type { Signal } from '../declaring/signal.js';
import type { Invocation } from './invocation.js';
import type { Fields, Outcome, Proceed, Step } from './step.js';
import { checkWithWords, withFields } from './vocabulary.js';

/** The words that `s.fields` built a schema from, which that schema checks by itself. */
export const builtFrom = new WeakMap<object, Word[]>();

/** Turns what a caller sent into a handler's data, and decides which fields are not the caller's to send. */
export class InputPipeline implements Step {
  readonly words: Word[];
  /** The fields that a caller may send in an array, in order. Undefined unless the data is an object. */
  readonly keys: string[] | undefined;
  readonly #signal: Signal;
  /** The signal's own fields: from the name that its handler knows one by, to its names on the wire. */
  readonly #declared = new Map<string, string[]>();
  readonly #renames: Map<string, string>;
  /** Fields that the signal does not declare, and that a filter which does not run here provides. */
  readonly #reserved: Set<string>;
  /** Fields that filters or the pattern read, and that the signal's schema is not to see. */
  readonly #passing: Set<string>;

  constructor(signal: Signal, readonly filters: Filter[], rules: Rules) {
    const server = rules.outer!;
    const { keys, isOpen } = signal.schema;
    const own = builtFrom.get(signal.declared) ?? [];
    this.#signal = signal;
    this.#renames = new Map(Object.entries(signal.schema.renames));
    this.words = [...server.words.values(), ...rules.words.values()]
      .filter((word) => (keys?.includes(word.name) ?? true) && !own.includes(word));

    const matched = keys && !isOpen ? Object.keys(signal.pattern ?? {}).map((path) => path.split('.')[0]) : [];
    const isUndeclared = (key: string) => !keys?.includes(key);
    this.#passing = new Set([...filters.flatMap(({ reads }) => reads), ...matched].filter(isUndeclared));
    for (const key of keys ?? []) remember(this.#declared, this.#innerName(key), () => []).push(key);
    const elsewhere = filters.length > 0 ? [...server.filters.values(), ...rules.filters.values()] : [];
    this.#reserved = new Set(elsewhere
      .filter((filter) => !filters.includes(filter)).flatMap(({ provides }) => provides).filter(isUndeclared));

    const provided = filters.flatMap(({ provides }) => provides);
    const asked = keys?.filter((key) => !provided.includes(this.#innerName(key)));
    const askedByFilters = filters.flatMap(({ reads, provides }) => (
      reads.filter((key) => !provided.includes(key) || provides.includes(key))));
    this.keys = asked && [...new Set([...asked, ...askedByFilters])];
  }

  get explained(): Step['explained'] {
    return [...this.words.map(({ name }) => ({ kind: 'vocabulary' as const, name })), { kind: 'validation' }];
  }

  before(next: Proceed): Proceed {
    return (sent, invocation, outcome, grants) => {
      let data: unknown;
      try {
        data = this.#take(sent, grants, invocation.settings.limits.issues);
      } catch (error) {
        return this.#reject(error, invocation, outcome);
      }
      if (!(data instanceof Promise)) return next(data, invocation, outcome);
      data.then((late) => next(late, invocation, outcome), (error) => this.#reject(error, invocation, outcome));
    };
  }

  /** A field that nothing declares is left out, since it may be one that a filter provides but has not yet returned. */
  shownToFilters(sent: Fields): Fields {
    return without(sent, (key) => this.keys?.includes(key) === false || this.#isGrantable(key));
  }

  /** The fields for a filter's own schema. One that another filter is the source of never comes from the caller. */
  readableBy(filter: Filter, sent: Fields, grants: Fields): Fields {
    const isFromOther = (key: string) => this.#reserved.has(key) || this.filters.some((other) => other !== filter
      && (other.provides.includes(key) || (this.#wasReturned(other, key) && !other.reads.includes(key))));
    const fields: Fields = {};
    for (const key of filter.reads) {
      if (Object.hasOwn(grants, key)) setOwn(fields, key, grants[key]);
      else if (Object.hasOwn(sent, key) && !isFromOther(key)) setOwn(fields, key, sent[key]);
    }
    return fields;
  }

  #take(sent: unknown, grants: Fields | undefined, maxIssues: number): unknown {
    const { schema } = this.#signal;
    const given = isRecord(sent) && (grants || this.#passing.size > 0) ? this.#forSchema(sent, grants ?? {}) : sent;
    const data = isRecord(given) && this.words.length > 0
      ? checkWithWords(given, schema, this.words.filter(({ name }) => !this.#isGranted(name, grants)), maxIssues)
      : schema.check(given, maxIssues);
    return grants ? andThen(data, (checked) => withFields(checked, grants)) : data;
  }

  /** A granted field that the schema declares has to satisfy it. */
  #forSchema(sent: Fields, grants: Fields): Fields {
    const fields = without(sent, (key) => {
      const name = this.#innerName(key);
      return this.#passing.has(key) || Object.hasOwn(grants, name) || this.#isGrantable(name);
    });
    for (const name of Object.keys(grants)) {
      for (const key of this.#declared.get(name) ?? []) setOwn(fields, key, grants[name]);
    }
    return fields;
  }

  #reject(error: unknown, invocation: Invocation, outcome: Outcome): void {
    const { onInvalid } = this.#signal;
    if (onInvalid && error instanceof ValidationError) onInvalid.run(error, invocation, outcome);
    else outcome.fail(invalidParams(error));
  }

  #innerName(key: string): string {
    return this.#renames.get(key) ?? key;
  }

  #isGranted(key: string, grants: Fields | undefined): boolean {
    return grants !== undefined && Object.hasOwn(grants, this.#innerName(key));
  }

  #isGrantable(key: string): boolean {
    return this.#reserved.has(key)
      || this.filters.some((filter) => filter.provides.includes(key) || this.#wasReturned(filter, key));
  }

  /**
   * Whether the filter has returned this field for any call. A field that the signal declares never counts, or one call
   * could have it taken from later callers.
   */
  #wasReturned(filter: Filter, key: string): boolean {
    return filter.returned.has(key) && !this.#declared.has(key);
  }
}

/** The caller's error for what a schema threw. Any other is the server's fault, and stays as it is. */
export function invalidParams(error: unknown): unknown {
  if (!(error instanceof ValidationError)) return error;
  return new ServiceError(error.message, { type: 'invalid_params', data: { issues: error.issues } });
}

function without(fields: Fields, isDropped: (key: string) => boolean): Fields {
  const keys = Object.keys(fields);
  if (!keys.some(isDropped)) return { ...fields };
  const kept: Fields = {};
  for (const key of keys) if (!isDropped(key)) setOwn(kept, key, fields[key]);
  return kept;
}
