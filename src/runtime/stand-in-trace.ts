import type { Trace } from '../protocol/messages.js';

/** Another copy of the package finds it too. */
const REPLACED = Symbol.for('signalyard.replacedTrace');
/** Tells other processes that no tracer has begun a trace, or chosen to sample it. */
const ID_ONLY = 'signalyard=id';
const TRACEPARENT = /^[\da-f]{2}-([\da-f]{32})-([\da-f]{16})-([\da-f]{2})$/;

type StandIn = Trace & { [REPLACED]?: { trace: Trace | undefined } };

const randomHex = (bytes: number): string => Buffer.from(crypto.getRandomValues(new Uint8Array(bytes))).toString('hex');

/** The ids in a trace context. There are none in a malformed one, which a call option may hold. */
export function idsOf(trace: Trace | undefined): { traceId?: string; spanId?: string; flags?: string } {
  const [, traceId, spanId, flags] = TRACEPARENT.exec(trace?.traceparent ?? '') ?? [];
  return { traceId, spanId, flags };
}

/** The context of a new span under `parent`, or in a new trace, for a process that may have no OpenTelemetry. */
export function standInFor(parent: Trace | undefined): Trace {
  const { traceId = randomHex(16), flags = '01' } = idsOf(parent);
  const trace = { ...parent, traceparent: `00-${traceId}-${randomHex(8)}-${flags}` };
  return Object.defineProperty(trace, REPLACED, { value: { trace: parent } });
}

/** A trace that only gives log lines an id in common. The first tracer that meets it begins one of its own. */
export function idOnlyTrace(): Trace {
  return { ...standInFor(undefined), tracestate: ID_ONLY };
}

/** The context that a stand-in took the place of. No exporter gets a stand-in, so no real span may descend from one. */
export function withoutStandIn(trace: StandIn | undefined): Trace | undefined {
  const real = trace?.[REPLACED] ? trace[REPLACED].trace : trace;
  return real?.tracestate === ID_ONLY ? undefined : real;
}
