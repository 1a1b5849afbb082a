import { reasonOf, ServiceError } from './errors.js';
import { exceedsBytes, type Limits, tooLarge } from './limits.js';
import { nestsDeeperThan } from './nesting.js';

/**
 * Parses JSON text that a peer sent, or throws `too_large` or `parse_error`. `envelope` is the number of levels that
 * stand around the data and so do not count towards the depth limit.
 */
export function parseMessage(text: string, limits: Limits, envelope: number): unknown {
  if (exceedsBytes(text, limits.messageBytes)) throw tooLarge('messageBytes', limits);
  // Checked on the text, because parsing four megabytes of `[` is what would exhaust the heap.
  if (nestsDeeperThan(text, limits.depth + envelope)) throw tooLarge('depth', limits);
  try {
    return JSON.parse(text);
  } catch (error) {
    throw parseError(reasonOf(error));
  }
}

export function parseError(reason: string): ServiceError {
  return new ServiceError(`Parse error: ${reason}`, { type: 'parse_error' });
}

export function isBatchText(text: string): boolean {
  return text[0] !== '{' && text.trimStart()[0] === '[';
}
