import type { ServerChannel } from '../../channel/server-channel.js';
import { factory } from '../../runtime/factory.js';
import { ServedLines } from '../sockets/line-server.js';
import { halvesOf, type Streams } from './pair.js';

/** Serves one peer over any stream, as JSON lines. Closing ends the stream. */
export const StreamServer = factory((streams: Streams): ServerChannel => {
  const [input, output] = halvesOf(streams);
  return {
    listen(host) {
      const connection = new ServedLines(host, input, output, {});
      return { url: 'stream:', close: () => connection.close() };
    },
  };
});
