/* eslint-disable @typescript-eslint/no-explicit-any -- a status is whatever the handler reports */
import type { Head, Identity, Meta, Trace } from './messages.js';

/** How one call is made. */
export interface CallOptions {
  /** Milliseconds for the whole call, retries included; `Infinity` for no limit. Default: 30,000. */
  timeout?: number;
  abortSignal?: AbortSignal;
  /** Your own values, which the handler reads as `call.meta`. */
  meta?: Meta;
  /** Gets each status that the handler reports, in order, before the result. */
  onUpdate?(status: any): void;
  /** Gets the HTTP status and headers that the handler asks for. */
  onHead?(head: Head): void;
  /** For a `once` signal: names this write, so that it happens once even across restarts of the caller. */
  key?: string;
  /** For a stream: the cursor to go on from, which the handler reads as `call.cursor`. */
  cursor?: string;
  /** Inside a handler: do not inherit its deadline, cancellation and trace. */
  detach?: boolean;
  /** Inside a handler: hand on its caller's `meta`, or the keys listed. Default: the client's `forwardMeta`. */
  forwardMeta?: boolean | readonly string[];
  /** The trace context to carry, in place of an inherited one. */
  trace?: Trace;
}

/** How an event is emitted. */
export interface EmitOptions extends CallOptions {
  /** What its handlers see as `call.event.id`. Default: a random one. */
  id?: string;
}

/** The option under which a gateway, such as REST, names the address that a call came from. @internal */
export const FORWARDED_FOR = Symbol.for('signalyard.forwardedFor');

/** The option that makes a stream one attempt at a subscription. @internal */
export const ON_BEAT = Symbol.for('signalyard.onBeat');

/** The items of a stream or a subscription. */
export interface Items<Item> extends AsyncIterableIterator<Item> {
  /** The cursor of the last item read that had one. */
  readonly cursor: string | undefined;
}

/** The option under which a gateway hands on a request's `Cookie` header, and takes cookies as heads. @internal */
export const COOKIE = Symbol.for('signalyard.cookie');

/** The option that asks for an error's stack, which a server gives only if it exposes errors. @internal */
export const STACK = Symbol.for('signalyard.stack');

/** The option under which a gateway says how a call came to it. @internal */
export const FORWARDING = Symbol('forwarding');

/** @internal */
export interface Forwarding {
  readonly source: Identity;
  /** Unlike the option `key`, it may be one that the gateway made from its caller's instance and id. */
  readonly key: string | undefined;
  readonly isRepeat: boolean;
  /** It shares an HTTP response with other calls, so its result cannot be a file. */
  readonly isBatched: boolean;
  /** The data is an array of params. */
  readonly isPositional: boolean;
}
