import { RequestError, TimeoutError } from '@nats-io/transport-node';

/** The status of the server's own answer to a request that nobody is listening for. */
export const NO_RESPONDERS = 503;

/** JetStream's codes for "temporarily unavailable", an offline stream or consumer, a repeat under way, and overload. */
const PASSING_CODES = new Set([10008, 10118, 10119, 10158, 10167]);

/** JetStream is out of reach for now, as it is while a cluster elects a leader. */
export class Outage extends Error {}

/** No stream was listening, so there is none, or it has no leader. */
export class Unheard extends Outage {}

/** Whether waiting may mend it. Anything else is a refusal, of which somebody must be told at once. */
export function isPassing(error: unknown): boolean {
  if (error instanceof Outage || error instanceof TimeoutError || isUnheard(error)) return true;
  return error instanceof Error && (PASSING_CODES.has(Number(Reflect.get(error, 'code'))) || isUnheard(error.cause));
}

/** Nothing was listening for one of the library's requests. */
export function isUnheard(error: unknown): boolean {
  return error instanceof RequestError && error.isNoResponders();
}
