import { toPattern } from '../json-schema/pattern.js';
import { rewrite, type JsonSchema } from '../json-schema/subschemas.js';

const flagsOf = (regex: RegExp): string => regex.flags.replace(/[^imsy]/g, '');

/**
 * Converters write a regular expression's source and drop its flags. Given the `regexes` that a schema holds, this
 * spells the flags out, and keeps the original in `x-regex`. `lose` marks a pattern that cannot be mended.
 */
export function withFlags(document: JsonSchema, regexes: RegExp[], lose: (why: string) => JsonSchema): JsonSchema {
  if (!regexes.some(flagsOf)) return document;
  return rewrite(document, (schema) => {
    const alike = regexes.filter(({ source }) => source === schema.pattern);
    const regex = alike.find(flagsOf);
    if (!regex) return schema;
    const { pattern: _source, ...rest } = schema;
    // One source under two sets of flags leaves no way to tell which is meant here.
    const pattern = new Set(alike.map(flagsOf)).size === 1 ? toPattern(regex) : undefined;
    const mended = pattern ? { pattern } : lose(`a pattern cannot have the flags of ${regex}`);
    return { ...rest, ...mended, 'x-regex': String(regex) };
  });
}
