import { setTimeout as sleep } from 'node:timers/promises';
import type { MemoryBudget } from '../../channel/memory-budget.js';
import type { Host, Listener, Peer, Session, Status } from '../../channel/server-channel.js';
import { shuttingDown } from '../../protocol/errors.js';
import type { Limits } from '../../protocol/limits.js';
import { IdTable } from '../../runtime/id-table.js';
import { Exposure } from '../access/exposure.js';
import type { Dispatcher } from './dispatcher.js';
import { ServerSession } from './session.js';

/** How long clients get to hear of the draining and hang up, in steps of `HANG_UP_STEP` milliseconds. */
const HANG_UP_PATIENCE = 250;
const HANG_UP_STEP = 5;
const HEARTBEAT = 5000;

/** One way into a server: the `Host` that a channel is given, and the sessions that came in by it. */
export class ListenerHost implements Host {
  /** The sessions with a running call. */
  readonly busy = new IdTable<ServerSession>();
  /** The sessions that are to hear the server's notices. */
  readonly audience = new Set<ServerSession>();
  /** Sessions by the key that their caller chose, for control messages that come by another way. */
  readonly keyed = new Map<string, ServerSession>();
  /** The lasting connections whose channel wants a heartbeat even while they are idle. */
  readonly lasting = new Set<ServerSession>();
  isDraining = false;
  listener: Listener | undefined;
  exposure: Exposure | undefined;
  readonly #onChange: (() => void)[] = [];
  #onIdle: (() => void)[] = [];
  #heartbeat: NodeJS.Timeout | undefined;
  #closing: Promise<void> | undefined;
  readonly #all: ReadonlySet<ListenerHost>;

  /** `all` holds the server's open listeners. */
  constructor(readonly dispatcher: Dispatcher, all: ReadonlySet<ListenerHost>) {
    this.#all = all;
  }

  get urls(): string[] {
    return this.exposure ? [] : [...this.#all].flatMap(({ listener, exposure }) => (!exposure && listener?.url) || []);
  }

  get limits(): Limits {
    return this.dispatcher.settings.limits;
  }

  get budget(): MemoryBudget {
    return this.dispatcher.budget;
  }

  get status(): Status {
    return this.isDraining ? 'draining' : this.dispatcher.status;
  }

  get services(): Host['services'] {
    return this.dispatcher.catalog.serving.map(({ name, events }) => ({ name, events: [...events.keys()] }));
  }

  expose(patterns: readonly string[]): (method: string) => boolean {
    const exposure = (this.exposure = new Exposure(patterns));
    return (method) => exposure.offers(method);
  }

  accept(peer: Peer): Session {
    if (peer.heartbeat) this.startHeartbeat();
    return new ServerSession(peer, this);
  }

  startHeartbeat(): void {
    if (this.#heartbeat || this.#closing) return;
    this.#heartbeat = setInterval(() => {
      for (const session of new Set([...this.busy.all(), ...this.lasting])) session.beat();
    }, HEARTBEAT).unref();
  }

  onChange(listener: () => void): void {
    this.#onChange.push(listener);
  }

  report(error: unknown): void {
    this.dispatcher.settings.report(error);
  }

  changed(): void {
    if (this.isDraining) return;
    for (const session of this.audience) session.announce('rpc.changed');
    for (const listener of this.#onChange) void this.#reportingFailure(listener);
  }

  /** A session has left `busy`. */
  rested(): void {
    if (this.busy.size === 0 && this.#onIdle.length > 0) for (const resolve of this.#onIdle.splice(0)) resolve();
  }

  /** Refuses new calls, and tells clients to go elsewhere. */
  async drain(): Promise<void> {
    if (this.isDraining) return;
    this.isDraining = true;
    for (const session of this.audience) if (session.greeted) session.announce('rpc.draining');
    for (const session of this.busy.all()) session.drain();
    await this.#reportingFailure(() => this.listener?.drain?.());
    // Until a client has hung up, a notification of its may be on the way.
    for (let waited = 0; waited < HANG_UP_PATIENCE && this.#hasClients; waited += HANG_UP_STEP) {
      await sleep(HANG_UP_STEP);
    }
  }

  /** Resolves when no call is running. */
  async idle(): Promise<void> {
    if (this.busy.size > 0) await new Promise<void>((resolve) => this.#onIdle.push(resolve));
  }

  /** Aborts what is still running, and closes the channel. */
  close(): Promise<void> {
    return (this.#closing ??= this.#reportingFailure(() => {
      clearInterval(this.#heartbeat);
      for (const session of this.busy.all()) session.abortAll(shuttingDown());
      for (const session of this.audience) if (session.greeted) session.announce('rpc.goodbye');
      return this.listener?.close();
    }));
  }

  get #hasClients(): boolean {
    return [...this.audience].some((session) => session.greeted);
  }

  async #reportingFailure(work: () => unknown): Promise<void> {
    try {
      await work();
    } catch (error) {
      this.report(error);
    }
  }
}
