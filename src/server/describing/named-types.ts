import type { JsonSchema } from '../../protocol/description.js';
import { reasonOf } from '../../protocol/errors.js';
import type { Adapted } from '../../schema/index.js';
import { pointerSteps, rewrite } from '../../schema/json-schema/subschemas.js';

const PREFIX = '#/components/schemas/';

/** Gathers the named types of many schemas under `components.schemas`. Unlike types of one name get numbers. */
export class NamedTypes {
  readonly schemas = new Map<string, JsonSchema>();
  readonly #nameByMeaning = new Map<string, string>();

  /** `warn` hears of each schema, or part of one, that has no JSON Schema. */
  constructor(private readonly warn: (message: string) => void) {}

  /** The JSON Schema of `schema`, with its references pointing at the gathered types. */
  document(schema: Adapted, side: 'input' | 'output', place: string): JsonSchema {
    const losses = new Set<string>();
    let document: JsonSchema;
    try {
      document = schema.document(side, (reason) => losses.add(reason));
    } catch (error) {
      losses.add(reasonOf(error));
      document = { 'x-unconverted': reasonOf(error) };
    }
    const what = 'x-unconverted' in document ? 'A schema' : 'Part of a schema';
    for (const reason of losses) this.warn(`${what} of ${place} cannot be described: ${reason}`);
    const { definitions = {}, ...root } = document;
    const names = new Map(Object.keys(definitions).map((name) => [name, this.#nameFor(name, definitions)]));
    const relink = (from: JsonSchema) => rewrite(from, (each) => {
      const name = names.get(targetOf(each) as string);
      return name === undefined ? each : { ...each, $ref: PREFIX + encodeURIComponent(name) };
    });
    for (const [name, final] of names) this.schemas.set(final, relink(definitions[name]));
    return relink(root);
  }

  /** The schema itself, looking through a reference to a named type, unless it adds fields to that type. */
  resolve(schema: JsonSchema): JsonSchema {
    const { allOf, $ref, ...rest } = schema;
    const reference: string | undefined = $ref ?? (allOf?.length === 1 ? allOf[0].$ref : undefined);
    const target = reference && this.schemas.get(decodeURIComponent(reference.slice(PREFIX.length)));
    return target && !(rest.type && rest.properties) ? { ...this.resolve(target), ...rest } : schema;
  }

  #nameFor(name: string, definitions: Record<string, JsonSchema>): string {
    const meaning = meaningOf(name, definitions);
    let final = this.#nameByMeaning.get(meaning);
    if (final !== undefined) return final;
    final = name;
    for (let number = 2; this.schemas.has(final); number++) final = `${name}${number}`;
    this.schemas.set(final, {});
    this.#nameByMeaning.set(meaning, final);
    return final;
  }
}

function targetOf({ $ref }: JsonSchema): string | undefined {
  const isDefinition = typeof $ref === 'string' && $ref.startsWith('#/definitions/');
  return isDefinition ? pointerSteps(decodeURIComponent($ref))[1] : undefined;
}

/** A type together with every type that it reaches. */
function meaningOf(name: string, definitions: Record<string, JsonSchema>): string {
  const reached = new Set([name]);
  for (const next of reached) {
    rewrite(definitions[next] ?? {}, (each) => {
      reached.add(targetOf(each) ?? name);
      return each;
    });
  }
  return JSON.stringify([...reached].map((each) => [each, definitions[each]]));
}
