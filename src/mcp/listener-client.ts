import { LinkChannel } from '../channel/link-channel.js';
import type { Host, Peer } from '../channel/server-channel.js';
import { ClientCore } from '../client/client-core.js';

/**
 * A client whose calls enter a server by one of its listeners, as if the peer with these traits had sent them there.
 * So whatever holds for that listener's other callers holds for these: `expose`, middleware, guards, limits, draining.
 * @internal
 */
export function listenerClient(host: Host, traits: Partial<Peer>): ClientCore {
  const channel = new LinkChannel({
    address: 'The server',
    connectTimeout: Infinity,
    dial(inbox) {
      // Neither side expects a message while it is still sending one.
      const session = host.accept({ ...traits, send: (text) => queueMicrotask(() => inbox.receive(text)) });
      return {
        send: (text) => queueMicrotask(() => session.receive(text)),
        close: () => queueMicrotask(() => session.close()),
      };
    },
  });
  const onError = (error: unknown) => host.report(error);
  const options = { name: 'mcp', limits: host.limits, retry: false, fallback: () => channel, onError } as const;
  return new ClientCore(options, () => channel);
}
