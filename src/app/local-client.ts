import type { ClientChannel, OutgoingCall } from '../channel/client-channel.js';
import { channelClosed } from '../channel/link-channel.js';
import type { ClientCore } from '../client/client-core.js';
import { outboundCaller } from '../client/services.js';
import { factory, type Factory } from '../runtime/factory.js';
import type { Setup } from '../server/declaring/scope-types.js';
import { ServerCore } from '../server/server-core.js';
import { localChannel, LocalListener } from '../transports/local/link.js';

/** Under this key a server has the function that makes a channel to it. Another copy of the package finds it too. */
export const LOCAL_CHANNEL = Symbol.for('signalyard.localChannel');

/**
 * An in-process channel, with the same values, errors and limits as the wire. Given a server, it leads to that. Given a
 * setup function, it starts the service on first use, under the name that it is connected as, and closes it again.
 */
export const LocalServiceClient: Factory<
  [setup: Setup, ...extra: unknown[]] | [server: { describe(): unknown }],
  ClientChannel
> = factory((target, ...extra) => {
  if (typeof target === 'function') return new SetupChannel(target, extra);
  const connect = Object(target)[LOCAL_CHANNEL] as (() => ClientChannel) | undefined;
  if (!connect) throw new TypeError('LocalServiceClient takes a setup function or a server');
  return connect();
});

class SetupChannel implements ClientChannel {
  readonly address = 'The local service';
  readonly #hosted = new Map<string, { channel: ClientChannel; server: ServerCore }>();
  #client: ClientCore | undefined;
  #isClosed = false;

  constructor(private readonly setup: Setup, private readonly extra: unknown[]) {}

  attach(_name: string, client: unknown): void {
    this.#client ??= client as ClientCore;
  }

  send(call: OutgoingCall): void {
    if (this.#isClosed) return call.fail(channelClosed(this.address), 'unrun');
    (this.#hosted.get(call.service) ?? this.#host(call.service)).channel.send(call);
  }

  async close(): Promise<void> {
    this.#isClosed = true;
    await Promise.all([...this.#hosted.values()].map(async ({ channel, server }) => {
      await channel.close();
      await server.close();
    }));
  }

  #host(name: string): { channel: ClientChannel; server: ServerCore } {
    const client = this.#client!;
    const { onError, limits } = client.options;
    const server = new ServerCore({ onError, limits }, outboundCaller(() => client));
    const listener = server.open((host) => new LocalListener(host));
    const started = Promise.resolve().then(() => server.admit(name, this.setup, this.extra)()).then(() => listener);
    return this.#hosted.set(name, { channel: localChannel(() => started), server }).get(name)!;
  }
}
