import { isRecord } from '../../protocol/messages.js';
import { checkMiddleware, type Middleware } from '../../runtime/middleware.js';
import { checkOptions } from '../../runtime/options.js';
import { adapt, type Adapted, type SchemaLike } from '../../schema/index.js';
import type { Check } from '../access/check.js';
import { Filter, type FilterOptions, isListOfNames } from '../access/filter.js';
import { checksOf, isGuard } from '../access/guard.js';
import type { Guard } from '../access/guard-types.js';
import type { Handler } from '../running/handler.js';

/**
 * Guards, and filters by name, that calls must pass: those of every signal and event, of those in `only`, or of
 * all but those in `except`. On a server, names are `service.signal` or `service.*`.
 */
export interface PolicyRule {
  filters: readonly (string | Guard)[];
  only?: readonly string[];
  except?: readonly string[];
}

/** What a field's name means. @internal */
export interface Word {
  name: string;
  declared: SchemaLike;
  schema: Adapted;
}

/** What a server, or one service, says once for all its signals: middleware, policy and vocabulary. @internal */
export class Rules {
  readonly middleware: Middleware[] = [];
  readonly filters = new Map<string, Filter>();
  readonly policy: PolicyRule[] = [];
  readonly words = new Map<string, Word>();

  /** A service's rules have the server's as `outer`, and may name its filters. */
  constructor(private readonly changed: () => void, readonly outer?: Rules) {}

  use(middleware: Middleware): void {
    this.middleware.push(checkMiddleware(middleware));
    this.changed();
  }

  addFilter(name: string, ...rest: unknown[]): void {
    // An ArkType schema is a function too.
    const hasSchema = typeof rest[1] === 'function' || typeof rest[0] !== 'function';
    const given = hasSchema ? rest : [undefined, ...rest];
    const [schema, handler, options] = given as [SchemaLike, Handler, FilterOptions];
    if (typeof name !== 'string' || name === '') throw new TypeError('Each filter needs a name');
    if (this.filters.has(name)) throw new Error(`The filter "${name}" is declared twice`);
    this.filters.set(name, new Filter(name, schema, handler, options));
    this.changed();
  }

  addPolicy(rules: readonly PolicyRule[]): void {
    if (!Array.isArray(rules)) throw new TypeError('A policy is a list of rules: [{ filters, only, except }]');
    for (const rule of rules as readonly PolicyRule[]) {
      checkOptions('A policy rule', rule, ['filters', 'only', 'except']);
      const named = Array.isArray(rule.filters) && rule.filters.filter((each) => !isGuard(each));
      if (![named, rule.only ?? [], rule.except ?? []].every(isListOfNames)) {
        throw new TypeError('In a policy rule, filters, only and except are lists of names; filters may have guards');
      }
    }
    this.policy.push(...rules.map(({ filters, only, except }) => (
      { filters: [...filters], only: only && [...only], except: except && [...except] })));
    this.changed();
  }

  addWords(words: Record<string, SchemaLike>): void {
    if (!isRecord(words)) throw new TypeError('A vocabulary is an object: { fieldName: schema }');
    for (const [name, declared] of Object.entries(words)) {
      if (this.words.has(name)) throw new Error(`The vocabulary already has "${name}"`);
      this.words.set(name, { name, declared, schema: adapt(declared) });
    }
    this.changed();
  }

  /** The checks that apply to a signal known by any of `names`, in order. Throws if a filter is not declared. */
  checksFor(...names: string[]): Check[] {
    const isListed = (list: readonly string[]) => names.some((name) => list.includes(name));
    return this.policy
      .filter(({ only, except = [] }) => (!only || isListed(only)) && !isListed(except))
      .flatMap((rule) => rule.filters.flatMap((named) => this.#checks(named)));
  }

  /** Throws if the policy names an unknown filter, or a signal that `exists` denies. */
  verify(exists: (name: string) => boolean): void {
    for (const { filters, only = [], except = [] } of this.policy) {
      filters.forEach((named) => this.#checks(named));
      const unknown = [...only, ...except].find((name) => !exists(name));
      if (unknown !== undefined) throw new Error(`The policy names the signal "${unknown}", which does not exist`);
    }
  }

  #checks(name: string | Guard): Check[] {
    if (typeof name !== 'string') return checksOf(name);
    const filter = this.filters.get(name) ?? this.outer?.filters.get(name);
    if (!filter) throw new Error(`The policy names the filter "${name}", which is not declared`);
    return [filter];
  }
}
