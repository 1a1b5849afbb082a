import type { Writable } from 'node:stream';
import { Account, type Holder, LARGE } from '../../channel/memory-budget.js';
import type { Host } from '../../channel/server-channel.js';
import { now } from '../../runtime/deadlines.js';
import { congestionOf } from './congestion.js';

/** Milliseconds between the signs of life that a peer gets while its probes are not being read. */
const REASSURE = 500;

/** A lasting connection, as its inflow controls it. @internal */
export interface Connection extends Holder {
  pause(): unknown;
  resume(): unknown;
  /** Tells the peer that the server is there. */
  reassure(): void;
}

/**
 * Holds back a connection's messages, and stops reading more, while its peer is not reading its answers or the server
 * has no room for them. @internal
 */
export class Inflow {
  readonly account: Account;
  /** When the message being handed on came off the network. */
  receivedAt = 0;
  #backlog: { bytes: number; receivedAt: number; work(): void }[] = [];
  #unfinished = 0;
  #isPaused = false;
  #isClosed = false;

  constructor(private readonly host: Host, private readonly connection: Connection, private readonly output: Writable) {
    this.account = new Account(connection);
  }

  get isPaused(): boolean {
    return this.#isPaused;
  }

  /** Whether a message of this size may be handed on without `take`. */
  isClear(bytes: number): boolean {
    return !this.#isPaused && !this.output.writableNeedDrain && this.#hasRoom(bytes);
  }

  /** Hands a whole message on by running `work`, now if it may, or else in its turn. */
  take(bytes: number, work: () => void): void {
    if (this.isClear(bytes)) return work();
    this.#backlog.push({ bytes, receivedAt: this.receivedAt, work });
    if (!this.#isPaused) void this.#catchUp();
  }

  /** Says how much of an unfinished message has come. Before more of a large one is read, room is set aside for it. */
  unfinished(bytes: number): void {
    const { budget, limits: { messageBytes } } = this.host;
    const reserve = (size: number) => () => budget.reserve(this.account, this.#isClosed ? 0 : size);
    if (bytes < this.#unfinished && this.#unfinished > LARGE) this.take(0, reserve(0));
    if (bytes > LARGE && (this.#unfinished <= LARGE || bytes < this.#unfinished)) {
      this.take(messageBytes, reserve(messageBytes));
    }
    this.#unfinished = bytes;
  }

  close(): void {
    this.#isClosed = true;
    this.host.budget.reserve(this.account, 0);
  }

  /** A message for which bytes were reserved needs no more room. */
  #hasRoom(bytes: number): boolean {
    return this.account.reserved > 0 || this.#isClosed || this.host.budget.mayRead(this.account, bytes);
  }

  async #catchUp(): Promise<void> {
    this.#isPaused = true;
    this.connection.pause();
    const timer = setInterval(() => this.output.writableNeedDrain || this.connection.reassure(), REASSURE).unref();
    for (const { bytes, receivedAt, work } of this.#backlog) {
      const congestion = congestionOf(this.output);
      if (congestion) await congestion;
      this.receivedAt = receivedAt;
      if (this.#hasRoom(bytes)) work();
      else await this.host.budget.runWhen(() => this.#hasRoom(bytes), work);
    }
    clearInterval(timer);
    this.#backlog = [];
    this.#isPaused = false;
    this.receivedAt = now();
    this.connection.resume();
  }
}
