import type { ServiceError } from '../protocol/errors.js';
import type { Limits } from '../protocol/limits.js';
import type { Identity, Push, RequestMeta } from '../protocol/messages.js';
import type { Payload } from '../protocol/payload.js';
import type { Parent, Snapshot } from '../runtime/call-context.js';
import type { HeldFile } from '../runtime/files.js';
import type { ChunkReceiver } from './file-transfer.js';

/** The client's half of a channel. `Channel()` makes one from a function that dials. */
export interface ClientChannel {
  /** Where it leads, without credentials. */
  readonly address: string;
  close(): Promise<void>;
  /** @internal Takes on one attempt at a call, and ends it with `answer` or `fail`. Never throws. */
  send(call: OutgoingCall): void;
  /** @internal Fails the calls that are still waiting for a connection, as ones that never ran. */
  recall?(error: ServiceError): void;
  /** @internal The channel leads to a broker, which takes an event to every subscriber by itself. */
  readonly publishes?: boolean;
  /** @internal The server listens on the same brokers as this process, and gets its events from there. */
  readonly isSibling?: boolean;
  /** @internal The server knows no extensions. */
  readonly plain?: boolean;
  /** @internal Told of each client that it is connected to, and under which name. */
  attach?(name: string, client: unknown): void;
}

/** @internal What is known of a failed attempt: it never ran, it may have, or the server said how it ended. */
export type Fate = 'unrun' | 'unknown' | 'answered';

/** @internal Hears how an attempt ended. Returning true takes the call over, to send it again. */
export type Interceptor = (failure?: { error: ServiceError; fate: Fate }) => boolean;

/** The items that a server may send ahead of a stream's reader. @internal */
export const STREAM_WINDOW = 32;

/** @internal The file that a call carries. */
export interface Upload {
  readonly field: string;
  readonly file: HeldFile;
}

/** @internal A call as a channel sees it. */
export interface OutgoingCall {
  readonly id: number;
  /** The name that the channel is connected under. */
  readonly service: string;
  readonly method: string;
  readonly kind: 'call' | 'stream' | 'notification' | 'event';
  readonly data: Payload;
  /** The caller's own `meta` and the trace context, if there is either. */
  readonly extras: Payload | undefined;
  /** Its data is an array of params, and goes out as that. */
  readonly isPositional: boolean;
  readonly upload: Upload | undefined;
  /** Once the answer has turned out to be a file: where its bytes go. */
  readonly download: ChunkReceiver | undefined;
  /** When that was, on the `now()` clock. */
  readonly downloadAt?: number;
  readonly source: Identity;
  readonly limits: Limits;
  readonly parent: Parent | undefined;
  /** The caller's async context, in which an in-process handler runs. */
  readonly scope: Snapshot;
  /** Whole milliseconds, or `Infinity`. */
  readonly timeLeft: number;
  /** It is a subscription, which is of no use on a channel that cannot bring pushes back. */
  readonly isSubscription: boolean;
  /** Once true, the call must not be sent. */
  readonly settled: boolean;
  /** Whatever holds the current attempt. */
  carrier: Carrier | undefined;
  /** A new `meta` member for the request. `live`: the channel can bring pushes back. */
  meta(live: boolean): RequestMeta;
  intercept(interceptor: Interceptor): void;
  push(method: Push, value: unknown, cursor?: string): void;
  /** Its way to the server has gone silent. If that is safe, and `isSilent` stays true, it is sent another way too. */
  hedge(isSilent: () => boolean): void;
  /** Sends a health check on `channel`, and resolves to whether it was answered within `timeout` milliseconds. */
  probe(channel: ClientChannel, timeout: number): Promise<boolean>;
  /** The result is this file. `answer` or `fail` follows when its bytes have ended. */
  receiveFile(info: unknown): void;
  answer(result: unknown): void;
  fail(error: ServiceError, fate: Fate): void;
  /** Ends it from the caller's side. */
  abandon(reason: ServiceError): void;
}

/** @internal */
export interface Carrier {
  /** The caller has given up. */
  drop(call: OutgoingCall): void;
  /** The caller has read `count` more items of a stream. */
  pull(call: OutgoingCall, count: number): void;
  /** The same for the chunks of a file. */
  read(call: OutgoingCall, count: number): void;
}
