import type { ServiceError } from '../protocol/errors.js';
import { type Limits, tooLarge } from '../protocol/limits.js';
import { parseError } from '../protocol/parse.js';

/** Takes what a `LineReader` finds. */
export interface LineSink {
  receive(text: string): void;
  /** `head` is how the line starts. */
  unreadable(error: ServiceError, head: string): void;
}

const NEWLINE = 10;
const RETURN = 13;
const BOM = 0xfeff;
const HEAD_BYTES = 200;
const NOTHING = new Uint8Array(0);
const strict = new TextDecoder('utf-8', { fatal: true, ignoreBOM: true });
const lenient = new TextDecoder();

/**
 * Cuts bytes into lines of text, in linear time and bounded memory. A line is decoded only when it is whole, so a
 * character may be split anywhere. Blank lines, CRLF and a BOM are passed over.
 */
export class LineReader {
  readonly #sink: LineSink;
  readonly #limits: Limits;
  /** The unfinished line is the first `#length` bytes. */
  #buffer = NOTHING;
  #length = 0;
  /** The unfinished line was refused, and its rest is thrown away. */
  #skipping = false;

  constructor(sink: LineSink, limits: Limits) {
    this.#sink = sink;
    this.#limits = limits;
  }

  /** The bytes of the line that has not yet ended. */
  get unfinished(): number {
    return this.#length;
  }

  push(chunk: Uint8Array): void {
    const last = chunk[chunk.length - 1] === NEWLINE ? chunk.length - 1 : chunk.lastIndexOf(NEWLINE);
    let start = 0;
    if (last >= 0 && (this.#length > 0 || this.#skipping)) {
      start = chunk.indexOf(NEWLINE) + 1;
      this.#keep(chunk.subarray(0, start - 1));
      this.end();
    }
    if (start < last) this.#readLines(start === 0 && last === chunk.length - 1 ? chunk : chunk.subarray(start, last));
    if (last + 1 < chunk.length) this.#keep(chunk.subarray(last + 1));
  }

  /** Ends the unfinished line. */
  end(): void {
    const line = this.#buffer.subarray(0, this.#length);
    this.#discard();
    this.#skipping = false;
    if (line.length > 0) this.#readLine(line);
  }

  /** Decoding many lines at once is quicker. Only if one of them may be at fault are they taken singly. */
  #readLines(bytes: Uint8Array): void {
    const text = bytes.length <= this.#limits.messageBytes ? decode(bytes) : undefined;
    const length = (text ?? bytes).length;
    for (let start = 0, end; start < length; start = end + 1) {
      end = text === undefined ? bytes.indexOf(NEWLINE, start) : text.indexOf('\n', start);
      if (end < 0) end = length;
      if (text === undefined) this.#readLine(bytes.subarray(start, end));
      else this.#emit(text.slice(start, end));
    }
  }

  #readLine(bytes: Uint8Array): void {
    const length = bytes.at(-1) === RETURN ? bytes.length - 1 : bytes.length;
    if (length > this.#limits.messageBytes) return this.#refuse(tooLarge('messageBytes', this.#limits), bytes);
    const text = decode(bytes);
    if (text === undefined) this.#refuse(parseError('the line is not UTF-8'), bytes);
    else this.#emit(text);
  }

  #emit(line: string): void {
    const text = line.charCodeAt(0) === BOM || line.charCodeAt(line.length - 1) <= 32 ? line.trim() : line;
    if (text !== '') this.#sink.receive(text);
  }

  #keep(bytes: Uint8Array): void {
    if (this.#skipping) return;
    const room = Math.max(this.#limits.messageBytes + 1, HEAD_BYTES); // One more, for the CR of a CRLF.
    const length = Math.min(this.#length + bytes.length, room + 1);
    if (length > this.#buffer.length) {
      const grown = new Uint8Array(Math.min(length * 2, room + 1));
      grown.set(this.#buffer.subarray(0, this.#length));
      this.#buffer = grown;
    }
    this.#buffer.set(bytes.subarray(0, length - this.#length), this.#length);
    this.#length = length;
    if (length <= room) return;
    this.#skipping = true;
    this.#refuse(tooLarge('messageBytes', this.#limits), this.#buffer);
    this.#discard();
  }

  #discard(): void {
    this.#buffer = NOTHING;
    this.#length = 0;
  }

  #refuse(error: ServiceError, line: Uint8Array): void {
    this.#sink.unreadable(error, lenient.decode(line.subarray(0, HEAD_BYTES)));
  }
}

function decode(bytes: Uint8Array): string | undefined {
  try {
    return strict.decode(bytes);
  } catch {
    return undefined;
  }
}
