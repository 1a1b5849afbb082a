import { randomUUID } from 'node:crypto';
import { networkInterfaces } from 'node:os';
import semver from 'semver';
import type { Service } from '../app/service-types.js';
import { redact } from '../channel/address.js';
import type { Host, Listener } from '../channel/server-channel.js';
import { runInContext } from '../runtime/call-context.js';
import { allEnded } from '../runtime/tick.js';
import { type Instance, RECORD_FORMAT } from './driver.js';
import { type Registry, registryAt } from './registry.js';
import { subscriberRecord } from './subscribers.js';

/** A server's place in a registry. */
export interface Announcement {
  /** The URL that clients are given. */
  readonly address: string;
  /** Takes the server's services off the registry, and leaves them running. Closing the server does this too. */
  leave(): Promise<void>;
}

const RENEWALS_PER_LEASE = 3;

/**
 * Lists every service of `server`, now and as they are added, at `address`: a URL, or what a `listen` method gave.
 * Rejects if the registry cannot be reached now. A later outage goes to the server's `onError`, once, and is outlasted.
 */
export async function announce(
  server: Service,
  registry: Registry | string | undefined,
  address: string | { readonly url: string },
): Promise<Announcement> {
  const announcer = new Announcer(server, registryAt(registry), reachable(address));
  // As one of the server's channels, it hears of new services and of the shutdown.
  const listening = await server.listen({ listen: (host) => announcer.start(host) });
  return { address: listening.url, leave: () => listening.close() };
}

class Announcer {
  /** By name and version. */
  #listed = new Map<string, Instance>();
  /** Work on the registry takes turns, so that no renewal lands after the leaving. */
  #work: Promise<unknown> = Promise.resolve();
  #timer: NodeJS.Timeout | undefined;
  #isFailing = false;
  #hasLeft = false;

  constructor(private readonly server: Service, private readonly registry: Registry, private readonly url: string) {}

  async start(host: Host): Promise<Listener> {
    await this.#renew().catch(async (error) => {
      await this.#leave().catch(() => {});
      throw error;
    });
    const renew = (): void => {
      this.#work = this.#work.then(() => this.#renew()).then(() => (this.#isFailing = false), (error) => {
        if (!this.#isFailing) host.report(error);
        this.#isFailing = true;
      }).then(plan);
    };
    const plan = (): void => {
      clearTimeout(this.#timer);
      if (this.#hasLeft) return;
      this.#timer = runInContext(undefined, () => setTimeout(renew, this.registry.lease / RENEWALS_PER_LEASE).unref());
    };
    host.onChange(renew);
    plan();
    let leaving: Promise<void> | undefined;
    // `close` waits for it and reports a failure. A slow registry must not use up the time of running calls.
    const leave = () => (leaving ??= this.#leave());
    return { url: this.url, drain: () => void leave().catch(() => {}), close: leave };
  }

  async #renew(): Promise<void> {
    if (this.#hasLeft) return;
    const { 'x-services': services = [], 'x-events': events = [] } = this.server.describe();
    const wanted = new Map<string, Instance>();
    for (const { name, version = '0.0.0' } of services) {
      const key = `${name}@${version}`;
      const instance = this.#listed.get(key) ?? instanceOf(name, version, this.url);
      wanted.set(key, instance);
      if (events.some(({ service }) => service === name)) wanted.set(`${key} events`, subscriberRecord(instance));
    }
    const gone = [...this.#listed].filter(([key]) => !wanted.has(key)).map(([, instance]) => instance);
    this.#listed = wanted;
    await allEnded([
      ...gone.map((instance) => this.registry.remove(instance)),
      ...[...wanted.values()].map((instance) => this.registry.put(instance)),
    ]);
  }

  async #leave(): Promise<void> {
    this.#hasLeft = true;
    clearTimeout(this.#timer);
    await this.#work;
    await allEnded([...this.#listed.values()].map((instance) => this.registry.remove(instance)));
  }
}

function instanceOf(name: string, given: string, address: string): Instance {
  const version = semver.valid(given);
  if (!version) throw new TypeError(`The version of "${name}" must be semver such as 1.2.0, not "${given}"`);
  return { format: RECORD_FORMAT, id: randomUUID(), name, version, address, since: Date.now() };
}

/** Nobody can dial "every interface", so that becomes this machine's first outward address. */
function reachable(address: string | { readonly url: string }): string {
  const url = typeof address === 'string' ? address : address?.url;
  if (typeof url !== 'string' || !/^[a-z+]+:\/\/./i.test(url) || !URL.canParse(url)) {
    throw new TypeError('announce needs the address that clients are to call: a URL, or what server.listen gave');
  }
  const { username, password } = new URL(url);
  if (username || password) {
    throw new TypeError(`The address ${redact(url)} has credentials, which every reader of the registry would see`);
  }
  return url.replace(/(?<=^[a-z+]+:\/\/)(0\.0\.0\.0|\[::\])(?=[:/]|$)/i, () => {
    const outward = Object.values(networkInterfaces()).flat().find((each) => each?.family === 'IPv4' && !each.internal);
    return outward?.address ?? 'localhost';
  });
}
