/** One side of one call, as the process that made or took it saw it. */
export interface Span {
  /** The same in the record of a running call and in the one that follows when it ends. */
  key: string;
  traceId: string;
  spanId: string;
  parentId?: string;
  side: 'client' | 'server';
  method: string;
  /** The name of its process, such as `gateway`. */
  process: string;
  pid: number;
  /** When it began, as `Date.now()` counts. */
  time: number;
  /** The same in milliseconds on the machine's monotonic clock, which is finer and which all processes share. */
  start: number;
  /** Milliseconds. There are none while it runs. */
  duration?: number;
  /** While it runs: the milliseconds that it had taken when it was last reported. */
  elapsed?: number;
  address?: string;
  event?: { name: string; id: string };
  /** A gateway took it, and handed it on. */
  isForwarded?: boolean;
  /** The REST route that it was made for, as `GET /path/:id`. */
  route?: string;
  retries?: number;
  /** Absent if it was not recorded. */
  data?: Excerpt;
  result?: Excerpt;
  /** A stream's first items, and how many it has had. */
  items?: { first: unknown[]; count: number };
  meta?: Record<string, unknown>;
  error?: { type: string; message?: string; data?: unknown; stack?: string };
}

/** A value, or its beginning. */
export interface Excerpt {
  value?: unknown;
  isCut?: boolean;
}

export interface Trace {
  id: string;
  /** Later traces have higher ones. */
  serial: number;
  spans: Span[];
  /** How many more spans there were than a trace may hold. */
  omitted: number;
}

/** One message of the feed. */
export interface Update {
  /** The traces that are new or have changed. */
  traces: Trace[];
  /** Those with a lower serial have left the history. */
  oldest: number;
}

/** Stands in the place of a credential. */
export const HIDDEN = '••••••';
