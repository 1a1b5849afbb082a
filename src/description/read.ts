import type { ApiDescription, JsonSchema } from '../protocol/description.js';
import { FILES, readWithLocalFiles } from './local-files.js';
import { normalize } from './normalize.js';
import { mapSchemas } from './walk.js';

const TYPES = ['string', 'number', 'integer', 'boolean', 'null', 'array', 'object'];
const BOUNDS = ['minimum', 'maximum', 'multipleOf', 'minLength', 'maxLength', 'minItems', 'maxItems'];

/**
 * Opens a saved OpenRPC document, ours or another project's, in JSON or YAML, with the local files that it refers to.
 * It fetches nothing, and an error names the file.
 */
export function readDescription(path: string): ApiDescription {
  const document = readWithLocalFiles(path);
  try {
    const description = mapSchemas(normalize(document), checkSpelling);
    Reflect.deleteProperty(description, FILES);
    return description;
  } catch (cause) {
    const reason = (cause as Error).message.replace(new RegExp(`#/${FILES}/([^/,]+)`), '$1#');
    throw new Error(`${path}: ${reason}`, { cause });
  }
}

/** A file may have been edited by hand, and the tools would take a misspelt rule for no rule. */
function checkSpelling(schema: JsonSchema): JsonSchema {
  if ([schema.type].flat().includes(null)) throw new TypeError('A schema has the type null; write "null", in quotes');
  const type = [schema.type ?? []].flat().find((name) => !TYPES.includes(name));
  if (type !== undefined) {
    throw new TypeError(`A schema has the type ${JSON.stringify(type)}; the types are ${TYPES.join(', ')}`);
  }
  const bound = BOUNDS.find((keyword) => keyword in schema && typeof schema[keyword] !== 'number');
  if (bound) throw new TypeError(`A schema has the ${bound} ${JSON.stringify(schema[bound])}, which is not a number`);
  return schema;
}
