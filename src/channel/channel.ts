import { factory } from '../runtime/factory.js';
import type { ClientChannel } from './client-channel.js';
import type { ChannelDefinition } from './link.js';
import { LinkChannel } from './link-channel.js';

/** Makes a client channel from a function that dials. See docs/protocol.md#writing-a-channel. */
export const Channel = factory((definition: ChannelDefinition): ClientChannel => {
  if (typeof definition?.dial !== 'function' || typeof definition.address !== 'string') {
    throw new TypeError('Channel takes { address, dial(inbox) }');
  }
  return new LinkChannel(definition);
});
