import type { LineSink } from '../../channel/lines.js';
import { reasonOf } from '../../protocol/errors.js';
import { type Limits, tooLarge } from '../../protocol/limits.js';
import { parseError } from '../../protocol/parse.js';
import { decodeText } from '../../protocol/text.js';

/** The close code for a message that was too large to take in. */
export const TOO_BIG = 1009;

/**
 * ws drops the whole connection at `maxPayload`. With room to spare, a message that is somewhat too large fails
 * alone, and the calls beside it go on.
 */
export function socketOptions({ messageBytes }: Limits): { maxPayload: number; perMessageDeflate: boolean } {
  return { maxPayload: Math.min(Math.max(messageBytes * 4, 1024 * 1024), 2 ** 31 - 1), perMessageDeflate: false };
}

export function readFrame(bytes: Buffer, limits: Limits, sink: LineSink): void {
  if (bytes.length > limits.messageBytes) {
    return sink.unreadable(tooLarge('messageBytes', limits), bytes.toString('utf8', 0, 200));
  }
  let text: string;
  try {
    text = decodeText(bytes);
  } catch (error) {
    return sink.unreadable(parseError(reasonOf(error)), '');
  }
  sink.receive(text);
}
