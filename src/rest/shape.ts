import { branchesOf, fieldIn } from '../description/branches.js';
import type { ApiDescription, JsonSchema } from '../protocol/description.js';
import { DEFAULT_LIMITS } from '../protocol/limits.js';
import { isRecord } from '../protocol/messages.js';
import { parseMessage } from '../protocol/parse.js';

const DECIMAL = /^[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?$/i;
/** A ticked checkbox sends `on`. */
const BOOLEANS = new Map([['true', true], ['1', true], ['on', true], ['false', false], ['0', false], ['off', false]]);

/**
 * What JSON Schemas say a value is, for turning the text of a path, a query, a header or a form into it. Text that
 * cannot be turned stays text, so that the service's own schema is the one to refuse it.
 */
export class Shape {
  readonly #description: ApiDescription;
  readonly #branches: JsonSchema[];
  readonly #types = new Set<string>();
  /** Texts that stand for themselves, where other texts do not. */
  readonly #words = new Set<unknown>();
  readonly #parts = new Map<string | number | undefined, Shape>();

  constructor(schemas: readonly unknown[], description: ApiDescription) {
    this.#description = description;
    this.#branches = branchesOf(schemas, description);
    for (const branch of this.#branches) {
      const choices: unknown[] | undefined = 'const' in branch ? [branch.const] : branch.enum;
      for (const type of choices ? [] : [branch.type ?? []].flat()) this.#types.add(type);
      for (const choice of choices ?? []) {
        if (typeof choice === 'string') this.#words.add(choice);
        else this.#types.add(choice === null ? 'null' : typeof choice);
      }
    }
  }

  /** Takes text, the texts of a repeated name, or the fields of a form. */
  read(value: unknown): unknown {
    if (typeof value === 'string') return this.#readText(value);
    if (Array.isArray(value)) return value.map((item, index) => this.#item(index).#readItem(item));
    if (!isRecord(value)) return value;
    return Object.fromEntries(Object.entries(value).map(([name, each]) => [name, this.field(name).read(each)]));
  }

  /** In a path or a header, commas separate an array's items. */
  readListed(value: unknown): unknown {
    const isList = typeof value === 'string' && this.#types.has('array') && !this.#types.has('string');
    return this.read(isList && value.includes(',') ? value.split(',').map((item) => item.trim()) : value);
  }

  /** Whether a JSON body may be `null`. */
  get isNullable(): boolean {
    return this.#types.has('null');
  }

  field(name: string): Shape {
    const known = this.#parts.get(name);
    if (known) return known;
    const named = fieldIn(this.#branches, name);
    if (named.length > 0) return this.#part(name, named);
    // All other names share one entry, so that callers cannot make the map grow.
    return this.#parts.get(undefined)
      ?? this.#part(undefined, this.#branches.flatMap((branch) => branch.additionalProperties || []));
  }

  #item(index: number): Shape {
    const isPlaced = this.#branches.some(({ items }) => Array.isArray(items) && index < items.length);
    const key = isPlaced ? index : -1;
    return this.#parts.get(key) ?? this.#part(key, this.#branches.flatMap(({ items, additionalItems }) => (
      (Array.isArray(items) ? items[index] ?? additionalItems : items) || [])));
  }

  #part(key: string | number | undefined, schemas: unknown[]): Shape {
    return this.#parts.set(key, new Shape(schemas, this.#description)).get(key)!;
  }

  #readText(text: string): unknown {
    const scalar = this.#readScalar(text);
    if (scalar !== undefined) return scalar;
    if (this.#types.has('object') && text[0] === '{') return parseOrKeep(text);
    if (!this.#types.has('array')) return text;
    // One level only: a recursive type would never end.
    const item = this.#item(0);
    return [item.#types.has('array') && text[0] !== '[' ? item.#readScalar(text) ?? text : item.#readItem(text)];
  }

  /** A list within a list is JSON text, as an object is. */
  #readItem(value: unknown): unknown {
    const isList = typeof value === 'string' && value[0] === '[' && this.#types.has('array');
    return isList ? this.#readScalar(value) ?? parseOrKeep(value) : this.read(value);
  }

  #readScalar(text: string): unknown {
    const types = this.#types;
    if (types.has('string') || this.#words.has(text)) return text;
    if ((types.has('number') || types.has('integer')) && DECIMAL.test(text)) {
      const number = Number(text);
      // A long id would silently become another.
      if (types.has('number') ? Number.isFinite(number) : Math.abs(number) <= Number.MAX_SAFE_INTEGER) return number;
    }
    if (types.has('null') && text === 'null') return null;
    return types.has('boolean') ? BOOLEANS.get(text.toLowerCase()) : undefined;
  }
}

function parseOrKeep(text: string): unknown {
  try {
    return parseMessage(text, DEFAULT_LIMITS, 0);
  } catch {
    return text;
  }
}
