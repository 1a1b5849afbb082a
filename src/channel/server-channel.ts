import type { ApiDescription } from '../protocol/description.js';
import type { ServiceError } from '../protocol/errors.js';
import type { Limits } from '../protocol/limits.js';
import type { FileInfo, Id, Request } from '../protocol/messages.js';
import type { Payload } from '../protocol/payload.js';
import type { Certificate, Headers } from '../runtime/middleware.js';
import type { ClientChannel } from './client-channel.js';
import type { ChunkReceiver } from './file-transfer.js';
import type { Account, MemoryBudget } from './memory-budget.js';

/** The server's half of a channel: it brings messages to a `Host` and takes the answers back. */
export interface ServerChannel {
  listen(host: Host): Listener | Promise<Listener>;
}

/** A server channel at work. */
export interface Listener {
  /** Where a client finds it, without credentials. */
  url: string;
  port?: number;
  /** On a broker: the channel that the server's own events are published on. */
  publisher?: ClientChannel;
  /** Stop fetching work. Running calls still need their way back. */
  drain?(): void | Promise<void>;
  /** Let go of everything. Every call has been answered by now. */
  close(): void | Promise<void>;
}

/** What `rpc.health` and `GET /health` report. */
export type Status = 'starting' | 'serving' | 'draining';

/** The server, as a channel sees it. */
export interface Host {
  readonly limits: Limits;
  readonly status: Status;
  /** The hosted services, each with the events that it subscribes to. */
  readonly services: { name: string; events: string[] }[];
  /** Opens a session for one connection, request or broker message. */
  accept(peer: Peer): Session;
  /** Calls `listener` after `services` or a signal has changed, until the channel closes. */
  onChange(listener: () => void): void;
  /** Hands a fault of the channel to the server's `onError`. */
  report(error: unknown): void;
  /** @internal */
  readonly budget: MemoryBudget;
  /** @internal Limits this channel to the signals and events named, and returns a test for them. */
  expose(patterns: readonly string[]): (method: string) => boolean;
  /** @internal Other ways to the same signals. A listener with `expose` is none, and tells of none. */
  readonly urls: string[];
}

/** The far end of a session. */
export interface Peer {
  /** Sends one JSON text, which has no line break in it. Must not throw. */
  send(text: string): void;
  /** While the peer is behind with reading: a promise that resolves once it has caught up or gone. */
  congestion?(): Promise<void> | undefined;
  /**
   * `single`: only one text can be sent, so no progress or stream items go out.
   * `separate`: the answers to a batch go out one by one, as each is ready.
   */
  answers?: 'single' | 'separate';
  address?: string;
  headers?: Headers;
  certificate?: Certificate;
  /** The peer forwards others' calls, and is believed when it says from which address each came. */
  isGateway?: boolean;
  /** A broker may have delivered this message before. */
  redelivered?: boolean;
  /** Milliseconds that this message spent in a queue. They come off the time that a call's caller gave it. */
  waited?: number;
  /** Bytes that one message can have on this channel, where that is less than the server's limit. */
  maxBytes?: number;
  /** @internal The peer understands an error which says that the handler never ran, though it is no client. */
  readonly readsUnhandled?: true;
  /** @internal No call of this peer's can last beyond this time on the `now()` clock. */
  expires?: number;
  /** The bytes that were sent and have not yet left this process. With it, they count towards the server's budget. */
  unsent?(): number;
  /** Called every five seconds while the session has a call running, or is a lasting connection. */
  heartbeat?(): void;
  /** @internal Adds what the listener knows, such as its REST routes, to the description that this peer gets. */
  annotate?(description: ApiDescription): ApiDescription;
  /** @internal HTTP: the file that came with the request. Multipart tells of it itself; otherwise the call does. */
  readonly upload?: { field?: string; info?: FileInfo; bytes: ChunkReceiver };
  /** @internal HTTP: the result will be a file, so the response must not begin as JSON. */
  expectFile?(): void;
  /** @internal HTTP: makes a file the rest of the response. */
  sendFile?(id: Id, info: FileInfo, bytes: AsyncIterable<Uint8Array>): Promise<void>;
  /** @internal HTTP: adds a `Set-Cookie` header, or returns false if it is too late. */
  setCookie?(text: string): boolean;
  /** @internal HTTP: keeps the headers back, for at most so many milliseconds. The function returned lets them go. */
  holdHeaders?(milliseconds: number): () => void;
  /** @internal Told of each notification that failed, which no answer tells. */
  notificationFailed?(error: ServiceError): void;
  /** @internal When the message being read came off the network, on the `now()` clock. */
  readonly receivedAt?: number;
  /** @internal The peer's part of the server's budget, if the channel uses it for reading too. */
  readonly account?: Account;
  /** @internal In-process: takes a message as it is, or returns false to be sent its text. */
  deliver?(message: object, payload?: Payload): boolean;
}

/** One peer's conversation with the server. It lasts until `finish` or `close` is called. */
export interface Session {
  /** Takes one JSON text: a request or a batch. Never throws. */
  receive(text: string): void;
  /** Answers a message that the channel could not read. `head`, its first characters, may tell its id. */
  refuse(error: ServiceError, head?: string): void;
  /**
   * The peer has said all that it will. `done` runs once every request is `answered`, or once notifications have
   * been `handled` too.
   */
  finish(until: 'answered' | 'handled', done: () => void): void;
  /** The peer is gone: its calls are cancelled. */
  close(): void;
  /** The peer is a Signalyard client on a lasting connection, which ends its side only when it leaves. */
  readonly greeted: boolean;
  /** @internal The peer has said that it answers `rpc.ping`. */
  readonly answersPings: boolean;
  /** @internal In-process: takes a well-formed request as it is, or text. `nested`: a running handler sent it. */
  deliver(request: Request | string, nested: boolean): void;
}
