import { isRecord } from '../../protocol/messages.js';
import { type Issue, ValidationError } from '../../schema/index.js';
import type { Filter } from '../access/filter.js';
import type { Rules, Word } from '../declaring/rules.js';
import type { Signal } from '../declaring/signal.js';
import type { Invocation } from './invocation.js';

type Fields = Record<string, unknown>;

/** The words that `s.fields` built a schema from, which that schema checks by itself. */
export const builtFrom = new WeakMap<object, Word[]>();

/** The caller's data is invalid. A `ValidationError` from the code of a filter is not the caller's fault. */
export class Invalid {
  constructor(readonly error: ValidationError, readonly hasPassedPolicy = true) {}
}

/** Turns what a caller sent into a handler's data: through the policy, the vocabulary and the signal's schema. */
export class InputPipeline {
  readonly filters: Filter[];
  readonly words: Word[];
  /** The fields that a caller may send in an array, in order. Undefined unless the data is an object. */
  readonly keys: string[] | undefined;
  /** The signal's schema is all there is to it, and it answers at once. */
  readonly isPlain: boolean;
  readonly #signal: Signal;
  /** Fields that the signal does not declare, and that some filter does, even one that does not run here. */
  readonly #reserved: string[];
  /** Fields that filters or the pattern read, and that the signal's schema is not to see. */
  readonly #passing: string[];

  constructor(service: string, signal: Signal, rules: Rules) {
    const server = rules.outer!;
    const { keys, isAsync, isOpen } = signal.schema;
    const own = builtFrom.get(signal.declared) ?? [];
    const serverFilters = server.filtersFor(`${service}.${signal.name}`, `${service}.*`);
    this.filters = [...new Set([...serverFilters, ...rules.filtersFor(signal.name)])];
    this.words = [...server.words.values(), ...rules.words.values()]
      .filter((word) => (keys?.includes(word.name) ?? true) && !own.includes(word));
    const reads = this.filters.flatMap((filter) => filter.reads);
    const matched = keys && !isOpen ? Object.keys(signal.pattern ?? {}).map((path) => path.split('.')[0]) : [];
    this.#passing = [...reads, ...matched].filter((key) => !keys?.includes(key));
    const provided = this.filters.flatMap((filter) => filter.options.provides ?? []);
    const asked = keys?.filter((key) => !provided.includes(signal.schema.renames[key] ?? key));
    const askedByFilters = this.filters.flatMap((filter) => (
      filter.reads.filter((key) => !provided.includes(key) || filter.options.provides?.includes(key))));
    this.keys = asked && [...new Set([...asked, ...askedByFilters])];
    this.isPlain = !isAsync && this.filters.length + this.words.length + this.#passing.length === 0;
    this.#signal = signal;
    const everyFilter = this.filters.length > 0 ? [...server.filters.values(), ...rules.filters.values()] : [];
    this.#reserved = everyFilter.filter((filter) => !this.filters.includes(filter))
      .flatMap((filter) => filter.options.provides ?? []).filter((key) => !keys?.includes(key));
  }

  /** Rejects with `Invalid`, or with whatever stopped the call. */
  async take(sent: unknown, invocation: Invocation): Promise<unknown> {
    const { issues: maxIssues } = invocation.settings.limits;
    const { schema } = this.#signal;
    const grants = this.filters.length > 0 ? await this.#filter(isRecord(sent) ? sent : {}, invocation) : {};
    if (!isRecord(sent)) return withFields(await blamingCaller(() => schema.check(sent, maxIssues)), grants);

    const innerName = (key: string) => schema.renames[key] ?? key;
    const fields = without(sent, (key) => this.#passing.includes(key) || this.#isGrantable(innerName(key)));
    const meanings = await blamingCaller(() => this.#applyVocabulary(fields, maxIssues));
    // A granted field that the schema declares has to satisfy it.
    const declared = (schema.keys ?? []).filter((key) => Object.hasOwn(grants, innerName(key)));
    const whole = { ...fields, ...Object.fromEntries(declared.map((key) => [key, grants[innerName(key)]])) };
    const data = await blamingCaller(() => schema.check(whole, maxIssues));
    const converted = Object.fromEntries(meanings.map(([key, value]) => [innerName(key), value]));
    return withFields(data, { ...converted, ...grants });
  }

  async #filter(sent: Fields, invocation: Invocation): Promise<Fields> {
    // A field that nothing declares may be one that a filter provides, but has not yet been seen to.
    const isUndeclared = (key: string) => this.keys !== undefined && !this.keys.includes(key);
    const shown = without(sent, (key) => isUndeclared(key) || this.#isGrantable(key));
    let grants: Fields = {};
    for (const filter of this.filters) {
      if (invocation.aborted) throw invocation.aborted;
      const readable = without(sent, (key) => (
        this.#reserved.includes(key) || this.filters.some((other) => other !== filter && other.isSourceOf(key))));
      const read = await filter.read({ ...readable, ...grants }, invocation.settings.limits.issues).catch((error) => {
        throw error instanceof ValidationError ? new Invalid(error, false) : error;
      });
      grants = { ...grants, ...await filter.run(shown, { ...read, ...grants }, invocation) };
    }
    return grants;
  }

  #isGrantable(key: string): boolean {
    return this.#reserved.includes(key) || this.filters.some((filter) => filter.provides.has(key));
  }

  async #applyVocabulary(fields: Fields, maxIssues: number): Promise<[string, unknown][]> {
    const meanings: [string, unknown][] = [];
    const issues: Issue[] = [];
    for (const { name, schema } of this.words) {
      if (!Object.hasOwn(fields, name) || fields[name] == null) continue;
      try {
        meanings.push([name, await schema.check(fields[name], maxIssues)]);
      } catch (error) {
        if (!(error instanceof ValidationError)) throw error;
        issues.push(...error.issues.map(({ path, message }) => ({ path: [name, ...path], message })));
      }
    }
    if (issues.length > 0) throw new ValidationError(issues.slice(0, maxIssues));
    return meanings;
  }
}

export function blameCaller(error: unknown): unknown {
  return error instanceof ValidationError ? new Invalid(error) : error;
}

async function blamingCaller<Value>(check: () => Value): Promise<Awaited<Value>> {
  try {
    return await check();
  } catch (error) {
    throw blameCaller(error);
  }
}

function without(fields: Fields, isDropped: (key: string) => boolean): Fields {
  return Object.fromEntries(Object.entries(fields).filter(([key]) => !isDropped(key)));
}

/** A schema may have made an instance of a class, which stays one. */
function withFields(data: unknown, fields: Fields): unknown {
  if (Object.keys(fields).length === 0) return data;
  if (data == null) return fields;
  return isRecord(data) ? Object.setPrototypeOf({ ...data, ...fields }, Object.getPrototypeOf(data)) : data;
}
