import type { Attributes, Meter } from '@opentelemetry/api';
import { outgoing } from '../client/outgoing.js';
import type { ServiceError } from '../protocol/errors.js';
import { now } from '../runtime/deadlines.js';
import type { CallInfo, Middleware, Observer } from '../runtime/middleware.js';
import {
  ATTRIBUTES, DURATION_BUCKETS, DURATION_UNIT, DURATIONS, EVENT_LAG, IN_FLIGHT, LAG_BUCKETS, OTHER_METHOD, REFUSALS,
  RETRIES, SYSTEM,
} from './conventions.js';
import { attributesOfFailure, publicError } from './failure.js';

/** How many forwarded methods get time series of their own without ever having had a result. */
const MOST_UNPROVEN = 100;

/** Middleware for either side, which records the metrics of each call. @internal */
export function measuring(meter: Meter): Observer {
  const seconds = (name: string, description: string, explicitBucketBoundaries: number[]) =>
    meter.createHistogram(name, { description, unit: DURATION_UNIT, advice: { explicitBucketBoundaries } });
  const instrumentsOf = (side: CallInfo['side']) => ({
    duration: seconds(DURATIONS[side], `How long calls take, as the ${side} sees them.`, DURATION_BUCKETS),
    inFlight: meter.createUpDownCounter(IN_FLIGHT[side], { description: `The ${side}'s calls that have not ended.` }),
  });
  const sides = { client: instrumentsOf('client'), server: instrumentsOf('server') };
  const refusals = meter.createCounter(REFUSALS, { description: 'Calls that failed before their handler.' });
  const retries = meter.createCounter(RETRIES, { description: 'Attempts at a call after its first.' });
  const lag = seconds(EVENT_LAG, 'How long after it was emitted the handling of an event began.', LAG_BUCKETS);
  const forwarded = new ForwardedMethods();

  const metrics: Middleware = async (_data, call, next) => {
    const start = now();
    const { side, method, isUnknown, emitted } = call;
    const sent = side === 'client' ? outgoing() : undefined;
    const { isForwarded } = sent ?? call;
    const named = (): Attributes => (
      { [ATTRIBUTES.method]: isUnknown || (isForwarded && !forwarded.has(method)) ? OTHER_METHOD : method });
    const atStart = named();
    let error: ServiceError | undefined;
    sides[side].inFlight.add(1, atStart);
    if (emitted !== undefined && !isUnknown) lag.record(Math.max(Date.now() - emitted, 0) / 1000, atStart);
    try {
      return await next();
    } catch (thrown) {
      error = publicError(thrown);
      throw thrown;
    } finally {
      if (isForwarded) forwarded.learn(method, error, (sent ?? call).event !== undefined);
      const attributes = { [ATTRIBUTES.system]: SYSTEM, ...named(), ...error && attributesOfFailure(error) };
      sides[side].inFlight.add(-1, atStart);
      sides[side].duration.record((now() - start) / 1000, attributes);
      if (sent?.retries()) retries.add(sent.retries(), named());
    }
  };
  return Object.assign(metrics, {
    onRefusal: (_call: CallInfo, errorType: string) => refusals.add(1, { [ATTRIBUTES.errorType]: errorType }),
  });
}

/** A gateway hands on names that its callers may have made up. These are the ones that get time series. */
class ForwardedMethods {
  readonly #methods = new Set<string>();
  #unproven = 0;

  has(method: string): boolean {
    return this.#methods.has(method);
  }

  /** A result shows that a method exists. An event succeeds whether anyone subscribes or not, so that does not. */
  learn(method: string, error: ServiceError | undefined, isEvent: boolean): void {
    if (this.has(method) || error?.type === 'unknown_signal' || method.length > 200) return;
    if ((!error && !isEvent) || this.#unproven++ < MOST_UNPROVEN) this.#methods.add(method);
  }
}
