import { unavailable } from '../protocol/errors.js';
import type { ClientChannel, OutgoingCall } from './client-channel.js';
import { channelClosed } from './link-channel.js';

/** A channel whose code is loaded on first use. */
export function lazyChannel(
  traits: Pick<ClientChannel, 'address' | 'publishes' | 'plain'>,
  load: () => Promise<ClientChannel>,
): ClientChannel {
  let loading: Promise<ClientChannel> | undefined;
  let isClosed = false;
  return {
    ...traits,
    send(call: OutgoingCall) {
      if (isClosed) return call.fail(channelClosed(traits.address), 'unrun');
      (loading ??= load()).then(
        (channel) => call.settled || channel.send(call),
        (cause) => call.fail(unavailable(traits.address, cause), 'answered'),
      );
    },
    async close() {
      isClosed = true;
      await loading?.then((channel) => channel.close(), () => {});
    },
  };
}
