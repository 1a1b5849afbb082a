import type { Meter, Tracer } from '@opentelemetry/api';
import type { Middleware } from '../runtime/middleware.js';
import { loadPeer } from '../runtime/optional-peer.js';
import { checkOptions } from '../runtime/options.js';
import { telemetry } from './telemetry.js';

/** OpenTelemetry providers to use in place of the global ones. */
export interface InstrumentOptions {
  tracerProvider?: { getTracer(name: string): unknown };
  meterProvider?: { getMeter(name: string): unknown };
}

interface Instrumentable {
  use(middleware: Middleware): unknown;
  readonly services?: Instrumentable;
}

const SCOPE = 'signalyard';
const instrumented = new WeakSet<Instrumentable>();

/**
 * Gives every call of a client, or of a server and its `services`, a span and metrics. Await it before adding
 * other middleware, so that what they refuse is recorded too. Doing it twice changes nothing.
 */
export async function instrument(target: Instrumentable, options: InstrumentOptions = {}): Promise<void> {
  if (typeof target?.use !== 'function') throw new TypeError('instrument takes a Service or a Services client');
  checkOptions('instrument', options, ['tracerProvider', 'meterProvider']);
  const api = await loadPeer('@opentelemetry/api', () => import('@opentelemetry/api'));
  const { tracerProvider = api.trace, meterProvider = api.metrics } = options;
  const middleware = telemetry(api, tracerProvider.getTracer(SCOPE) as Tracer, meterProvider.getMeter(SCOPE) as Meter);
  for (const side of [target, target.services]) {
    if (!side || instrumented.has(side)) continue;
    instrumented.add(side);
    side.use(middleware);
  }
}
