import type { Span, Trace } from './spans.js';

/** One row of a waterfall: a call, with both its sides where both were seen, or the emitting of an event. */
export interface Hop {
  kind: 'call' | 'forward' | 'route' | 'emit' | 'event';
  name: string;
  /** The server's side of the call if that was seen, and otherwise the caller's. */
  span: Span;
  /** The calling side, if that is not `span`. */
  caller?: Span;
  /** Where it ran: a service, or the process that handed it on. */
  place: string;
  parent?: Hop;
  depth: number;
}

function serviceOf({ method }: Span): string {
  return method.split('.')[0];
}

/** A trace's rows, each call followed by those that it made. */
export function hopsOf({ spans }: Trace): Hop[] {
  const ordered = spans.toSorted((a, b) => a.start - b.start);
  const ids = new Set(spans.map(({ spanId }) => spanId));
  const children = new Map<string | undefined, Span[]>();
  for (const span of ordered) {
    const parent = span.parentId !== span.spanId && ids.has(span.parentId!) ? span.parentId : undefined;
    children.set(parent, [...children.get(parent) ?? [], span]);
  }
  // Each list is given out once, so that ids which repeat cannot make a loop.
  const takeUnder = (id: string | undefined): Span[] => {
    const found = children.get(id) ?? [];
    children.delete(id);
    return found;
  };

  const hops: Hop[] = [];
  const addAll = (siblings: Span[], parent?: Hop): void => {
    const add = (fields: Omit<Hop, 'depth'>, under: Span[]): void => {
      const hop = { ...fields, parent, depth: parent ? parent.depth + 1 : 0 };
      hops.push(hop);
      addAll(under, hop);
    };
    for (const span of siblings) {
      if (span.side === 'client' && span.event && parent?.kind !== 'forward') {
        // Without a broker, an event is sent to each service, whether that subscribes or not.
        const copies = siblings.filter((other) => other.side === 'client' && other.event?.id === span.event!.id);
        if (span !== copies[0]) continue;
        const place = parent?.place ?? span.process;
        const handled = copies.flatMap(({ spanId }) => takeUnder(spanId));
        add({ kind: 'emit', name: span.event.name, span: asOne(copies), place }, handled);
        continue;
      }
      const under = takeUnder(span.spanId);
      const isPair = span.side === 'client' && !span.route && under.length === 1 && under[0].side === 'server';
      if (isPair) add({ ...described(under[0]), caller: span }, takeUnder(under[0].spanId));
      else add(described(span), under);
    }
  };
  addAll(takeUnder(undefined));
  return hops;
}

/** The copies of an event, from the start of the first to the end of the last. */
function asOne(copies: Span[]): Span {
  const [{ key, start }] = copies;
  const { end, isRunning } = extentOf({ spans: copies });
  const shown = copies.find(({ error }) => error) ?? copies[0];
  return { ...shown, key, start, duration: isRunning ? undefined : end - start };
}

function described(span: Span): Omit<Hop, 'depth'> {
  if (span.route) return { kind: 'route', name: span.route, span, place: span.process };
  if (span.isForwarded) return { kind: 'forward', name: span.method, span, place: span.process };
  return { kind: span.event ? 'event' : 'call', name: span.method, span, place: serviceOf(span) };
}

/** The error of a hop. If the caller gave up, only its own side may have one. */
export function errorOf({ span, caller }: Hop): Span['error'] {
  return span.error ?? caller?.error;
}

/** When a trace began and ended, on its spans' clock. A call that is running counts until its last report. */
export function extentOf({ spans }: Pick<Trace, 'spans'>): { start: number; end: number; isRunning: boolean } {
  return {
    start: Math.min(...spans.map(({ start }) => start)),
    end: Math.max(...spans.map(({ start, duration, elapsed = 0 }) => start + (duration ?? elapsed))),
    isRunning: spans.some(({ duration }) => duration === undefined),
  };
}
