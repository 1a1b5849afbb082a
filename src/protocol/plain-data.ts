import { SCALAR_WEIGHT } from './payload.js';

/**
 * Roughly the bytes of a value that `JSON.stringify` writes just as it would write its `Payload`, which spares the
 * copy. For any other, or one that nests more than `levels` deep, it is `NaN`.
 */
export function weightIfPlain(value: unknown, levels: number): number {
  if (typeof value === 'string') return value.length + 1;
  if (typeof value === 'number' || typeof value === 'boolean' || value == null) return SCALAR_WEIGHT;
  if (typeof value !== 'object' || levels === 0 || (value as { toJSON?: unknown }).toJSON !== undefined) return NaN;
  let weight = SCALAR_WEIGHT;
  if (Array.isArray(value)) {
    for (let at = 0; at < value.length && !Number.isNaN(weight); at++) weight += weightIfPlain(value[at], levels - 1);
    return weight;
  }
  if (value.constructor !== Object) return NaN;
  for (const key in value) {
    weight += key.length + 1 + weightIfPlain((value as Record<string, unknown>)[key], levels - 1);
    if (Number.isNaN(weight)) break;
  }
  return weight;
}
