import { RequestError, TimeoutError } from '@nats-io/transport-node';

/** JetStream's codes for "temporarily unavailable", an offline stream or consumer, a repeat under way, and overload. */
const PASSING_CODES = new Set([10008, 10118, 10119, 10158, 10167]);

/** JetStream is out of reach for now, as it is while a cluster elects a leader. */
export class Outage extends Error {}

/** Whether waiting may mend it. Anything else is a refusal, of which somebody must be told at once. */
export function isPassing(error: unknown): boolean {
  if (error instanceof Outage || error instanceof TimeoutError || isUnheard(error)) return true;
  return error instanceof Error && (PASSING_CODES.has(Number(Reflect.get(error, 'code'))) || isUnheard(error.cause));
}

/** Nothing was listening on the subject of a request. */
export function isUnheard(error: unknown): boolean {
  return error instanceof RequestError && error.isNoResponders();
}
