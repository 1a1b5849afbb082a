import { isRecord, type Trace } from '../../protocol/messages.js';
import type { Headers } from '../../runtime/middleware.js';

const TRACEPARENT = /^[\da-f]{2}-[\da-f]{32}-[\da-f]{16}-[\da-f]{2}$/;

/** The trace context from a request's `meta`, or else its HTTP headers. A malformed one is ignored, as W3C asks. */
export function traceOf(claimed: unknown, headers: Headers | undefined): Trace | undefined {
  const carrier = isRecord(claimed) ? claimed : headers;
  if (!carrier) return undefined;
  const { traceparent, tracestate } = carrier;
  if (typeof traceparent !== 'string' || !TRACEPARENT.test(traceparent)) return undefined;
  return typeof tracestate === 'string' ? { traceparent, tracestate } : { traceparent };
}
