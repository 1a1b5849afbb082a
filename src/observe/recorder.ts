import { parse } from 'cookie';
import type { Span } from '../../docs-gen/activity/spans.js';
import { outgoing } from '../client/outgoing.js';
import { reasonOf, ServiceError } from '../protocol/errors.js';
import type { Trace } from '../protocol/messages.js';
import { LONGEST_TIMER } from '../runtime/deadlines.js';
import type { CallInfo, Middleware, Observer } from '../runtime/middleware.js';
import { idOnlyTrace, idsOf, standInFor } from '../runtime/stand-in-trace.js';
import { excerptOf } from './excerpt.js';

/** A span as it is recorded, before its credentials are hidden. */
export interface RawSpan extends Span {
  cookies?: string[];
}

/** Milliseconds after which a call that has not ended is shown as running. Later reports come ever more seldom. */
export const PATIENCE = 250;
const FIRST_ITEMS = 5;
const LONGEST_NAME = 200;

let count = 0;

const clock = (): number => Number(process.hrtime.bigint() / 1000n) / 1000;

/**
 * Middleware for either side that gives `take` a span for each call. One that is `detailed` has the data and the
 * answer too, and an id of its own that the calls under it refer to. Otherwise a caller's trace goes on unchanged.
 */
export function recorder(processName: string, detailed: boolean, take: (span: RawSpan) => void): Observer {
  const begin = (call: CallInfo): Omit<RawSpan, 'traceId' | 'spanId'> => ({
    key: `${process.pid}-${++count}`,
    parentId: idsOf(call.trace).spanId,
    side: call.side,
    method: call.method.slice(0, LONGEST_NAME),
    process: processName,
    pid: process.pid,
    time: Date.now(),
    start: clock(),
    address: call.source.address,
    event: shortened(call.event),
    isForwarded: call.isForwarded,
  });

  const record: Middleware = async (data, call, next) => {
    // The docs site and clients ask for the description all the time.
    if (call.method === 'rpc.discover') return next();
    const span = begin(call);
    const retries = detailed ? addDetails(span, data, call) : undefined;
    call.trace = detailed ? standInFor(call.trace) : call.trace ?? idOnlyTrace();
    const own = call.trace;
    // The ids are read late, since OpenTelemetry's middleware may put those of its own span in their place.
    const report = (elapsed?: number) => take({
      ...span,
      ...idsIn(call.trace, own),
      elapsed,
      retries: retries?.() || undefined,
      items: span.items && { ...span.items, first: [...span.items.first] },
    });
    let timer: NodeJS.Timeout | undefined;
    let isReported = false;
    const reportRunning = (delay: number): void => {
      timer = setTimeout(() => {
        isReported = true;
        report(clock() - span.start);
        reportRunning(Math.min(delay * 2, LONGEST_TIMER));
      }, delay).unref();
    };
    if (detailed) reportRunning(PATIENCE);
    try {
      const result = await next();
      if (detailed && !span.items && !span.event) span.result = excerptOf(result);
      return result;
    } catch (error) {
      span.error = detailed ? detailsOfError(error) : { type: error instanceof ServiceError ? error.type : 'internal' };
      throw error;
    } finally {
      clearTimeout(timer);
      span.duration = clock() - span.start;
      // An outbox offers each event to every service, and there is nothing to see in those that do not subscribe.
      const isUnheard = call.isUnknown && call.event && !span.error;
      if (!isUnheard || isReported) report();
    }
  };

  return Object.assign(record, {
    onRefusal(call: CallInfo, type: string, isUnseen: boolean) {
      if (isUnseen) take({ ...begin(call), ...idsIn(undefined, standInFor(call.trace)), duration: 0, error: { type } });
    },
  });
}

function idsIn(trace: Trace | undefined, otherwise: Trace): Pick<Span, 'traceId' | 'spanId'> {
  const { traceId, spanId } = idsOf(trace);
  return traceId && spanId ? { traceId, spanId } : idsIn(otherwise, otherwise);
}

function shortened(event: CallInfo['event']): Span['event'] {
  return event && { name: event.name.slice(0, LONGEST_NAME), id: event.id.slice(0, LONGEST_NAME) };
}

/** For a client's call, it returns what counts the retries. */
function addDetails(span: Partial<RawSpan>, data: unknown, call: CallInfo): (() => number) | undefined {
  const sent = call.side === 'client' ? outgoing() : undefined;
  const isHosted = !sent && !call.isForwarded && !call.isUnknown;
  // Only the service knows which fields an array of params stands for, and so which of them are secret.
  if (isHosted || !Array.isArray(data) || (sent && !sent.isForwarded)) span.data = excerptOf(data);
  span.meta = excerptOf(call.meta).value as Span['meta'];
  span.cookies = Object.values(parse(sent?.cookie ?? String(call.headers?.cookie ?? ''))) as string[];
  if (sent?.event) span.event = shortened(sent.event);
  if (sent?.route) span.route = `${sent.route.method} ${sent.route.path}`;
  // A gateway would make a stream of every call in order to map its items.
  if (isHosted) {
    call.mapItems((item) => {
      const items = (span.items ??= { first: [], count: 0 });
      if (++items.count <= FIRST_ITEMS) items.first.push(excerptOf(item).value);
    });
  }
  return sent?.retries;
}

function detailsOfError(error: unknown): Span['error'] {
  const { type, data } = error instanceof ServiceError ? error : { type: 'internal', data: undefined };
  const stack = error instanceof Error && !(error instanceof ServiceError) ? error.stack : undefined;
  const [message, shownData, shownStack] = [reasonOf(error), data, stack].map((part) => excerptOf(part).value);
  return { type, message: message as string, data: shownData, stack: shownStack as string | undefined };
}
