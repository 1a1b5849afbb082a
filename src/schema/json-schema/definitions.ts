import { defined, remember } from '../values.js';
import { annotate, pointerSteps, rewrite, type JsonSchema } from './subschemas.js';

/** Whether a document describes what a schema takes, or what it gives as that looks in JSON. */
export type Side = 'input' | 'output';

interface Describable {
  describe(definitions: Definitions): JsonSchema;
}

/** The characters that a definition's name may not have, because a `$ref` would need them escaped. */
export const UNFIT_FOR_NAME = /[^\p{L}\p{M}\p{N}_.-]/gu;

const UNNAMED = 'Recursive';
const DEEPEST = 200;

/** Hears why a part of a schema cannot be written as JSON Schema. */
export type OnLoss = (reason: string) => void;

/**
 * A self-contained document: the rule's schema, with every named or recursive type under `definitions`. With `onLoss`,
 * it is written for the API description. See `Definitions.isForApi`.
 */
export function documentOf(rule: Describable, side: Side, onLoss?: OnLoss): JsonSchema {
  const definitions = new Definitions(side, onLoss);
  const root = rule.describe(definitions);
  if (definitions.schemas.size === 0) return root;
  return { ...root, definitions: Object.fromEntries(definitions.schemas) };
}

/** The named and recursive types met while one document is written. */
export class Definitions {
  /** A name whose schema is still being written holds undefined. */
  readonly schemas = new Map<string, JsonSchema | undefined>();
  private readonly names = new Map<unknown, string>();
  private readonly unfinished = new Set<unknown>();
  private readonly embedded = new Map<object, JsonSchema>();
  /** What references lead to, for each set of definitions written elsewhere. */
  private readonly targets = new Map<object, Map<unknown, Describable>>();

  constructor(readonly side: Side, private readonly onLoss?: OnLoss) {}

  /**
   * A schema's own document is for validators: it allows nothing that the schema refuses, or it throws. The API
   * description is for people and for our tools: it names conversions, and marks what it cannot say.
   */
  get isForApi(): boolean {
    return this.onLoss !== undefined;
  }

  /** The mark for a part that cannot be written. Outside the API description, this throws. */
  lose(error: unknown): JsonSchema {
    if (!this.onLoss) throw error;
    const reason = error instanceof Error ? error.message : String(error);
    this.onLoss(reason);
    return { 'x-unconverted': reason };
  }

  /** Describes a type once, however often `identity` comes up. One without a name stays inline unless it recurs. */
  define(identity: unknown, rule: Describable, name?: string): JsonSchema {
    if (this.unfinished.has(identity) && !this.names.has(identity)) {
      this.names.set(identity, this.reserve(name ?? UNNAMED));
    }
    if (!this.names.has(identity)) {
      if (this.unfinished.size >= DEEPEST) {
        throw new Error('Lazy makes a new schema at every level. Have it return the same one each time.');
      }
      this.unfinished.add(identity);
      const schema = rule.describe(this);
      this.unfinished.delete(identity);
      const key = this.names.get(identity) ?? (name && this.reserve(name, schema));
      if (!key) return schema;
      this.names.set(identity, key);
      this.schemas.set(key, schema);
    }
    return { $ref: `#/definitions/${this.names.get(identity)}` };
  }

  /**
   * Takes in a document written elsewhere: its definitions join ours, and its references follow them.
   * Each `source` writes once, so that its recursive types get one entry however often it is used.
   */
  embed(source: object, write: () => JsonSchema): JsonSchema {
    let document: JsonSchema;
    try {
      document = remember(this.embedded, source, write);
    } catch (error) {
      return this.lose(error);
    }
    const targets = remember(this.targets, document.definitions ?? document, () => new Map<unknown, Describable>());
    const relink = (schema: JsonSchema): JsonSchema => rewrite(schema, (each) => {
      const { $ref, $schema, $id, definitions, $defs, ...rest } = each;
      if (rest['x-unconverted']) this.lose(new Error(rest['x-unconverted']));
      if (typeof $ref !== 'string' || !/^#(\/|$)/.test($ref)) return defined({ $ref, ...rest });
      const target = follow(document, $ref);
      const rule = remember(targets, target, () => ({ describe: () => relink(withoutDefinitions(target)) }));
      return annotate(this.define(rule, rule, nameFor($ref)), rest);
    });
    return relink(withoutDefinitions(document));
  }

  /** A free name, or the one under which an equal schema already stands. */
  private reserve(wanted: string, schema?: JsonSchema): string {
    const text = JSON.stringify(schema);
    for (let number = 1; ; number++) {
      const name = number === 1 ? wanted : `${wanted}${number}`;
      if (!this.schemas.has(name)) this.schemas.set(name, schema);
      else if (schema === undefined || JSON.stringify(this.schemas.get(name)) !== text) continue;
      return name;
    }
  }
}

/** Definitions are taken in only when something refers to them. */
function withoutDefinitions(schema: JsonSchema | boolean): JsonSchema {
  if (typeof schema === 'boolean') return schema ? {} : { not: {} };
  const { definitions, $defs, ...rest } = schema;
  return rest;
}

/** Some libraries write a name into a reference as it is, with a `%` that starts no escape. */
function stepsOf(reference: string): string[] {
  return pointerSteps(reference.replace(/(%[\da-f]{2})+/gi, decodeURIComponent));
}

function follow(document: JsonSchema, reference: string): JsonSchema {
  return stepsOf(reference).reduce((schema, step) => {
    if (!Object.hasOwn(schema, step)) throw new Error(`The JSON Schema refers to ${reference}, which it lacks.`);
    return schema[step];
  }, document);
}

/** The name that the author gave. Libraries number the definitions that they make up themselves. */
function nameFor(reference: string): string | undefined {
  const [keyword, name, ...deeper] = stepsOf(reference);
  const isDefinition = (keyword === 'definitions' || keyword === '$defs') && name && deeper.length === 0;
  return isDefinition && !/^(__schema)?\d+$/.test(name) ? name.replace(UNFIT_FOR_NAME, '_') : undefined;
}

/** The schema that a document stands for, looking through references at its root. */
export function rootOf(document: JsonSchema): JsonSchema {
  const passed = new Set<JsonSchema>();
  let schema = document;
  while (!schema.type && !passed.has(schema)) {
    passed.add(schema);
    if (schema.$ref) schema = follow(document, schema.$ref);
    else if (schema.allOf?.length === 1) schema = schema.allOf[0];
  }
  return schema;
}

/** The schemas at the end of a document's references and unions: the forms that its value can take. */
export function formsOf(document: JsonSchema): JsonSchema[] {
  const found = new Set([document]);
  const forms: JsonSchema[] = [];
  for (const schema of found) {
    const { type, $ref, anyOf, oneOf, allOf } = schema;
    const inner: JsonSchema[] | undefined = $ref ? [follow(document, $ref)] : anyOf ?? oneOf ?? allOf;
    if (type || !inner) forms.push(schema);
    else for (const each of inner) found.add(each);
  }
  return forms;
}
