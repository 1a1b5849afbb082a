import type { Attributes, Meter, Tracer } from '@opentelemetry/api';
import { outgoing } from '../client/outgoing.js';
import type { CallInfo, Middleware, Observer } from '../runtime/middleware.js';
import { ATTRIBUTES, MESSAGING_SYSTEM, OPERATIONS, OTHER_METHOD, SYSTEM } from './conventions.js';
import { attributesOfFailure, publicError } from './failure.js';
import { measuring } from './measuring.js';
import { type Api, parentOf, traceOf } from './trace-context.js';

/** Middleware for either side, which gives each call a span and records its metrics. @internal */
export function telemetry(api: Api, tracer: Tracer, meter: Meter): Observer {
  const measure = measuring(meter);
  const { CLIENT, SERVER, PRODUCER, CONSUMER } = api.SpanKind;

  const telemetry: Middleware = async (data, call, next) => {
    const isClient = call.side === 'client';
    const { event } = isClient ? outgoing() : call;
    const parent = parentOf(api, call);
    const span = tracer.startSpan(nameOf(call, event), {
      kind: event ? (isClient ? PRODUCER : CONSUMER) : (isClient ? CLIENT : SERVER),
      attributes: attributesOf(call, event),
    }, parent);
    const own = span.spanContext();
    // Without an SDK, the new span has its parent's id, and the call's trace is left as it is.
    const isNew = span.isRecording() || own.spanId !== api.trace.getSpanContext(parent)?.spanId;
    if (isNew && api.isSpanContextValid(own)) call.trace = traceOf(own);
    try {
      return await api.context.with(api.trace.setSpan(parent, span), () => measure(data, call, next));
    } catch (thrown) {
      const error = publicError(thrown);
      if (error !== thrown && thrown instanceof Error) span.recordException(thrown);
      span.setAttributes(attributesOfFailure(error));
      span.setStatus({ code: api.SpanStatusCode.ERROR, message: error.message });
      throw thrown;
    } finally {
      span.end();
    }
  };
  return Object.assign(telemetry, { onRefusal: measure.onRefusal });
}

function nameOf({ side, method, isUnknown }: CallInfo, event: CallInfo['event']): string {
  if (!event) return isUnknown ? SYSTEM : method;
  return isUnknown ? OPERATIONS[side] : `${OPERATIONS[side]} ${event.name}`;
}

function attributesOf({ side, method, isUnknown, source }: CallInfo, event: CallInfo['event']): Attributes {
  return {
    [ATTRIBUTES.system]: SYSTEM,
    [ATTRIBUTES.method]: isUnknown ? OTHER_METHOD : method,
    [ATTRIBUTES.version]: '2.0',
    ...(isUnknown && { [ATTRIBUTES.originalMethod]: method.slice(0, 200) }),
    ...(source.address && { [ATTRIBUTES.clientAddress]: source.address }),
    ...(event && {
      [ATTRIBUTES.messagingSystem]: MESSAGING_SYSTEM,
      [ATTRIBUTES.operationName]: OPERATIONS[side],
      [ATTRIBUTES.operationType]: OPERATIONS[side],
      [ATTRIBUTES.destination]: event.name.slice(0, 200),
      [ATTRIBUTES.messageId]: event.id.slice(0, 255),
    }),
  };
}
