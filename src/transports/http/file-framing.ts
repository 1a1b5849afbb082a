import type { OutgoingCall } from '../../channel/client-channel.js';
import { LineReader, type LineSink } from '../../channel/lines.js';
import type { ServiceError } from '../../protocol/errors.js';
import type { Limits } from '../../protocol/limits.js';

/** The type of a request whose body is one call on a line, and then the bytes of its file. */
export const UPLOAD_TYPE = 'application/vnd.signalyard.upload';

const NEWLINE = 10;

/**
 * Reads the JSON lines that answer one call. Once the result has turned out to be a file, a line that is a number
 * stands before that many of its bytes, and 0 ends them. @internal
 */
export class AnswerReader implements LineSink {
  readonly #lines: LineReader;
  #bytesLeft = 0;

  constructor(private readonly sink: LineSink, private readonly call: OutgoingCall, limits: Limits) {
    this.#lines = new LineReader(this, limits);
  }

  push(chunk: Uint8Array): void {
    for (let start = 0, end; start < chunk.length; start = end) {
      const isFile = this.#bytesLeft > 0;
      end = Math.min(isFile ? start + this.#bytesLeft : chunk.indexOf(NEWLINE, start) + 1 || Infinity, chunk.length);
      const piece = end - start === chunk.length ? chunk : chunk.subarray(start, end);
      if (isFile) {
        this.#bytesLeft -= piece.length;
        this.call.download!.push({ bytes: piece });
      } else {
        this.#lines.push(piece);
      }
    }
  }

  end(): void {
    this.#lines.end();
  }

  receive(text: string): void {
    if (!this.call.download || !/^\d+$/.test(text)) this.sink.receive(text);
    else if ((this.#bytesLeft = Number(text)) === 0) this.call.download.push({ end: true });
  }

  unreadable(error: ServiceError, head: string): void {
    this.sink.unreadable(error, head);
  }
}
