import semver from 'semver';
import { clientFor } from '../app/urls.js';
import { redact } from '../channel/address.js';
import type { ClientChannel } from '../channel/client-channel.js';
import { type Directory, DirectoryChannel } from '../client/balancing/directory.js';
import { ServiceError, unavailable } from '../protocol/errors.js';
import { now } from '../runtime/deadlines.js';
import { factory, type Factory } from '../runtime/factory.js';
import { checkOptions } from '../runtime/options.js';
import { type Registry, registryAt } from './registry.js';
import { parseWanted, serviceNameOf } from './wanted.js';

/** The options of `RegistryClient`. */
export interface RegistryClientOptions {
  /** Makes the channel to an instance, where the one that its URL names is not enough: for TLS, say. */
  channel?(address: string): ClientChannel;
}

/**
 * A channel that balances over the live instances of the highest version that matches `name@range`, and follows them
 * as they come and go. Connect it under that name.
 */
export const RegistryClient: Factory<
  [registry: Registry | string | undefined, wanted: string, options?: RegistryClientOptions],
  ClientChannel
> = factory((given, wanted, options = {}) => {
  checkOptions('RegistryClient', options, ['channel']);
  const registry = registryAt(given);
  const { name, range = Object.hasOwn(registry.ranges, name) ? registry.ranges[name] : '*' } = parseWanted(wanted);
  const directory = new Versions(registry, name, range, options.channel ?? clientFor);
  const channel = new DirectoryChannel(directory);
  return {
    address: channel.address,
    close: () => channel.close(),
    attach(connectedAs) {
      if (connectedAs === serviceNameOf(name)) return;
      throw new TypeError(`A RegistryClient for "${name}" must be connected under that name, not "${connectedAs}"`);
    },
    send(call) {
      // If no version matches any more, that error is more use to the caller than "unavailable" from the last known
      // instance.
      call.intercept((failure) => {
        const { vacancy } = directory;
        if (!vacancy || failure?.fate !== 'unrun' || failure.error.type !== 'unavailable') return false;
        call.fail(vacancy.error, 'unrun');
        return true;
      });
      channel.send(call);
    },
  };
});

/** The instances of the best version in a range. */
class Versions implements Directory {
  readonly address: string;
  readonly refresh: number;
  /** Set while the registry has no match. */
  vacancy: { since: number; error: ServiceError } | undefined;

  constructor(
    private readonly registry: Registry,
    private readonly name: string,
    private readonly range: string,
    private readonly channelTo: (address: string) => ClientChannel,
  ) {
    this.address = `${name}@${range} in ${registry.address}`;
    this.refresh = registry.refresh;
  }

  async list(): Promise<string[]> {
    const instances = await this.registry.list(serviceNameOf(this.name)).catch((error: unknown) => {
      this.vacancy = undefined;
      throw error;
    });
    const versions = semver.sort([...new Set(instances.map(({ version }) => version))]);
    const best = semver.maxSatisfying(versions, this.range);
    this.vacancy = best ? undefined : { since: this.vacancy?.since ?? now(), error: this.#noMatch(versions) };
    // A registry that has just come back is empty until leases are renewed, so known instances are kept that long.
    if (this.vacancy && now() - this.vacancy.since < this.registry.lease) throw this.vacancy.error;
    return instances.filter(({ version }) => version === best).map(({ address }) => address);
  }

  /** An address that cannot be opened fails like an instance that is down, and the others stay in use. */
  open(address: string): ClientChannel {
    try {
      return this.channelTo(address);
    } catch (cause) {
      const name = redact(address);
      return { address: name, send: (call) => call.fail(unavailable(name, cause), 'unrun'), close: async () => {} };
    }
  }

  #noMatch(versions: string[]): ServiceError {
    const { name, range, registry } = this;
    const known = versions.length > 0 ? `its versions are ${versions.join(', ')}` : 'it has no version running';
    const message = `No instance of ${name} matches ${range} in the registry at ${registry.address}: ${known}`;
    return new ServiceError(message, { type: 'unavailable', data: { name, range, versions } });
  }
}
