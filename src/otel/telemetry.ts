import type { Attributes, Meter, Span, Tracer } from '@opentelemetry/api';
import { ServiceError } from '../protocol/errors.js';
import { now } from '../runtime/deadlines.js';
import type { CallInfo, Middleware } from '../runtime/middleware.js';
import { ATTRIBUTES, DURATION_BUCKETS, DURATION_UNIT, DURATIONS, OTHER_METHOD, SYSTEM } from './conventions.js';
import { type Api, parentOf, traceOf } from './trace-context.js';

/** Middleware for either side, which gives each call a span and records its duration. @internal */
export function telemetry(api: Api, tracer: Tracer, meter: Meter): Middleware {
  const durationsOf = (side: CallInfo['side']) => meter.createHistogram(DURATIONS[side], {
    description: `How long calls take, as the ${side} sees them.`,
    unit: DURATION_UNIT,
    advice: { explicitBucketBoundaries: DURATION_BUCKETS },
  });
  const durations = { client: durationsOf('client'), server: durationsOf('server') };

  const recordFailure = (span: Span, thrown: unknown): Attributes => {
    const error = thrown instanceof ServiceError ? thrown : new ServiceError('Internal error', { type: 'internal' });
    if (error !== thrown && thrown instanceof Error) span.recordException(thrown);
    const attributes = { [ATTRIBUTES.errorType]: error.type, [ATTRIBUTES.statusCode]: String(error.code) };
    span.setAttributes(attributes).setStatus({ code: api.SpanStatusCode.ERROR, message: error.message });
    return attributes;
  };

  return async function telemetry(_data, call, next) {
    const start = now();
    const { side, method, isUnknown } = call;
    const attributes: Attributes = {
      [ATTRIBUTES.system]: SYSTEM,
      [ATTRIBUTES.method]: isUnknown ? OTHER_METHOD : method,
    };
    const parent = parentOf(api, call);
    const span = tracer.startSpan(isUnknown ? SYSTEM : method, {
      kind: side === 'client' ? api.SpanKind.CLIENT : api.SpanKind.SERVER,
      attributes: {
        ...attributes,
        [ATTRIBUTES.version]: '2.0',
        ...(isUnknown && { [ATTRIBUTES.originalMethod]: method.slice(0, 200) }),
        ...(call.source.address && { [ATTRIBUTES.clientAddress]: call.source.address }),
      },
    }, parent);
    if (api.isSpanContextValid(span.spanContext())) call.trace = traceOf(span.spanContext());
    const context = api.trace.setSpan(parent, span);
    try {
      return await api.context.with(context, next);
    } catch (error) {
      Object.assign(attributes, recordFailure(span, error));
      throw error;
    } finally {
      durations[side].record((now() - start) / 1000, attributes, context);
      span.end();
    }
  };
}
