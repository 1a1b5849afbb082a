import type { ApiDescription, JsonSchema } from '../../protocol/description.js';
import { isAnnotation, rulesOf } from '../canonical.js';
import { asSchema, resolveRef } from '../refs.js';
import { itemOf } from '../shape.js';
import { allowsNothing, casesOf } from './cases.js';
import { CONSTRAINTS, mostItems, opaqueKeywords, refusedAsConverted, refusedOutright } from './constraints.js';

/** A way in which something that a sender may send is not what a receiver expects. */
export interface Gap {
  path: string;
  /**
   * `value`: the values named are not expected. `absent`: a required field may be left out. `extra`: a field is not
   * expected. `unchecked`: the sender is free to put anything in a field. `dropped`: an expected field is never sent.
   */
  kind: 'value' | 'absent' | 'extra' | 'unchecked' | 'dropped' | 'undecided';
  what?: string;
}

/** A schema, and the description that its `$ref`s point into. */
export type Party = [schema: JsonSchema, description: ApiDescription];

const MOST_STEPS = 200_000;

/**
 * Finds the gaps between two schemas. None means that the receiver's allows every value that the sender's does.
 * A `reader`, unlike a validator, passes over fields that it does not know, and misses those that have gone.
 */
export function findGaps(sender: Party, receiver: Party, role: 'validator' | 'reader'): Gap[] {
  if (rulesOf(...sender) === rulesOf(...receiver)) return [];
  try {
    return new Comparison(sender[1], receiver[1], role === 'reader').schemas(sender[0], receiver[0], '');
  } catch (error) {
    if (!(error instanceof RangeError)) throw error;
    return [{ path: '', kind: 'undecided', what: 'a schema this intricate' }];
  }
}

class Comparison {
  /** The pairs met so far. Meeting one again adds nothing, which is what ends a recursive type. */
  private readonly met = new Set<string>();
  private steps = 0;

  constructor(
    private readonly sender: ApiDescription,
    private readonly receiver: ApiDescription,
    private readonly isReader: boolean,
  ) {}

  schemas(sent: JsonSchema, expected: JsonSchema, path: string): Gap[] {
    const pair = JSON.stringify([sent, expected]);
    if (pair.includes('"$ref"')) {
      if (this.met.has(pair)) return [];
      this.met.add(pair);
    }
    if (Object.keys(expected).length === 0 || this.same(sent, expected)) return [];
    // Splitting into cases can lose rules. So a schema that has only become one branch of a union is found by comparing
    // it whole.
    const { anyOf = [], ...beside } = expected;
    const isBranch = anyOf.some((branch: unknown) => this.same(sent, asSchema(branch)));
    if (isBranch && Object.keys(beside).every(isAnnotation)) return [];
    return casesOf(sent, this.sender).flatMap((one) => this.case(one, expected, path));
  }

  private same(sent: JsonSchema, expected: JsonSchema): boolean {
    return rulesOf(sent, this.sender) === rulesOf(expected, this.receiver);
  }

  private case(one: JsonSchema, expected: JsonSchema, path: string): Gap[] {
    if (++this.steps > MOST_STEPS) throw new RangeError('Too many steps');
    const refused = refusedOutright(one, allowsNothing(expected) ? { type: [] } : expected);
    if (refused) return [{ path, kind: 'value', what: refused }];

    const { $ref, allOf = [], anyOf, oneOf } = expected;
    const target = $ref && resolveRef($ref, this.receiver);
    const parts: JsonSchema[] = [...allOf.map(asSchema), ...(target ? [target] : [])];
    return [
      ...($ref && !target ? [{ path, kind: 'undecided', what: `${$ref}, which is in another document` } as const] : []),
      ...parts.flatMap((part) => this.case(one, part, path)),
      ...(anyOf ? this.union(one, anyOf.map(asSchema), path, false) : []),
      ...(oneOf ? this.union(one, oneOf.map(asSchema), path, !this.isReader) : []),
      ...this.keywords(one, expected, path),
      ...(one.type === 'object' ? this.fields(one, expected, path) : []),
      ...(one.type === 'array' ? this.items(one, expected, path) : []),
    ];
  }

  private keywords(one: JsonSchema, expected: JsonSchema, path: string): Gap[] {
    const gaps: Gap[] = [];
    for (const [keyword, constraint] of Object.entries(CONSTRAINTS[one.type] ?? {})) {
      const what = keyword in expected && constraint(one, expected[keyword] as never);
      if (what) gaps.push({ path, kind: 'value', what });
    }
    const converted = refusedAsConverted(one, expected);
    if (converted) gaps.push({ path, kind: 'value', what: converted });
    // These change what the keywords beside them mean, so it matters as much when the sender alone has them.
    const modifiers = ['patternProperties', 'prefixItems'].filter((keyword) => keyword in one);
    const opaque = [...new Set([...opaqueKeywords(expected, one.type), ...modifiers])];
    const changed = opaque.filter((key) => !this.same({ [key]: one[key] }, { [key]: expected[key] }));
    if (changed.length > 0) gaps.push({ path, kind: 'undecided', what: `the change to ${changed.join(', ')}` });
    return gaps;
  }

  /** A case must fit one branch whole. If it fits none, the gaps are those of the branch that comes closest. */
  private union(one: JsonSchema, branches: JsonSchema[], path: string, exclusive: boolean): Gap[] {
    const candidates = branches.filter((branch) => !this.disjoint(one, branch));
    if (exclusive && candidates.length > 1) return [{ path, kind: 'undecided', what: 'a oneOf that may match twice' }];
    let closest: Gap[] | undefined;
    for (const branch of candidates) {
      const known = this.met.size;
      const gaps = this.case(one, branch, path);
      if (gaps.length === 0) return [];
      // Pairs that were assumed to fit inside a branch that failed have to be compared again.
      for (const pair of [...this.met].slice(known)) this.met.delete(pair);
      if (!closest || gaps.length < closest.length) closest = gaps;
    }
    return closest ?? [{ path, kind: 'value', what: refusedOutright(one, { type: [] })! + tagsOf(one) }];
  }

  /** Whether no value of a case can fit a schema, going by types, constants and the fields that tag a union. */
  private disjoint(one: JsonSchema, schema: JsonSchema, byTags = true): boolean {
    const kind = ({ type }: JsonSchema): string => (type === 'integer' ? 'number' : type);
    return casesOf(schema, this.receiver).every((other) => {
      if (kind(one) !== kind(other)) return true;
      if ('const' in one && 'const' in other) return refusedOutright(one, other) !== undefined;
      return byTags && one.type === 'object' && requiredOf(one).some((name) => (
        casesOf(fieldOf(one, name), this.sender).every((tag) => this.disjoint(tag, fieldOf(other, name), false))
      ));
    });
  }

  private fields(one: JsonSchema, expected: JsonSchema, path: string): Gap[] {
    const names = [...Object.keys(one.properties ?? {}), ...Object.keys(expected.properties ?? {})];
    const gaps = [...new Set([...names, ...requiredOf(expected)])].flatMap((name) => (
      this.field(name, one, expected, pathTo(name, path))
    ));
    const [sent, others] = [asSchema(one.additionalProperties), asSchema(expected.additionalProperties)];
    if (!allowsNothing(others)) return [...gaps, ...this.schemas(sent, others, `${path}.*`)];
    if (this.isReader || allowsNothing(sent)) return gaps;
    return [...gaps, { path, kind: 'value', what: 'fields that are not listed' }];
  }

  private field(name: string, one: JsonSchema, expected: JsonSchema, path: string): Gap[] {
    const [isSent, isExpected] = [lists(one, name), lists(expected, name)];
    const isOptional = !requiredOf(one).includes(name);
    if (this.isReader && isExpected && !isSent) return [{ path, kind: 'dropped' }];
    if (isOptional && requiredOf(expected).includes(name)) return [{ path, kind: 'absent' }];

    const others = (schema: JsonSchema): JsonSchema => asSchema(schema.additionalProperties);
    if (!isSent) {
      const gaps = this.schemas(one.patternProperties ? {} : others(one), fieldOf(expected, name), path);
      return gaps.length > 0 ? [{ path, kind: 'unchecked' }] : [];
    }
    if (isExpected) return this.schemas(fieldOf(one, name), fieldOf(expected, name), path);
    if (allowsNothing(others(expected))) return this.isReader ? [] : [{ path, kind: 'extra' }];
    // Signalyard takes null for an optional field, though its schema does not say so.
    const sent = isOptional && !this.isReader ? { anyOf: [fieldOf(one, name), { type: 'null' }] } : fieldOf(one, name);
    return this.schemas(sent, others(expected), path);
  }

  private items(one: JsonSchema, expected: JsonSchema, path: string): Gap[] {
    const tupleOf = ({ items }: JsonSchema): unknown[] => (Array.isArray(items) ? items : []);
    const places = Math.max(tupleOf(one).length, tupleOf(expected).length);
    return Array.from({ length: Math.min(places + 1, mostItems(one)) }, (_, index) => (
      this.schemas(itemOf(one, index), itemOf(expected, index), `${path}[${index < places ? index : ''}]`)
    )).flat();
  }
}

function pathTo(name: string, parent: string): string {
  return /^[\p{L}\d_$-]+$/u.test(name) ? `${parent}.${name}` : `${parent}[${JSON.stringify(name)}]`;
}

function lists(schema: JsonSchema, name: string): boolean {
  return Object.hasOwn(schema.properties ?? {}, name);
}

function fieldOf(schema: JsonSchema, name: string): JsonSchema {
  return lists(schema, name) ? asSchema(schema.properties[name]) : {};
}

function requiredOf(schema: JsonSchema): string[] {
  return Array.isArray(schema.required) ? schema.required : [];
}

function tagsOf(one: JsonSchema): string {
  const tag = requiredOf(one).find((name) => 'const' in fieldOf(one, name));
  return tag ? ` whose ${tag} is ${JSON.stringify(fieldOf(one, tag).const)}` : '';
}
