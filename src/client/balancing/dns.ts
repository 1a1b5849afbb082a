import dns, { Resolver } from 'node:dns/promises';
import { bracketed } from '../../channel/address.js';

const QUERY = { timeout: 2000, tries: 2 };

/** Finds the backends behind a name, each as `host:port`. A method rejects if there is none. */
export class NameResolver {
  readonly #chosen: Resolver | undefined;

  /** Without `servers`, addresses come from the system, so that search domains and the hosts file count. */
  constructor(servers: readonly string[] | undefined) {
    if (servers) (this.#chosen = new Resolver(QUERY)).setServers(servers);
  }

  /** IPv6 is used only for a name without IPv4, since a backend that has both would count twice. */
  async addresses(name: string, port: number): Promise<string[]> {
    const found = await this.#lookup(name, 4)
      .catch((error) => this.#lookup(name, 6).catch(() => Promise.reject(error)));
    return found.map((address) => `${bracketed(address)}:${port}`);
  }

  /** The targets of the best priority that has any with an address. */
  async targets(name: string): Promise<string[]> {
    // A target of "." says that the service is not offered.
    const records = (await (this.#chosen ?? dns).resolveSrv(name)).filter((record) => record.name.length > 1);
    let failure: unknown = new Error(`${name} has no SRV target`);
    for (const priority of new Set(records.map((record) => record.priority).sort((a, b) => a - b))) {
      const found = await Promise.all(records.filter((record) => record.priority === priority).map((record) => (
        this.addresses(record.name, record.port).catch((error) => ((failure = error), [])))));
      if (found.flat().length > 0) return found.flat();
    }
    throw failure;
  }

  async #lookup(name: string, family: 4 | 6): Promise<string[]> {
    if (this.#chosen) return family === 4 ? this.#chosen.resolve4(name) : this.#chosen.resolve6(name);
    return (await dns.lookup(name, { all: true, family })).map(({ address }) => address);
  }
}
