import { ServiceError } from '../protocol/errors.js';
import type { Limits } from '../protocol/limits.js';
import { now } from '../runtime/deadlines.js';
import type { ClientChannel, OutgoingCall } from './client-channel.js';
import { Connection } from './connection.js';
import type { ChannelDefinition } from './link.js';

/**
 * After a failed dial, calls wait this long and share the next one. This keeps an outage from causing a dial for every
 * call.
 */
export const REDIAL_PAUSE = 100;

export function channelClosed(address: string): ServiceError {
  return new ServiceError(`The channel to ${address} is closed`, { type: 'cancelled' });
}

/** A client channel that keeps one link open, dialling on first use and after a loss. */
export class LinkChannel implements ClientChannel {
  readonly address: string;
  readonly publishes: boolean;
  readonly plain: boolean;
  /** Runs whenever the channel has no call left. */
  onIdle: (() => void) | undefined;
  readonly #definition: ChannelDefinition;
  /** The newest connection, and older ones that are retiring. */
  readonly #connections = new Set<Connection>();
  #current: Connection | undefined;
  #waiting: OutgoingCall[] = [];
  #nextDial = 0;
  #timer: ReturnType<typeof setTimeout> | undefined;
  #closed = false;

  constructor(definition: ChannelDefinition) {
    this.address = definition.address;
    this.publishes = definition.publishes ?? false;
    this.plain = definition.plain ?? false;
    this.#definition = definition;
  }

  /** The calls that it holds, apart from those on a retiring connection. */
  get load(): number {
    return this.#waiting.length + (this.#current?.load ?? 0);
  }

  send(call: OutgoingCall): void {
    if (this.#waiting.length === 0 && this.#current?.state === 'open') return this.#current.send(call);
    if (this.#closed) return call.fail(channelClosed(this.address), 'unrun');
    if (this.#waiting.push(call) > 1 || this.#current?.state === 'opening') return;
    clearTimeout(this.#timer);
    const pause = this.#nextDial - now();
    if (pause <= 0) return this.#dial(call.limits);
    this.#timer = setTimeout(() => this.#dial(call.limits), pause);
    this.#timer.unref?.();
  }

  recall(error: ServiceError): void {
    this.#flush((call) => call.fail(error, 'unrun'));
  }

  async close(): Promise<void> {
    this.#closed = true;
    clearTimeout(this.#timer);
    const error = channelClosed(this.address);
    this.recall(error);
    await Promise.all([...this.#connections].map((connection) => connection.close(error, 'unknown')));
  }

  #dial(limits: Limits): void {
    const connection: Connection = new Connection(this.#definition, limits, () => this.#idle());
    this.#connections.add(connection);
    this.#current = connection;
    connection.opened.then(
      () => this.#flush((call) => this.send(call)),
      (error: ServiceError) => {
        this.#nextDial = now() + REDIAL_PAUSE;
        this.recall(error);
      },
    );
  }

  #flush(handle: (call: OutgoingCall) => void): void {
    const waiting = this.#waiting;
    this.#waiting = [];
    for (const call of waiting) if (!call.settled) handle(call);
    this.#idle();
  }

  #idle(): void {
    if (this.#connections.size > 1) {
      for (const old of this.#connections) if (old.state === 'closed') this.#connections.delete(old);
    }
    if (this.load > 0) return;
    this.onIdle?.();
    const { idleTimeout } = this.#definition;
    if (idleTimeout === undefined) return;
    clearTimeout(this.#timer);
    if (this.#closed || this.#current?.state !== 'open') return;
    this.#timer = setTimeout(() => this.load === 0 && this.#current?.closed('it was idle'), idleTimeout);
  }
}
