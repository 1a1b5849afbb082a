import type { ApiDescription, JsonSchema } from '../../protocol/description.js';
import { asSchema, freeName, refName, resolveRef, unread } from '../refs.js';
import { mapSchema } from '../walk.js';

const PROBLEM: JsonSchema = {
  description: 'Why a request failed, as RFC 9457 has it.',
  type: 'object',
  properties: {
    type: { type: 'string' },
    title: { type: 'string', description: 'The name of the status.' },
    status: { type: 'integer' },
    detail: { type: 'string', description: 'What went wrong, for people to read.' },
    errorType: { type: 'string', description: 'What went wrong, for programs to switch on.' },
    issues: {
      description: 'What is invalid about the data.',
      type: 'array',
      items: {
        type: 'object',
        properties: { path: { type: 'array', items: { type: ['string', 'integer'] } }, message: { type: 'string' } },
        required: ['path', 'message'],
      },
    },
    details: { description: 'The data of the error.' },
  },
  required: ['type', 'title', 'status', 'errorType'],
};

/** A document's named schemas. It takes in only those that are used, so that nothing unrouted shows. */
export class Components {
  readonly schemas = new Map<string, JsonSchema>();
  readonly problem: JsonSchema;
  readonly #description: ApiDescription;
  readonly #names = new Map<string, string>();

  constructor(description: ApiDescription) {
    const name = freeName('Problem', new Set(Object.keys(description.components?.schemas ?? {})));
    this.schemas.set(name, PROBLEM);
    this.problem = { $ref: `#/components/schemas/${name}` };
    this.#description = description;
  }

  /** Rewrites a schema of the description, which is draft-07, in draft 2020-12. */
  convert(schema: JsonSchema): JsonSchema {
    return mapSchema(schema, ({ $ref, $schema: _draft, $id: _id, ...keywords }) => (
      { ...(typeof $ref === 'string' && this.#reference($ref)), ...titled(modernise(keywords)) }));
  }

  #reference(ref: string): JsonSchema {
    const target = resolveRef(ref, this.#description);
    if (!target) return unread(ref);
    if (!this.#names.has(ref)) {
      // OpenAPI allows these characters only. The title keeps the real name.
      const wanted = refName(ref);
      const name = freeName(wanted.replace(/[^\w.-]+/g, '_').replace(/^_?$/, 'Type'), this.schemas);
      this.#names.set(ref, name);
      this.schemas.set(name, {});
      this.schemas.set(name, { ...(name !== wanted && { title: wanted }), ...this.convert(asSchema(target)) });
    }
    return { $ref: `#/components/schemas/${this.#names.get(ref)}` };
  }
}

/** Viewers label a union's branches by their titles, and otherwise call each of them `object`. */
function titled(schema: JsonSchema): JsonSchema {
  const keyword = schema.oneOf ? 'oneOf' : 'anyOf';
  const branches: JsonSchema[] | undefined = schema[keyword]?.map(asSchema);
  if (!branches || branches.filter(({ type }) => type !== 'null').length < 2) return schema;
  const titles = new Set<string>();
  return {
    ...schema,
    [keyword]: branches.map((branch) => {
      const title = branch.title ?? freeName(titleOf(branch, branches), titles);
      titles.add(title);
      return { title, ...branch };
    }),
  };
}

/** A branch's name, or its tag, or the fields that it alone has, or its type. */
function titleOf(branch: JsonSchema, branches: JsonSchema[]): string {
  const ref = branch.$ref ?? branch.allOf?.[0]?.$ref;
  if (ref) return refName(ref);
  const constantOf = (schema: JsonSchema) => (schema.enum?.length === 1 ? schema.enum[0] : schema.const);
  const fields = Object.entries(branch.properties ?? {});
  const tag = [branch, ...fields.map(([, field]) => asSchema(field))].map(constantOf).find((it) => it !== undefined);
  if (tag !== undefined) return typeof tag === 'string' ? tag : JSON.stringify(tag);
  const own = fields.map(([name]) => name)
    .filter((name) => branches.every((other) => other === branch || !Object.hasOwn(other.properties ?? {}, name)));
  if (own.length > 0) return `With ${own.slice(0, 3).join(', ')}`;
  return branch.format ?? [branch.type ?? 'value'].flat().join(' or ');
}

/** One schema's keywords as draft 2020-12 spells them. */
export function modernise({ additionalItems, dependencies, ...schema }: JsonSchema): JsonSchema {
  if (Array.isArray(schema.items)) {
    if (schema.items.length > 0) schema.prefixItems = schema.items;
    if (additionalItems === undefined) delete schema.items;
    else schema.items = additionalItems;
  }
  for (const [field, needs] of Object.entries(dependencies ?? {})) {
    const keyword = Array.isArray(needs) ? 'dependentRequired' : 'dependentSchemas';
    schema[keyword] = { ...schema[keyword], [field]: needs };
  }
  return schema;
}
