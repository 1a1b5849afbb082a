import { inputSchema } from '../protocol/description.js';
import type { ApiDescription, JsonSchema, SignalDescription } from '../protocol/description.js';
import { asSchema, resolveRef } from './refs.js';
import { sampleNumber, sampleString } from './sample-scalars.js';
import { intersect, typesOf } from './shape.js';

/** Stands for a value that cannot be made: the schema allows none, or only by repeating itself for ever. */
const NONE = Symbol('no value');
/** Past this many values, a sample leaves out whatever is optional; past the second, it stops. */
const GENEROUS_VALUES = 300;
const MOST_VALUES = 20_000;

/** Where a value goes: its field's name, which of several distinct ones it is, and the named types around it. */
interface Place {
  field: string;
  nth: number;
  within: string[];
  /** Leave out every optional field. */
  isLean?: boolean;
}

type Fits = (schema: JsonSchema, value: unknown) => boolean;

/** What is tried in turn for a value that does not fit. */
const VARIATIONS = [
  { isLean: true, further: 0 },
  ...[1, 2, 3].flatMap((further) => [{ isLean: false, further }, { isLean: true, further }]),
];

/**
 * Makes a value that fits a schema, the same each time. Look-arounds, `not` and `if` are not considered, and examples
 * are trusted. Given `fits`, it checks each part of the value, and tries others where one fails.
 */
export function sample(schema: JsonSchema, description: ApiDescription, fits?: Fits): unknown {
  const value = new Sampler(description, fits).value(schema, { field: '', nth: 0, within: [] });
  return value === NONE ? null : value;
}

/** A call and its answer: the signal's first example, with samples for what that leaves out. */
export function exampleOf(signal: SignalDescription, description: ApiDescription): { data: unknown; result: unknown } {
  const [example] = signal.examples ?? [];
  return {
    data: example ? exampleData(signal, example.params) : sample(inputSchema(signal), description),
    result: example?.result?.value === undefined ? sampleResult(signal, description) : example.result.value,
  };
}

/** The data of a call, put together from an example's params. */
export function exampleData(signal: SignalDescription, params: { name: string; value: unknown }[]): unknown {
  return signal['x-whole'] ? params[0]?.value : Object.fromEntries(params.map(({ name, value }) => [name, value]));
}

/** Whether anything is said of what a signal answers with, or streams. If not, any value may come. */
export function describesResult({ result, 'x-stream': streams }: SignalDescription): boolean {
  return Object.keys((streams ? result?.schema.items : result?.schema) ?? {}).length > 0;
}

function sampleResult(signal: SignalDescription, description: ApiDescription): unknown {
  return sample(signal.result?.schema ?? {}, description);
}

class Sampler {
  private made = 0;

  constructor(private readonly description: ApiDescription, private readonly fits?: Fits) {}

  value(schema: JsonSchema, place: Place): unknown {
    let hasMisfit = false;
    for (const { isLean, further } of [{ isLean: place.isLean, further: 0 }, ...VARIATIONS]) {
      for (const value of this.candidates(schema, { ...place, isLean, nth: place.nth + further })) {
        if (value === NONE) continue;
        if (this.fits?.(schema, value) ?? true) return value;
        hasMisfit = true;
      }
      if (!hasMisfit) break;
    }
    return NONE;
  }

  /** Values for a schema, the most natural first. */
  private *candidates(schema: JsonSchema, place: Place): Generator<unknown> {
    if (++this.made > MOST_VALUES || (schema.not && Object.keys(schema.not).length === 0)) return;
    if ('const' in schema) return yield schema.const;
    const given = [...(Array.isArray(schema.examples) ? schema.examples : []), schema.default, ...schema.enum ?? []];
    yield* [...new Set(given)].filter((value) => value !== undefined && value !== null).slice(place.nth);
    if (schema.enum) return yield schema.enum.at(-1);

    const { $ref, allOf, anyOf, oneOf, ...rest } = schema;
    if (typeof $ref === 'string') {
      if (place.within.includes($ref)) return;
      const target = intersect(resolveRef($ref, this.description) ?? {}, { ...schema, $ref: undefined });
      yield this.value(target, { ...place, within: [...place.within, $ref] });
    } else if (allOf) {
      yield this.value(allOf.reduce(this.include, { ...schema, allOf: undefined }), place);
    } else if (anyOf ?? oneOf) {
      const branches: JsonSchema[] = (anyOf ?? oneOf).map(asSchema);
      const nullLast = branches.toSorted((a, b) => Number(a.type === 'null') - Number(b.type === 'null'));
      for (const branch of nullLast) yield this.value(intersect(branch, rest), place);
    } else {
      for (const type of typesOf(schema) ?? ['null']) yield this.ofType(type, schema, place);
    }
  }

  private readonly include = (whole: JsonSchema, part: unknown): JsonSchema => {
    const schema = asSchema(part);
    // One reference can stay, which is how a cycle through it is noticed.
    const spelledOut = whole.$ref && schema.$ref ? resolveRef(schema.$ref, this.description) ?? {} : schema;
    return intersect(whole, spelledOut);
  };

  private ofType(type: string, schema: JsonSchema, place: Place): unknown {
    switch (type) {
      case 'object': return this.object(schema, place);
      case 'array': return this.array(schema, place);
      case 'string': return sampleString(schema, place.field, place.nth);
      case 'number': case 'integer': return sampleNumber(schema, type === 'integer', place.field, place.nth);
      case 'boolean': return place.nth % 2 === 0;
      default: return null;
    }
  }

  private object(schema: JsonSchema, place: Place): unknown {
    const properties = new Map(Object.entries(schema.properties ?? {}));
    const required = new Set<string>(Array.isArray(schema.required) ? schema.required : []);
    const others = asSchema(schema.additionalProperties);
    const fields = new Set([...properties.keys(), ...required]);
    const isDictionary = fields.size === 0 && Object.keys(others).length > 0;
    const wanted = Math.min(Math.max(schema.minProperties ?? 0, Number(isDictionary)), MOST_VALUES);
    for (let nth = 0; fields.size < wanted && nth < wanted * 2; nth++) {
      fields.add(String(this.value({ type: 'string', ...schema.propertyNames }, { field: 'key', nth, within: [] })));
    }

    const entries: [string, unknown][] = [];
    let room = (schema.maxProperties ?? Infinity) - required.size;
    for (const field of fields) {
      if (!required.has(field) && (place.isLean || this.made > GENEROUS_VALUES || room-- <= 0)) continue;
      const value = this.value(asSchema(properties.get(field) ?? others), { ...place, field });
      if (value !== NONE) entries.push([field, value]);
      else if (required.has(field)) return NONE;
    }
    return Object.fromEntries(entries);
  }

  private array(schema: JsonSchema, place: Place): unknown {
    const { minItems = 0, maxItems = Infinity, items, additionalItems, contains, uniqueItems } = schema;
    const tuple: unknown[] = schema.prefixItems ?? (Array.isArray(items) ? items : []);
    const others = asSchema(Array.isArray(items) ? additionalItems : items);
    const usual = tuple.length || Number(this.made <= GENEROUS_VALUES && Object.keys(others).length > 0);
    const length = Math.min(Math.max(minItems, usual, contains ? 1 : 0), maxItems);

    const values: unknown[] = [];
    for (let index = 0; index < length; index++) {
      const item = intersect(asSchema(tuple[index] ?? others), asSchema(index === 0 ? contains : undefined));
      const value = this.value(item, { ...place, nth: place.nth + (uniqueItems ? index : 0) });
      if (value === NONE) return index < minItems ? NONE : values;
      values.push(value);
    }
    return values;
  }
}
