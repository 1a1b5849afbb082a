import { isRecord } from '../../protocol/messages.js';
import type { Adapted } from '../../schema/index.js';

/** The data that a request's `params` stand for. `keys` are the fields that an array fills, if the data has any. */
export function dataOf(params: unknown, keys: string[] | undefined, schema: Adapted): unknown {
  if (!Array.isArray(params)) return params ?? (keys && !schema.takesNoData ? {} : undefined);
  if (params.length === 0 && schema.takesNoData && (keys || !schema.mayTake('array'))) return undefined;
  if (!keys) return params.length === 1 ? params[0] : params;
  if (params.length === 1 && isWhole(params[0], keys, schema)) return params[0];
  // Too many values stay an array, which the schema refuses.
  return params.length > keys.length ? params : Object.fromEntries(params.map((value, at) => [keys[at], value]));
}

/** Whether a lone param is the data itself, and not its first field. */
function isWhole(param: unknown, keys: string[], schema: Adapted): boolean {
  // What ArkType describes as an object without fields may be an array.
  if (Array.isArray(param)) return keys.length === 0;
  return isRecord(param) || (param === null && (schema.takesNoData || schema.mayTake('null')));
}
