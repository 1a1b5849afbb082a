import { ServiceError } from './errors.js';

/** The bounds on what a server or a client takes on. */
export interface Limits {
  /** Bytes in one message. Default: 4 MiB. */
  messageBytes: number;
  /** Levels of nesting in data or a result. Default: 128. */
  depth: number;
  /** Calls in one batch. Default: 1,000. */
  batchCalls: number;
  /** Calls in flight on one server. Default: 10,000. */
  callsInFlight: number;
  /** Bytes that a server holds for its callers: half for their messages, half for unsent answers. Default: 96 MiB. */
  bytesInFlight: number;
  /** The same for one connection. On a client, the bytes of notifications that may wait. Default: 32 MiB. */
  connectionBytes: number;
  /** Issues listed in one validation error. Default: 100. */
  issues: number;
}

export const DEFAULT_LIMITS: Limits = {
  messageBytes: 4 * 1024 * 1024,
  depth: 128,
  batchCalls: 1000,
  callsInFlight: 10_000,
  bytesInFlight: 96 * 1024 * 1024,
  connectionBytes: 32 * 1024 * 1024,
  issues: 100,
};

export const DEFAULT_TIMEOUT = 30_000;

const UNITS = { messageBytes: 'bytes', depth: 'levels of nesting', batchCalls: 'calls' };

export function tooLarge(limit: keyof typeof UNITS, limits: Limits): ServiceError {
  return new ServiceError(`The message is over the limit of ${limits[limit]} ${UNITS[limit]} (limits.${limit})`, {
    type: 'too_large',
    data: { limit, max: limits[limit] },
  });
}

/** The refusal of a call for which a limit leaves no room now. `what` says what is full. */
export function overloaded(what: string, limit: keyof Limits, limits: Limits): ServiceError {
  return new ServiceError(`${what} (limits.${limit})`, { type: 'overloaded', data: { limit, max: limits[limit] } });
}

export function tooManyNotifications(limits: Limits): ServiceError {
  return overloaded('Too many notifications are waiting to be sent', 'connectionBytes', limits);
}

/** Whether `text` takes more than `max` bytes in UTF-8. Only a close call is counted. */
export function exceedsBytes(text: string, max: number): boolean {
  return text.length * 3 > max && (text.length > max || byteLength(text) > max);
}

export function byteLength(text: string): number {
  return globalThis.Buffer?.byteLength(text) ?? new TextEncoder().encode(text).length;
}
