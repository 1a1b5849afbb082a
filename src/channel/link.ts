import type { ServiceError } from '../protocol/errors.js';
import type { Limits } from '../protocol/limits.js';
import type { Chunk, Request } from '../protocol/messages.js';
import type { OutgoingCall } from './client-channel.js';

/** Options that every client channel takes. */
export interface ChannelOptions {
  /** The server is any JSON-RPC 2.0 server: send bare method names and no extensions. */
  plain?: boolean;
  /** Milliseconds that connecting may take. Default: 10,000. */
  connectTimeout?: number;
}

/** All that a client channel has to supply. Pending calls, redialling and errors are the core's job. */
export interface ChannelDefinition extends ChannelOptions {
  /** Names the far end in errors. Leave credentials out. */
  address: string;
  /** Opens a link, on first use and again after one is lost. Reject if the far end cannot be reached. */
  dial(inbox: Inbox): Link | Promise<Link>;
  /** Each message may reach another server, as on a broker: there is no greeting, and each stands alone. */
  brokered?: boolean;
  /** The link takes events to all their subscribers. See `Envelope.kind`. */
  publishes?: boolean;
  /** Only a call's answer can come back: no progress, streams as one array, no cancellation. */
  answersOnly?: boolean;
  /** A second link can be open beside the first. One that goes silent is then probed, and set aside for a new one. */
  replaceable?: boolean;
  /** Close the link after this many milliseconds without a call. For links that would keep the process alive. */
  idleTimeout?: number;
  /** @internal The server is in this process, and needs no greeting. */
  local?: boolean;
}

/** An open way to a server. */
export interface Link {
  /**
   * Sends one JSON text, which has no line break in it. If it returns a promise, a notification or an event counts
   * as sent when that resolves. A throw or a rejection fails the call as one that may have run.
   */
  send(text: string, envelope: Envelope): unknown;
  /** Sends what is still buffered, then lets go. */
  close(): unknown;
  /** @internal In-process: the server's limit on a message. */
  readonly serverBytes?: number;
  /** @internal In-process: takes a file's bytes as they are. */
  deliverChunk?(chunk: Chunk & { id: number }): void;
  /** @internal In-process: takes a request as it is, or returns false to be sent its text. */
  deliver?(request: Request, call: OutgoingCall): boolean;
}

/** What a link may need in order to route a message. */
export interface Envelope {
  readonly id: number;
  readonly service: string;
  /**
   * A `call` or a `stream` is answered; a `notification` or an `event` is not. `control` is about an earlier call,
   * and must reach the server that has it.
   */
  readonly kind: 'call' | 'stream' | 'notification' | 'event' | 'control';
  /** Milliseconds, or `Infinity`. */
  readonly timeLeft: number;
  /** Turns true when the caller gives up. A link that had to wait must not send the message then. */
  readonly settled?: boolean;
}

/** Where a link puts what happens on it. No method throws. */
export interface Inbox {
  /** The client's limits. Buffer no more of one message than `messageBytes`. */
  readonly limits: Limits;
  /** Fires if the link is no longer wanted while `dial` is still at work. */
  readonly abandoned: AbortSignal;
  receive(text: string): void;
  /** A message could not be read. `head` is its first characters. */
  unreadable(error: ServiceError, head?: string): void;
  /** The message with this envelope id provably reached no handler, so the call may be sent again. */
  undelivered(id: number, cause: unknown): void;
  /** The link is lost. Calls still on it fail, and the next call dials again. */
  closed(cause?: unknown): void;
  /** @internal In-process: takes a message as it is. */
  deliver(message: unknown): void;
}
