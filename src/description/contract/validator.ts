import type { Ajv, ErrorObject, FormatDefinition, ValidateFunction } from 'ajv';
import type { ApiDescription, JsonSchema } from '../../protocol/description.js';
import { inDraft7Words } from '../../schema/json-schema/drafts.js';
import { ajvRegExp } from '../../schema/json-schema/pattern.js';
import { pointerSteps } from '../../schema/json-schema/subschemas.js';
import type { Issue } from '../../schema/validation-error.js';
import { mapValues, remember } from '../../schema/values.js';
import { mapSchema } from '../walk.js';
import { Converter } from './converter.js';
import loadAjv from './load-ajv.cjs';

const DOCUMENT = 'description';
const OPTIONS = { strict: false, allErrors: true, ownProperties: true, logger: false, validateSchema: false } as const;

/** Checks values against the schemas of one description, as the server that it describes would. */
export class Validator {
  private readonly ajv: Ajv;
  private readonly compiled = new WeakMap<JsonSchema, ValidateFunction>();
  private readonly compiledByText = new Map<string, ValidateFunction>();
  private readonly converter: Converter | undefined;

  constructor(description: ApiDescription) {
    // Only mocks need Ajv, so it is loaded here and building a site does not wait for it. Its class for draft 2019-09
    // reads draft-07, and checks the later keywords too.
    const { Ajv2019, addFormats } = loadAjv();
    this.ajv = new Ajv2019({ ...OPTIONS, code: { regExp: ajvRegExp } });
    addFormats(this.ajv);
    // The comparison in ajv-formats lets the first moment of 1970 pass any bound.
    const compare = (a: string, b: string) => Date.parse(a) - Date.parse(b);
    this.ajv.addFormat('date-time', { ...this.ajv.formats['date-time'] as FormatDefinition<string>, compare });
    this.ajv.addSchema({ components: { schemas: mapValues(description.components?.schemas ?? {}, forAjv) } }, DOCUMENT);
    if (description['x-signalyard'] !== undefined) this.converter = new Converter(description, this.fits);
  }

  /** The value as a handler would get it, and its issues. */
  check(schema: JsonSchema, input: unknown): { value: unknown; issues: Issue[] } {
    const value = this.converter ? this.converter.convert(schema, input) : input;
    const validate = this.compile(schema);
    return { value, issues: validate(value) ? [] : validate.errors!.map((error) => issueOf(error, value)) };
  }

  /** Whether a value is valid as it stands. */
  readonly fits = (schema: JsonSchema, value: unknown): boolean => this.compile(schema)(value);

  private compile(schema: JsonSchema): ValidateFunction {
    return remember(this.compiled, schema, () => (
      remember(this.compiledByText, JSON.stringify(schema), () => this.ajv.compile(forAjv(schema)))));
  }
}

/** Points references at the description. What lies in another document is never fetched, and so allows anything. */
function forAjv(schema: JsonSchema): JsonSchema {
  return mapSchema(schema, ({ $ref, $id: _id, $schema: _dialect, ...rest }) => (
    inDraft7Words($ref?.startsWith('#/') ? { ...rest, $ref: DOCUMENT + $ref } : rest)
  ));
}

function issueOf({ instancePath, params, message = 'is not valid' }: ErrorObject, root: unknown): Issue {
  let value = root;
  const path = pointerSteps(instancePath).map((step) => {
    const isIndex = Array.isArray(value);
    value = (value as JsonSchema)[step];
    return isIndex ? Number(step) : step;
  });
  if ('missingProperty' in params) return { path: [...path, params.missingProperty], message: 'is required' };
  const unwanted = params.additionalProperty ?? params.unevaluatedProperty;
  if (unwanted !== undefined) return { path: [...path, unwanted], message: 'is not allowed' };
  return { path, message };
}
