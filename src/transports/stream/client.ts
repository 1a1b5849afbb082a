import type { ClientChannel } from '../../channel/client-channel.js';
import type { ChannelOptions } from '../../channel/link.js';
import { LinkChannel } from '../../channel/link-channel.js';
import { factory } from '../../runtime/factory.js';
import { checkOptions } from '../../runtime/options.js';
import { lineLink } from '../sockets/line-link.js';
import { halvesOf, type Streams } from './pair.js';

/** A channel over any stream, as JSON lines. Closing ends the stream, and a stream that has ended stays so. */
export const StreamClient = factory((streams: Streams, options: ChannelOptions = {}): ClientChannel => {
  checkOptions('StreamClient', options, ['plain', 'connectTimeout']);
  const [input, output] = halvesOf(streams);
  let failure: unknown;
  for (const stream of new Set([input, output])) stream.on('error', (error) => (failure ??= error));
  const channel = new LinkChannel({
    address: 'The stream',
    // There is no second try at a stream, so the far end may take as long as the calls allow.
    connectTimeout: Infinity,
    ...options,
    dial(inbox) {
      if (!input.readable || !output.writable) throw failure ?? new Error('it has ended');
      return lineLink(input, output, inbox, () => {});
    },
  });
  return {
    address: channel.address,
    plain: channel.plain,
    send: (call) => channel.send(call),
    async close() {
      await channel.close();
      if (output.writable) output.end();
    },
  };
});
