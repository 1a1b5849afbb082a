import { type Limits, tooLarge } from '../protocol/limits.js';
import { parseError } from '../protocol/parse.js';
import type { LineSink } from './lines.js';

const NEWLINE = 10;

/** Cuts bytes into lines of text, in bounded memory. Blank lines, CRLF and a BOM are passed over. */
export class LineReader {
  #decoder: InstanceType<typeof TextDecoder> | undefined;
  /** The unfinished line. It is undefined once refused, while its rest is thrown away. */
  #line: string | undefined = '';

  constructor(private readonly sink: LineSink, private readonly limits: Limits) {}

  push(chunk: Uint8Array): void {
    for (let start = 0, end; start < chunk.length; start = end) {
      end = chunk.indexOf(NEWLINE, start) + 1 || chunk.length;
      this.#add(chunk.subarray(start, end));
      if (chunk[end - 1] === NEWLINE) this.end();
    }
  }

  /** Ends the unfinished line. The sink holds it to the exact limit. */
  end(): void {
    this.#add();
    const line = this.#line?.trim();
    this.#decoder = undefined;
    this.#line = '';
    if (line) this.sink.receive(line);
  }

  #add(bytes?: Uint8Array): void {
    if (this.#line === undefined) return;
    this.#decoder ??= new TextDecoder('utf-8', { fatal: true });
    let error;
    try {
      this.#line += this.#decoder.decode(bytes, { stream: bytes !== undefined });
      if (this.#line.length <= this.limits.messageBytes + '\r\n'.length) return;
      error = tooLarge('messageBytes', this.limits);
    } catch {
      error = parseError('the line is not UTF-8');
    }
    const head = this.#line;
    this.#line = undefined;
    this.sink.unreadable(error, head);
  }
}
