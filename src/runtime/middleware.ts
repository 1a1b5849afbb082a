import type { Identity, Meta, Trace } from '../protocol/messages.js';

/** Who is calling: `name`, `pid` and `instance` as the caller claims them, `address` as the transport saw it. */
export interface Source extends Identity {
  address?: string;
}

/** The verified certificate of a mutual-TLS peer. */
export interface Certificate {
  subject: Record<string, string | string[] | undefined>;
  issuer: Record<string, string | string[] | undefined>;
  subjectaltname?: string;
  fingerprint256: string;
}

/** HTTP request headers, with names in lower case. */
export type Headers = Readonly<Record<string, string | string[] | undefined>>;

/** What middleware, on either side, knows of a call. */
export interface CallInfo {
  readonly side: 'client' | 'server';
  /** `service.signal`, `service.event`, or an `rpc.*` method. */
  readonly method: string;
  /** The caller's own values. Middleware may add to them. An `Authorization` header arrives as `authorization`. */
  readonly meta: Meta;
  readonly source: Source;
  /** When the call times out, as `Date.now()` counts; `Infinity` if never. */
  readonly deadline: number;
  /** Fires when nobody waits for the answer any more. */
  readonly abortSignal: AbortSignal;
  /** The trace context that this call carries and hands on. */
  trace: Trace | undefined;
  /** On a server, for a call that came by HTTP or WebSocket. */
  readonly headers?: Headers;
  /** On a server, for a call that came by mutual TLS. */
  readonly certificate?: Certificate;
  /** @internal The server has no such method, so its name is whatever the caller made up. */
  readonly isUnknown?: boolean;
}

/** Wraps a call. `next()` runs the rest, with other data if given; what the middleware returns is the result. */
export type Middleware = (data: unknown, call: CallInfo, next: (data?: unknown) => Promise<unknown>) => unknown;

export function runMiddleware(
  chain: readonly Middleware[],
  data: unknown,
  call: CallInfo,
  last: (data: unknown) => Promise<unknown>,
): Promise<unknown> {
  const step = async (index: number, current: unknown): Promise<unknown> =>
    index === chain.length ? last(current) : chain[index](current, call, (next = current) => step(index + 1, next));
  return step(0, data);
}

export function checkMiddleware(middleware: Middleware): Middleware {
  if (typeof middleware !== 'function') throw new TypeError('Middleware is a function: (data, call, next) => result');
  return middleware;
}
