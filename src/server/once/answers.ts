import { isInconclusive, ServiceError } from '../../protocol/errors.js';
import { exceedsBytes, tooLarge } from '../../protocol/limits.js';
import { fromWireError, type Head, toWireError, type WireError } from '../../protocol/messages.js';
import { Payload } from '../../protocol/payload.js';
import { relayHead } from '../running/cookies.js';
import type { Invocation } from '../running/invocation.js';

/** Answers wait in stores across releases. Whatever is added, this format must stay readable. */
const FORMAT = 1;

interface KeptAnswer {
  format: number;
  result?: unknown;
  error?: WireError;
  heads?: Head[];
}

/** How a run of a handler ended. @internal */
export type Ending = { failed: false; result: unknown } | { failed: true; error: unknown };

/**
 * A result that is too large to send becomes that error, so that it is not committed and crowds no other answer out
 * of a store. Throws for a result that cannot be sent at all. @internal
 */
export function withinLimits(ending: Ending, { event, settings: { limits } }: Invocation): Ending {
  if (ending.failed || event) return ending;
  const text = JSON.stringify(new Payload(ending.result, limits).value ?? null);
  return exceedsBytes(text, limits.messageBytes) ? { failed: true, error: tooLarge('messageBytes', limits) } : ending;
}

/**
 * The text to keep of an ending, or undefined if it frees the key. An event that failed is to be tried again, whatever
 * the error. @internal
 */
export function encodeAnswer(ending: Ending, invocation: Invocation): string | undefined {
  const { event, heads, method, settings, pushes } = invocation;
  if (pushes?.hasItems) throw new TypeError(`${method} streams, so it cannot be once: its items are not kept`);
  const kept: KeptAnswer = { format: FORMAT, heads };
  if (!ending.failed) kept.result = event ? null : ending.result;
  else if (event || !(ending.error instanceof ServiceError) || isInconclusive(ending.error)) return undefined;
  else kept.error = toWireError(ending.error, method);
  const { limits } = settings;
  return JSON.stringify(new Payload(kept, { ...limits, depth: limits.depth + 3 }).value);
}

/** Gives a repeat the first call's result, or throws its error. @internal */
export function replayAnswer(record: { fingerprint: string; answer: string }, invocation: Invocation): unknown {
  assertSameData(record.fingerprint, invocation);
  const { format, result, error, heads = [] } = JSON.parse(record.answer) as KeptAnswer;
  if (format !== FORMAT) {
    throw new ServiceError(`The kept answer has format ${format}, from a later Signalyard`, { type: 'unavailable' });
  }
  invocation.runs++;
  for (const head of heads) relayHead(head, invocation);
  if (error) throw fromWireError(error);
  return result;
}

/** @internal */
export function assertSameData(fingerprint: string, { once, method }: Invocation): void {
  if (fingerprint === once!.fingerprint) return;
  throw new ServiceError(`This key has been used for a call to ${method} with other data`, { type: 'conflict' });
}
