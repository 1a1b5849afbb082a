import type { Side } from '../json-schema/definitions.js';
import { toDraft7 } from '../json-schema/drafts.js';
import type { JsonSchema } from '../json-schema/subschemas.js';
import loadValibotConverter from './load-valibot-converter.cjs';
import { withFlags } from './regex-flags.js';
import type { StandardConverter, StandardSchema } from './standard-schema.js';

const VALIBOT_CONVERTER = '@valibot/to-json-schema';

type LibraryOptions = Record<string, unknown>;

/** What the hooks of a library's converter work with. */
interface Conversion {
  side: Side;
  /** They add each regular expression that they meet. */
  regexes: RegExp[];
  /** The mark for a part that cannot be written. */
  lose(why: string): JsonSchema;
}

/** A Date leaves as text. None can arrive, so an input schema that demands one is not convertible. */
const dateAsText = () => ({ type: 'string', format: 'date-time' });

const OPTIONS = new Map([['zod', zodOptions], ['valibot', valibotOptions], ['arktype', arkTypeOptions]]);

/**
 * Another library's schema as JSON Schema, draft-07. A part that has none is marked `x-unconverted`. Throws with the
 * reason if nothing can be written.
 */
export function convertStandard(schema: StandardSchema, side: Side): JsonSchema {
  const { vendor, jsonSchema } = schema['~standard'] as { vendor: string; jsonSchema?: StandardConverter };
  const cannot = `This ${vendor} schema cannot be written as JSON Schema`;
  const lose = (why: string) => ({ 'x-unconverted': `${cannot}: ${why}.` });
  try {
    const regexes = vendor === 'joi' ? joiRegexes(schema) : [];
    const options = OPTIONS.get(vendor)?.({ side, regexes, lose });
    if (!jsonSchema && vendor !== 'valibot') throw new Error('it does not implement Standard JSON Schema.');
    return withFlags(jsonSchema ? inDraft7(jsonSchema, side, options) : convertValibot(schema, options), regexes, lose);
  } catch (cause) {
    throw new Error(`${cannot}: ${(cause as Error).message}`, { cause });
  }
}

/** A library need not offer every draft. Joi has only 2020-12. */
function inDraft7(converter: StandardConverter, side: Side, libraryOptions?: LibraryOptions): JsonSchema {
  try {
    return converter[side]({ target: 'draft-07', libraryOptions });
  } catch {
    return toDraft7(converter[side]({ target: 'draft-2020-12', libraryOptions }));
  }
}

/** Joi has no hooks, but its own description of a schema has each regular expression as text. */
function joiRegexes(schema: object): RegExp[] {
  const regexes: RegExp[] = [];
  const seen = new Set<object>([(schema as { describe(): object }).describe()]);
  for (const part of seen) {
    for (const [key, value] of Object.entries(part)) {
      const written = key === 'regex' && typeof value === 'string' && /^\/(.*)\/(\w*)$/s.exec(value);
      if (written) regexes.push(new RegExp(written[1], written[2]));
      else if (typeof value === 'object' && value !== null) seen.add(value);
    }
  }
  return regexes;
}

/** Left to itself, ArkType would document a type that JSON lacks as allowing anything. */
function arkTypeOptions({ side, lose }: Conversion): LibraryOptions {
  return {
    fallback: {
      predicate: ({ base }: { base: JsonSchema }) => base,
      date: () => (side === 'output' ? dateAsText() : lose('JSON has no Date; take its text with "string.date.parse"')),
      domain: ({ domain }: { domain: string }) => lose(`JSON has no ${domain}`),
      proto: ({ proto }: { proto: { name: string } }) => lose(`JSON has no ${proto.name}`),
    },
  };
}

interface ZodPart {
  _zod: { def: { type: string; coerce?: boolean; pattern?: RegExp; checks?: ZodPart[] } };
}

const ZOD_NOT_JSON = new Set(['bigint', 'symbol', 'map', 'set', 'nan', 'function', 'custom', 'transform']);

/** Zod lets dates through only along with every other type that JSON lacks, so those are marked here. */
function zodOptions({ side, regexes, lose }: Conversion): LibraryOptions {
  function override({ zodSchema, jsonSchema }: { zodSchema: ZodPart; jsonSchema: JsonSchema }) {
    const { type, coerce, checks = [] } = zodSchema._zod.def;
    regexes.push(...[zodSchema, ...checks].flatMap(({ _zod }) => _zod.def.pattern ?? []));
    if (ZOD_NOT_JSON.has(type)) Object.assign(jsonSchema, lose(`JSON has no type for z.${type}()`));
    if (type !== 'date') return;
    const canTravel = side === 'output' || coerce;
    Object.assign(jsonSchema, canTravel ? dateAsText() : lose('JSON has no Date; take its text with z.coerce.date()'));
  }
  return { unrepresentable: 'any', override };
}

interface ValibotPart {
  valibotSchema: { type: string };
  valibotAction: { kind: string; type: string; requirement?: unknown };
  jsonSchema: JsonSchema;
  errors?: string[];
}

/** The transformations that leave a value's JSON type as it is. */
const VALIBOT_SAME_TYPE = /^(trim|trim_start|trim_end|to_lower_case|to_upper_case|normalize|brand|flavor|readonly)$/;

function valibotOptions({ side, regexes, lose }: Conversion): LibraryOptions {
  const lost = (errors: string[]) => lose(errors.join(' ').replace(/\.$/, ''));
  return {
    typeMode: side,
    overrideSchema({ valibotSchema, errors }: ValibotPart) {
      return side === 'output' && valibotSchema.type === 'date' ? dateAsText() : errors && lost(errors);
    },
    overrideAction({ valibotAction: { kind, type, requirement }, jsonSchema, errors }: ValibotPart) {
      if (type === 'to_date') return dateAsText();
      if (type === 'regex') regexes.push(requirement as RegExp);
      return errors && (kind !== 'transformation' || VALIBOT_SAME_TYPE.test(type) ? jsonSchema : lost(errors));
    },
  };
}

function convertValibot(schema: StandardSchema, options?: LibraryOptions): JsonSchema {
  const converter = loadValibotConverter();
  if (!converter) throw new Error(`the converter is missing. Run: npm install ${VALIBOT_CONVERTER}`);
  return converter.toJsonSchema(schema, options) as JsonSchema;
}
