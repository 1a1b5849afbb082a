import type { ApiDescription, JsonSchema } from '../../protocol/description.js';
import { asSchema, freeName, refName, resolveRef } from '../refs.js';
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
      { ...(typeof $ref === 'string' && this.#reference($ref)), ...modernise(keywords) }));
  }

  #reference(ref: string): JsonSchema {
    const target = resolveRef(ref, this.#description);
    if (!target) return { $ref: ref };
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

function modernise({ additionalItems, dependencies, ...schema }: JsonSchema): JsonSchema {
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
