import type { Pool } from 'generic-pool';
import type { ClientChannel, OutgoingCall } from '../../channel/client-channel.js';
import type { ChannelDefinition } from '../../channel/link.js';
import { channelClosed, LinkChannel } from '../../channel/link-channel.js';
import type { ServiceError } from '../../protocol/errors.js';

/** Calls share a connection up to this many, since fewer and larger writes are faster. Then another is borrowed. */
const BUSY = 128;
const IDLE_TIMEOUT = 30_000;

/**
 * Spreads calls over pooled connections. The first stays borrowed; the others go back when they fall idle, and the
 * pool closes them in time. What is pooled dials on first use, because generic-pool spins when creation fails.
 */
export class PooledChannel implements ClientChannel {
  readonly address: string;
  readonly plain: boolean;
  readonly #definition: ChannelDefinition;
  readonly #size: number;
  readonly #borrowed: LinkChannel[] = [];
  #pool: Pool<LinkChannel> | undefined;
  #borrowing: Promise<void> | undefined;
  #waiting: OutgoingCall[] = [];
  #closing: Promise<void> | undefined;

  constructor(definition: ChannelDefinition, size: number) {
    this.address = definition.address;
    this.plain = definition.plain ?? false;
    this.#definition = definition;
    this.#size = size;
  }

  send(call: OutgoingCall): void {
    if (this.#closing) return call.fail(channelClosed(this.address), 'unrun');
    const borrowed = this.#borrowed;
    for (const connection of borrowed) if (connection.load < BUSY) return connection.send(call);
    if (borrowed.length < this.#size) this.#borrowing ??= this.#borrow();
    if (borrowed.length === 0) this.#waiting.push(call);
    else borrowed.reduce((a, b) => (b.load < a.load ? b : a)).send(call);
  }

  recall(error: ServiceError): void {
    for (const connection of [...this.#borrowed]) connection.recall(error);
  }

  close(): Promise<void> {
    return (this.#closing ??= (async () => {
      await this.#borrowing;
      await Promise.all(this.#borrowed.splice(0).map((connection) => {
        connection.onIdle = undefined;
        return this.#pool!.release(connection);
      }));
      await this.#pool?.drain();
      await this.#pool?.clear();
    })());
  }

  async #borrow(): Promise<void> {
    const pool = (this.#pool ??= (await import('generic-pool')).default.createPool(
      { create: async () => new LinkChannel(this.#definition), destroy: (connection) => connection.close() },
      { max: this.#size, idleTimeoutMillis: IDLE_TIMEOUT, evictionRunIntervalMillis: IDLE_TIMEOUT },
    ));
    const connection = await pool.acquire();
    if (this.#borrowed.push(connection) > 1) {
      connection.onIdle = () => {
        connection.onIdle = undefined;
        this.#borrowed.splice(this.#borrowed.indexOf(connection), 1);
        void pool.release(connection);
      };
    }
    this.#borrowing = undefined;
    for (const call of this.#waiting.splice(0)) if (!call.settled) this.send(call);
  }
}
