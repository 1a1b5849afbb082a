import type { Identity, Meta, Trace } from '../protocol/messages.js';
import { currentContext, snapshot } from './call-context.js';
import { markHandled } from './tick.js';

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
  /** What guards and middleware have found out. No caller can write to it, and it crosses no hop. */
  readonly context: Record<string, unknown>;
  /** On a server, for an event: its name, and the id that stays the same however often it is delivered. */
  readonly event?: { readonly name: string; readonly id: string };
  /**
   * For middleware, before `next()`: `map` gets each item of a stream, and may be async. What it returns takes the
   * item's place, unless that is `undefined`. On a server this holds for a caller that takes the items as an array too.
   */
  // eslint-disable-next-line @typescript-eslint/no-explicit-any -- an item is whatever the handler yields
  mapItems(map: (item: any) => unknown): void;
  /** @internal The server has no such method, so its name is whatever the caller made up. */
  readonly isUnknown?: boolean;
  /** @internal The server hands it on, and cannot tell whether its backend has such a method. */
  readonly isForwarded?: boolean;
  /** @internal For an event: when it was emitted, as its emitter's `Date.now()` counts. */
  readonly emitted?: number;
}

/** A server's middleware that also hears of each call that fails before its handler. @internal */
export type Observer = Middleware & {
  /** `isUnseen`: the call has not reached any middleware. It must not throw. */
  onRefusal?(call: CallInfo, errorType: string, isUnseen: boolean): void;
};

/** Wraps a call. `next()` runs the rest, with other data if given; what the middleware returns is the result. */
export type Middleware = (data: unknown, call: CallInfo, next: (data?: unknown) => Promise<unknown>) => unknown;

/** What middleware gives `call.mapItems`. */
export type ItemMapper = (item: unknown) => unknown;

/** One call's way through a chain of middleware. It is made, and started, in the call's own context. @internal */
export class MiddlewareRun {
  readonly #context = currentContext();

  constructor(
    private readonly chain: readonly Middleware[],
    private readonly call: CallInfo,
    private readonly owner: { itemMappers: ItemMapper[] | undefined; proceed(data: unknown): Promise<unknown> },
  ) {}

  /** Runs the chain from `index` on. Never throws. */
  from(index: number, data: unknown): Promise<unknown> {
    let isRunning = true;
    let handedOut: Promise<unknown> | undefined;
    let returned: unknown;
    let ownMappers: number | undefined;
    try {
      if (index === this.chain.length) return this.owner.proceed(data);
      const own = snapshot();
      returned = this.chain[index](data, this.call, (given = data) => {
        // When the rest runs again, it adds its mappers again.
        if (ownMappers === undefined) ownMappers = this.owner.itemMappers?.length ?? 0;
        else this.owner.itemMappers?.splice(ownMappers);
        // A queue calls `next` from the call that ran before, whose context must not become this call's.
        const rest = currentContext() === this.#context
          ? this.from(index + 1, given)
          : own.runInAsyncScope(() => this.from(index + 1, given));
        if (isRunning && !handedOut) handedOut = rest;
        else markHandled(rest);
        return rest;
      });
      return Promise.resolve(returned);
    } catch (error) {
      return Promise.reject(error);
    } finally {
      isRunning = false;
      // Any caller can make the rest fail, which must not end the process while middleware has yet to await it.
      if (handedOut && handedOut !== returned) markHandled(handedOut);
    }
  }
}

/** Passes an item through the mappers, from the innermost middleware's outwards. @internal */
export async function mapItem(item: unknown, mappers: readonly ItemMapper[]): Promise<unknown> {
  for (let at = mappers.length - 1; at >= 0; at--) {
    const mapped = await mappers[at](item);
    if (mapped !== undefined) item = mapped;
  }
  return item;
}

export function checkMiddleware(middleware: Middleware): Middleware {
  if (typeof middleware !== 'function') throw new TypeError('Middleware is a function: (data, call, next) => result');
  return middleware;
}

/** The `Idempotency-Key` header, without the quotes that its specification asks for and most clients leave out. */
export function keyInHeaders(headers: Headers | undefined): string | undefined {
  return (headers?.['idempotency-key'] as string | undefined)?.replace(/^"(.*)"$/, '$1');
}
