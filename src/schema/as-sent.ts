import type { Report } from './report.js';
import type { Rule } from './rule.js';

/** Binary data has a `toJSON` too, but travels as base64. */
export function hasToJson(value: unknown): value is { toJSON(key: string): unknown } {
  if (typeof value !== 'object' || value === null) return false;
  return typeof (value as { toJSON?: unknown }).toJSON === 'function' && !(value instanceof Uint8Array);
}

/**
 * The value that `rule` is to check. In a result, that is what the value serialises to, so that a schema cannot reveal
 * what `toJSON` hides. Every rule that hands a value to another does so through this.
 */
export function asSent(rule: Rule, value: unknown, report: Report, key: string | number = ''): unknown {
  return report.isResult && hasToJson(value) && !rule.takesAsIs?.(value) ? value.toJSON(String(key)) : value;
}
