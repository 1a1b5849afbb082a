import type * as OpenTelemetry from '@opentelemetry/api';
import type { Trace } from '../protocol/messages.js';
import { currentContext } from '../runtime/call-context.js';
import type { CallInfo } from '../runtime/middleware.js';
import { withoutStandIn } from '../runtime/stand-in-trace.js';

/** @internal */
export type Api = typeof OpenTelemetry;

/** A span's W3C trace context. It needs no global propagator, which may be set to another format. @internal */
export function traceOf({ traceId, spanId, traceFlags, traceState }: OpenTelemetry.SpanContext): Trace {
  const traceparent = `00-${traceId}-${spanId}-${traceFlags.toString(16).padStart(2, '0')}`;
  const tracestate = traceState?.serialize();
  return tracestate ? { traceparent, tracestate } : { traceparent };
}

/** The context that a call's span starts in. @internal */
export function parentOf(api: Api, call: CallInfo): OpenTelemetry.Context {
  const active = api.context.active();
  const trace = withoutStandIn(call.trace);
  const carried = spanContextOf(api, trace);
  if (call.side === 'server') return api.trace.setSpanContext(api.ROOT_CONTEXT, carried);

  const inherited = currentContext()?.parent?.trace;
  const isInHandlersTrace = api.trace.getSpanContext(active)?.traceId === spanContextOf(api, inherited).traceId;
  // A handler may have started a span of its own, which is the closer parent. A call that a traced handler makes has no
  // trace only under `detach`.
  const takesActive = trace ? trace === inherited && isInHandlersTrace : !isInHandlersTrace;
  return takesActive ? active : api.trace.setSpanContext(active, carried);
}

/** With no trace, or a malformed one, it is an invalid context, under which a span starts a new trace. */
function spanContextOf(api: Api, trace: Trace | undefined): OpenTelemetry.SpanContext {
  if (!trace) return api.INVALID_SPAN_CONTEXT;
  const [, traceId, spanId, flags] = String(trace.traceparent).split('-');
  const traceState = trace.tracestate ? api.createTraceState(trace.tracestate) : undefined;
  return { traceId, spanId, traceFlags: parseInt(flags, 16), traceState, isRemote: true };
}
