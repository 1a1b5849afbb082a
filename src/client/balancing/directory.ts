import type { ClientChannel, OutgoingCall } from '../../channel/client-channel.js';
import { channelClosed } from '../../channel/link-channel.js';
import { ServiceError, unavailable } from '../../protocol/errors.js';
import { runInContext } from '../../runtime/call-context.js';
import { now } from '../../runtime/deadlines.js';
import { waitAtMost } from '../../runtime/tick.js';
import { Backend } from './backend.js';
import { RoundRobin } from './round-robin.js';

/** Knows the backends of a service, which come and go. */
export interface Directory {
  /** Names the whole in errors. */
  readonly address: string;
  /** Milliseconds for which a listing is trusted. */
  readonly refresh: number;
  /** The addresses of the backends now. Rejects with the reason if there is none, or it cannot tell. */
  list(): Promise<string[]>;
  open(address: string): ClientChannel;
}

/** However many calls fail, the directory is asked no more often than this. */
const SHORTEST_REFRESH = 50;
/** A listing this many refreshes old may name addresses that others have taken, so a call briefly waits for news. */
const OUTDATED = 5;
const PATIENCE = 250;

/**
 * Balances over what a directory lists. It asks when a call finds the listing old, or every backend failing, so an
 * idle channel does nothing. While the directory cannot be reached, the known backends stay in use.
 */
export class DirectoryChannel implements ClientChannel {
  readonly address: string;
  readonly #directory: Directory;
  readonly #balancer: RoundRobin;
  readonly #leaving = new Set<Backend>();
  #backends = new Map<string, Backend>();
  #listedAt = -Infinity;
  #listing: Promise<void> | undefined;
  #failure: unknown;
  #isClosed = false;

  constructor(directory: Directory) {
    this.address = directory.address;
    this.#directory = directory;
    this.#balancer = new RoundRobin(directory.address, []);
  }

  send(call: OutgoingCall): void {
    const { backends } = this.#balancer;
    const isStuck = backends.every((backend) => backend.isResting);
    const age = now() - this.#listedAt;
    const listing = age > (isStuck ? SHORTEST_REFRESH : this.#directory.refresh) ? this.#refresh() : this.#listing;
    if (!listing || !(isStuck || age > this.#directory.refresh * OUTDATED)) return this.#forward(call);
    const waiting = isStuck ? listing : waitAtMost(Math.min(PATIENCE, call.timeLeft / 2), listing);
    void waiting.then(() => call.settled || this.#forward(call));
  }

  async close(): Promise<void> {
    this.#isClosed = true;
    await Promise.all([this.#balancer.close(), ...[...this.#leaving].map(({ channel }) => channel.close())]);
  }

  #forward(call: OutgoingCall): void {
    const failure = this.#failure;
    if (this.#isClosed) call.fail(channelClosed(this.address), 'unrun');
    else if (this.#backends.size > 0) this.#balancer.send(call);
    else call.fail(failure instanceof ServiceError ? failure : unavailable(this.address, failure), 'unrun');
  }

  #refresh(): Promise<void> | undefined {
    if (this.#isClosed) return undefined;
    // The listing serves many calls, so it must not end with the one that set it off.
    return (this.#listing ??= runInContext(undefined, async () => this.#adopt(await this.#directory.list()))
      .catch((failure) => void (this.#failure = failure))
      .finally(() => {
        this.#listedAt = now();
        this.#listing = undefined;
      }));
  }

  #adopt(addresses: string[]): void {
    if (this.#isClosed) return;
    const known = this.#backends;
    const backendAt = (address: string) => known.get(address) ?? new Backend(this.#directory.open(address));
    this.#backends = new Map([...new Set(addresses)].map((address) => [address, backendAt(address)]));
    this.#balancer.backends = [...this.#backends.values()];
    this.#failure = 'it has no backend';
    for (const [address, backend] of known) if (!this.#backends.has(address)) void this.#retire(backend);
  }

  async #retire(backend: Backend): Promise<void> {
    this.#leaving.add(backend);
    await backend.idle();
    await backend.channel.close();
    this.#leaving.delete(backend);
  }
}
