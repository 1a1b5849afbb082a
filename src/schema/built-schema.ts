import { withCommonOptions } from './common-options.js';
import type { StandardConverter, StandardResult } from './foreign/standard-schema.js';
import { documentOf, type Side } from './json-schema/definitions.js';
import { toDraft2020, type JsonSchema } from './json-schema/subschemas.js';
import { readOptions, type CommonOptions, type OptionTable } from './options.js';
import { Report } from './report.js';
import { keysOf, RULE, type Field, type Rule } from './rule.js';
import { OBJECT_OPTIONS, objectRule } from './types/object.js';
import { anyRule } from './types/simple.js';
import { ValidationError } from './validation-error.js';

const MAX_ISSUES = 100;

type Callback = (error: unknown, value?: unknown) => void;

/** A type with everything settled but its options. */
export interface Recipe {
  name: string;
  options?: OptionTable;
  rule(options: never): Rule;
}

/** What the builders return. Users know it by the `Schema` interface, which adds the types. */
export class BuiltSchema {
  readonly #rule: Rule;
  readonly #recipe: Recipe;
  readonly #options: CommonOptions;

  constructor(recipe: Recipe, options?: unknown, inherited?: CommonOptions) {
    this.#recipe = recipe;
    this.#options = { ...inherited, ...readOptions(recipe.name, recipe.options ?? {}, options) };
    this.#rule = withCommonOptions(recipe.name, recipe.rule(this.#options as never), this.#options);
  }

  // These two are bound, so that they can be passed around, or spread into a custom type.
  readonly validate = (value: unknown, second?: unknown, third?: unknown): unknown => {
    // ht-schema takes a name for the value before the callback.
    const callback = typeof second === 'function' ? second : third;
    if (typeof callback === 'function') return this.#validateFor(callback as Callback, value);
    const report = new Report(MAX_ISSUES);
    return conclude(this.#rule.check(value, report), report);
  };

  readonly document = (side: Side = 'input'): JsonSchema => documentOf(this.#rule, side);

  get [RULE](): Rule {
    return this.#rule;
  }

  /** The list also has each field's schema under its name, as ht-schema's has, unless every array has that member. */
  get keys(): string[] | undefined {
    const keys = keysOf(this.#rule);
    for (const field of this.#rule.shape?.()?.fields ?? []) {
      const get = () => new BuiltSchema({ name: 'Field', rule: () => field.rule });
      const free = namesOf(field).filter((name) => !(name in keys!) && !/^\d+$/.test(name));
      for (const name of free) Object.defineProperty(keys, name, { get });
    }
    return keys;
  }

  clone(change?: unknown, ...more: unknown[]): BuiltSchema {
    const copy = Array.isArray(change) ? this.#pick(change) : new BuiltSchema(this.#recipe, change, this.#options);
    return more.length > 0 ? copy.clone(...more) : copy;
  }

  comment(text: string): BuiltSchema {
    return this.clone({ _doc: text });
  }

  get '~standard'(): object {
    const convert = (side: Side): StandardConverter[Side] => ({ target }) => {
      if (target === 'draft-07') return this.document(side);
      if (target === 'draft-2020-12') return toDraft2020(this.document(side));
      throw new Error(`The JSON Schema target must be draft-07 or draft-2020-12, not ${target}.`);
    };
    const validate = (value: unknown): StandardResult<unknown> => {
      const report = new Report(MAX_ISSUES);
      const converted = this.#rule.check(value, report);
      return report.count === 0 ? { value: converted } : { issues: report.issues };
    };
    const jsonSchema = { input: convert('input'), output: convert('output') };
    return { version: 1, vendor: 'signalyard', validate, jsonSchema };
  }

  #validateFor(callback: Callback, value: unknown): void {
    try {
      const converted = this.validate(value);
      queueMicrotask(() => callback(null, converted));
    } catch (error) {
      queueMicrotask(() => callback(error));
    }
  }

  /** The default and the example are left behind: they were written for the whole object. */
  #pick(names: string[]): BuiltSchema {
    const shape = this.#rule.shape?.();
    if (!shape) throw new TypeError(`${this.#recipe.name} has no fields to choose from.`);
    const unknown = names.find((name) => !shape.fields.some((field) => namesOf(field).includes(name)));
    if (unknown !== undefined) {
      throw new TypeError(`There is no field "${unknown}" to clone. The fields are ${this.keys!.join(', ')}.`);
    }
    const fields = shape.fields.filter((field) => namesOf(field).some((name) => names.includes(name)));
    // Being open stays an option, not a part of the shape, so that a later clone can turn it off.
    const isOpen = shape.others === anyRule;
    const picked = { fields, others: isOpen ? undefined : shape.others };
    const recipe: Recipe = { name: 'Object', options: OBJECT_OPTIONS, rule: (own) => objectRule(picked, own) };
    const { default: _default, example: _example, ...kept } = this.#options;
    return new BuiltSchema(recipe, { ...kept, strict: !isOpen });
  }
}

/** ht-schema knows a renamed field only by its whole key. */
function namesOf({ wire, inner }: Field): string[] {
  return wire === inner ? [wire] : [wire, `${wire} as ${inner}`];
}

/** Returns the converted value, or throws if the check that gave it found issues. */
export function conclude(converted: unknown, report: Report): unknown {
  if (report.count > 0) throw new ValidationError(report.issues);
  return converted;
}
