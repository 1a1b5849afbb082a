import semver from 'semver';
import type { ClientChannel } from '../channel/client-channel.js';
import { reasonOf, ServiceError } from '../protocol/errors.js';
import { isRecord } from '../protocol/messages.js';
import { factory, type Factory } from '../runtime/factory.js';
import { type Instance, RECORD_FORMAT, type RegistryDriver } from './driver.js';
import { RedisDriver } from './redis-driver.js';
import { serviceDriver } from './service-driver.js';
import { type RegistryOptions, settingsOf } from './settings.js';

/** Where instances announce themselves and clients find them. It connects on first use. */
export interface Registry extends Readonly<Required<Pick<RegistryOptions, 'lease' | 'refresh' | 'ranges'>>> {
  /** Where it is, without credentials. */
  readonly address: string;
  /** The live instances of a service, of every version. */
  list(name: string): Promise<Instance[]>;
  /** Lets go of the connection. Close the servers that are announced first, so that they can leave. */
  close(): Promise<void>;
  /** @internal */
  put(instance: Instance): Promise<void>;
  /** @internal */
  remove(instance: Instance): Promise<void>;
}

type Store = string | URL | ClientChannel | RegistryDriver;

/**
 * Opens a registry: Redis for a `redis://` or `rediss://` URL, a `registryService` for any other URL or a channel,
 * or a driver of your own. Default: the URL in `package.json`, or else `tcp://localhost:7400`.
 */
export const Registry: Factory<
  [store?: Store, options?: RegistryOptions],
  Registry
> = factory((store, options = {}) => {
  const { url, prefix, tls, ...settings } = settingsOf(options);
  // What `package.json` says of TLS is for its own URL, and must not make another one a mistake.
  const isSecure = /^\s*rediss:/i.test(String(store ?? url));
  const driver = driverFor(store ?? url, { prefix, tls: isSecure ? tls : options.tls });
  if ((options.prefix || options.tls) && !(driver instanceof RedisDriver)) {
    throw new TypeError(`The options prefix and tls are for Redis, and ${driver.address} is another store`);
  }
  const ask = async <Answer>(question: () => Promise<Answer>): Promise<Answer> => {
    try {
      return await question();
    } catch (cause) {
      const message = `The registry at ${driver.address} cannot be used: ${reasonOf(cause)}`;
      throw new ServiceError(message, { type: 'unavailable', cause });
    }
  };
  return {
    ...settings,
    address: driver.address,
    list: (name) => ask(async () => current((await driver.list(name)).filter(isReadable))),
    put: (instance) => ask(() => driver.put(instance, settings.lease)),
    remove: (instance) => ask(() => driver.remove(instance)),
    close: async () => driver.close?.(),
  };
});

const shared = new Map<string | undefined, Registry>();

/** A registry that is given by its URL, or not at all, is opened once for the whole process. @internal */
export function registryAt(given: Registry | string | undefined): Registry {
  if (given === undefined || typeof given === 'string') {
    return shared.get(given) ?? shared.set(given, Registry(given)).get(given)!;
  }
  if (typeof given?.list !== 'function' || !given.ranges) throw new TypeError('A registry is a Registry() or its URL');
  return given;
}

function driverFor(store: Store, forRedis: Pick<RegistryOptions, 'prefix' | 'tls'>): RegistryDriver {
  if (typeof store === 'string' || store instanceof URL) {
    const url = String(store).trim();
    return /^rediss?:/i.test(url) ? new RedisDriver(url, forRedis) : serviceDriver(url);
  }
  const has = (method: string) => typeof Object(store)[method] === 'function';
  if (has('send')) return serviceDriver(store as ClientChannel);
  if (['put', 'remove', 'list'].every(has) && typeof store.address === 'string') return store as RegistryDriver;
  throw new TypeError('Registry takes a URL, a channel, or a driver with address, put, remove and list');
}

/** One damaged record, or one in a later format, must not hide the others. */
function isReadable(record: unknown): boolean {
  return isRecord(record) && record.format === RECORD_FORMAT && typeof record.since === 'number'
    && typeof record.address === 'string' && semver.valid(record.version as string) !== null;
}

/** A process that died leaves its record behind, and another version may have taken its address since. */
function current(instances: Instance[]): Instance[] {
  const oldestFirst = instances.toSorted((a, b) => a.since - b.since);
  const versions = new Map(oldestFirst.map(({ address, version }) => [address, version]));
  return oldestFirst.filter(({ address, version }) => versions.get(address) === version);
}
