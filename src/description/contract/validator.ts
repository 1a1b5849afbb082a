import { createRequire } from 'node:module';
import type { Ajv, ErrorObject, ValidateFunction } from 'ajv';
import type { ApiDescription, JsonSchema } from '../../protocol/description.js';
import { isObject } from '../refs.js';
import { mapSchema, mapValues } from '../walk.js';

/** What is wrong with one part of a value. */
export interface Issue {
  path: (string | number)[];
  message: string;
}

const DOCUMENT = 'description';
const NUMERIC_TEXT = /^-?\d+(?:\.\d+)?(?:e[+-]?\d+)?$/i;

/** Checks values against the schemas of one description, as the server that it describes would. */
export class Validator {
  private readonly ajv: Ajv;
  private readonly compiled = new WeakMap<JsonSchema, ValidateFunction>();
  private readonly isLenient: boolean;

  constructor(description: ApiDescription) {
    // Only mocks need Ajv, so building a site does not wait for it to load.
    const require = createRequire(import.meta.url);
    const { Ajv } = require('ajv') as typeof import('ajv');
    this.ajv = new Ajv({ strict: false, allErrors: true, logger: false, validateSchema: false, code: { regExp } });
    require('ajv-formats')(this.ajv);
    this.ajv.addSchema({ components: { schemas: mapValues(description.components?.schemas ?? {}, forAjv) } }, DOCUMENT);
    this.isLenient = description['x-signalyard'] !== undefined;
  }

  /** The value as a handler would get it, and its issues. */
  check(schema: JsonSchema, input: unknown): { value: unknown; issues: Issue[] } {
    if (!this.compiled.has(schema)) this.compiled.set(schema, this.ajv.compile(forAjv(schema)));
    const validate = this.compiled.get(schema)!;
    const holder = { value: structuredClone(input) };
    if (!validate(holder.value) && this.isLenient) {
      for (const error of validate.errors!) forgive(error, holder);
      validate(holder.value);
    }
    return { value: holder.value, issues: (validate.errors ?? []).map((error) => issueOf(error, holder.value)) };
  }
}

/** Points references at the description. What lies in another document is never fetched, and so allows anything. */
function forAjv(schema: JsonSchema): JsonSchema {
  return mapSchema(schema, ({ $ref, $id: _id, $schema: _dialect, ...rest }) => (
    $ref?.startsWith('#/') ? { ...rest, $ref: DOCUMENT + $ref } : rest
  ));
}

/** Patterns are meant to be Unicode ones, but many in use, such as `\-`, compile only without that flag. */
const regExp = Object.assign((pattern: string, flags: string): RegExp => {
  try {
    return new RegExp(pattern, flags);
  } catch {
    return new RegExp(pattern);
  }
}, { code: 'new RegExp' });

/** Signalyard takes numeric text for a number and `null` for an absent field, though its schemas do not say so. */
function forgive({ instancePath, keyword, params }: ErrorObject, holder: JsonSchema): void {
  const steps = ['value', ...stepsOf(instancePath)];
  const key = steps.pop()!;
  const parent = steps.reduce((value, step) => value?.[step], holder);
  const value = parent?.[key];
  const wantsNumber = keyword === 'type' && /number|integer/.test(params.type);
  if (value === null && isObject(parent) && parent !== holder) delete parent[key];
  else if (wantsNumber && typeof value === 'string' && NUMERIC_TEXT.test(value)) parent[key] = Number(value);
}

function issueOf({ instancePath, params, message = 'is not valid' }: ErrorObject, root: unknown): Issue {
  let value = root;
  const path = stepsOf(instancePath).map((step) => {
    const isIndex = Array.isArray(value);
    value = (value as JsonSchema)[step];
    return isIndex ? Number(step) : step;
  });
  if ('missingProperty' in params) return { path: [...path, params.missingProperty], message: 'is required' };
  if ('additionalProperty' in params) return { path: [...path, params.additionalProperty], message: 'is not allowed' };
  return { path, message };
}

function stepsOf(pointer: string): string[] {
  return pointer.split('/').slice(1).map((step) => step.replaceAll('~1', '/').replaceAll('~0', '~'));
}
