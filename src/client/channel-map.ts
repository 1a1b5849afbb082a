import type { ClientChannel } from '../channel/client-channel.js';

/** How many names, in all clients, each channel is connected under. It closes with the last. */
const uses = new WeakMap<ClientChannel, number>();

/** A client's channels by service name. Names that are connected to one URL share a channel. */
export class ChannelMap {
  readonly byName = new Map<string, ClientChannel>();
  readonly #byUrl = new Map<string, ClientChannel>();
  readonly #open: (url: string) => ClientChannel;

  constructor(open: (url: string) => ClientChannel) {
    this.#open = open;
  }

  set(name: string, target: ClientChannel | string | URL): ClientChannel {
    const channel = typeof target === 'string' || target instanceof URL ? this.#at(String(target)) : target;
    if (typeof channel?.send !== 'function') throw new TypeError(`Connect "${name}" to a channel or a URL`);
    const replaced = this.byName.get(name);
    this.byName.set(name, channel);
    uses.set(channel, (uses.get(channel) ?? 0) + 1);
    if (replaced) void this.#release(replaced);
    return channel;
  }

  async close(): Promise<void> {
    const channels = [...this.byName.values()];
    this.byName.clear();
    await Promise.all(channels.map((channel) => this.#release(channel)));
  }

  #at(url: string): ClientChannel {
    const channel = this.#byUrl.get(url);
    if (channel && uses.get(channel)) return channel;
    return this.#byUrl.set(url, this.#open(url)).get(url)!;
  }

  async #release(channel: ClientChannel): Promise<void> {
    const left = uses.get(channel)! - 1;
    uses.set(channel, left);
    if (left === 0) await channel.close();
  }
}
