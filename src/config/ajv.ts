import { Ajv, type Options } from 'ajv';
import formats from 'ajv-formats';
import { Ajv2019 } from 'ajv/dist/2019.js';
import { Ajv2020 } from 'ajv/dist/2020.js';
import type { Issue, JsonSchema } from '../schema/index.js';
import { ajvRegExp } from '../schema/json-schema/pattern.js';
import { formatPath } from '../schema/validation-error.js';
import { isPlainObject, remember } from '../schema/values.js';
import { toIssue } from './ajv-issues.js';

type Engine = typeof Ajv | typeof Ajv2019 | typeof Ajv2020;

// Without `allErrors`, so that a large and thoroughly wrong input is refused at its first mistake.
const OPTIONS: Options = {
  strict: false,
  strictNumbers: true,
  logger: false,
  ownProperties: true,
  validateSchema: false,
  code: { regExp: ajvRegExp },
};

/** Compiling a meta-schema is slow, so one instance of each engine does all the checking of schemas. */
const schemaCheckers = new Map<Engine, InstanceType<Engine>>();

function engineFor({ $schema = 'draft-07' }: JsonSchema): Engine {
  if (/draft-0[467]|json-schema\.org\/schema/.test($schema)) return Ajv;
  if (/2019-09/.test($schema)) return Ajv2019;
  if (/2020-12/.test($schema)) return Ajv2020;
  throw new Error(`$schema is ${$schema}, but only drafts 4, 6, 7, 2019-09 and 2020-12 are known.`);
}

/** Throws, naming the keyword, unless this is a JSON Schema. */
export function assertValid(document: JsonSchema): void {
  const Engine = engineFor(document);
  const checker = remember(schemaCheckers, Engine, () => new Engine(OPTIONS));
  const { $schema, ...body } = document;
  if (checker.validateSchema(body)) return;
  const { path, message } = toIssue(checker.errors!.slice(0, 1), body);
  throw new Error(`${formatPath(path)} ${message}.`);
}

/** Gives the first thing wrong with a value, if there is one. */
export type FindIssue = (value: unknown) => Issue | undefined;

/** Takes in a document, and returns a function that compiles the part of it at a pointer, such as `#`. */
export function compiler(document: JsonSchema): (pointer: string) => FindIssue {
  // An instance of its own, so that the `$id`s of two documents never clash. `$async` would let every value pass.
  const { $schema, $async, ...body } = document;
  // Where no draft is named, 2019-09 serves: it reads draft-07, and checks the later keywords too.
  const Engine = $schema ? engineFor(document) : Ajv2019;
  const ajv = withLinearChecks(formats.default(new Engine(OPTIONS))).addSchema(body, 'schema');
  return (pointer) => {
    const validate = ajv.getSchema(`schema${pointer}`)!;
    return (value) => (validate(value) ? undefined : toIssue(validate.errors!, value));
  };
}

/** Replaces two checks whose time grows with the square of the input, so that one call could stall a server. */
function withLinearChecks(ajv: ReturnType<typeof formats.default>): typeof ajv {
  const inKeyOrder = (_key: string, value: unknown) =>
    (isPlainObject(value) ? Object.fromEntries(Object.keys(value).sort().map((key) => [key, value[key]])) : value);
  const areDistinct = (items: unknown[]) =>
    items.length < 2 || new Set(items.map((item) => JSON.stringify(item, inKeyOrder))).size === items.length;
  return ajv
    .addFormat('url', (text) => /^(https?|ftp):\/\/\S+$/i.test(text) && URL.canParse(text))
    .removeKeyword('uniqueItems')
    .addKeyword({
      keyword: 'uniqueItems',
      type: 'array',
      errors: false,
      error: { message: 'must not have duplicate items' },
      validate: (isWanted: boolean, items: unknown[]) => !isWanted || areDistinct(items),
    });
}
