import { isRecord } from '../../protocol/messages.js';
import type { Adapted } from '../../schema/index.js';

/** The data that a request's `params` stand for. `keys` are the fields that an array fills, if the data has any. */
export function dataOf(params: unknown, keys: string[] | undefined, _schema: Adapted): unknown {
  if (!Array.isArray(params)) return params ?? (keys && {});
  if (!keys) return params.length === 1 ? params[0] : params;
  if (params.length === 1 && isRecord(params[0])) return params[0];
  // Too many values stay an array, which the schema refuses.
  return params.length > keys.length ? params : Object.fromEntries(params.map((value, at) => [keys[at], value]));
}
