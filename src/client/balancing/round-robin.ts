import type { ClientChannel, OutgoingCall } from '../../channel/client-channel.js';
import type { ServiceError } from '../../protocol/errors.js';
import { now } from '../../runtime/deadlines.js';
import { factory } from '../../runtime/factory.js';
import { Backend } from './backend.js';

/** A backend loses its turn while a call would take this many times as long there as on the best. */
const TOLERANCE = 2;

/**
 * Takes backends in turn, passing over those that are slow or loaded. A call that one provably did not run goes to the
 * next, and one that fails gets a rest.
 * @internal
 */
export class RoundRobin implements ClientChannel {
  #turn = -1;

  constructor(readonly address: string, public backends: Backend[]) {}

  get plain(): boolean {
    return this.backends.some(({ channel }) => channel.plain);
  }

  get publishes(): boolean {
    return this.backends.length > 0 && this.backends.every(({ channel }) => channel.publishes);
  }

  attach(name: string, client: unknown): void {
    for (const { channel } of this.backends) channel.attach?.(name, client);
  }

  send(call: OutgoingCall): void {
    this.#sendTo(this.#next(call, [])!, call, []);
  }

  async close(): Promise<void> {
    await Promise.all(this.backends.map(({ channel }) => channel.close()));
  }

  /** `overload` is the refusal of a backend tried earlier, which is up but has no room. */
  #sendTo(backend: Backend, call: OutgoingCall, tried: Backend[], overload?: ServiceError): void {
    const end = backend.begin(call, this.backends);
    call.intercept((failure) => {
      end(failure);
      if (failure?.fate !== 'unrun' || call.settled || failure.error.type === 'cancelled') return false;
      tried.push(backend);
      if (failure.error.type === 'overloaded') overload = failure.error;
      const next = this.#next(call, tried);
      // After an overload, only backends that are up are tried. The caller then gets that error at once, without
      // retries.
      if (next && !(overload && next.isResting)) this.#sendTo(next, call, tried, overload);
      else if (overload) call.fail(overload, 'unrun');
      else return false;
      return true;
    });
    backend.channel.send(call);
  }

  /** A resting backend is used when no other is left: it may be back, and the call would fail otherwise. */
  #next(call: OutgoingCall, tried: Backend[]): Backend | undefined {
    const { backends } = this;
    const time = now();
    let best = Infinity;
    for (const each of backends) {
      if (!each.isResting && !tried.includes(each)) best = Math.min(best, each.cost(call, time));
    }
    let lastResort: Backend | undefined;
    for (let step = 0; step < backends.length; step++) {
      const backend = backends[(this.#turn = (this.#turn + 1) % backends.length)];
      if (tried.includes(backend)) continue;
      if (!backend.isResting && backend.cost(call, time) <= best * TOLERANCE) return backend;
      if (!lastResort || returnsAt(backend) < returnsAt(lastResort)) lastResort = backend;
    }
    return lastResort;
  }
}

function returnsAt({ isSilent, restsUntil }: Backend): number {
  return isSilent ? Infinity : restsUntil;
}

/** Balances calls over any channels, with failover and a circuit breaker for each. */
export const RoundRobinClient = factory((channels: readonly ClientChannel[]): ClientChannel => {
  if (!Array.isArray(channels) || !channels.length || channels.some((each) => typeof each?.send !== 'function')) {
    throw new TypeError('RoundRobinClient takes a list of at least one channel');
  }
  return new RoundRobin(channels.map(({ address }) => address).join(','), channels.map((each) => new Backend(each)));
});
