import type { Writable } from 'node:stream';
import { atEndOfTick } from '../../runtime/tick.js';

/** Past this many lines or characters, the far end had better start on them while we write the rest. */
export const FLUSH_LINES = 32;
export const FLUSH_CHARACTERS = 16 * 1024;

/** Writes lines to a stream, a tick's worth at a time. */
export class LineWriter {
  readonly #output: Writable & { flush?(): void };
  readonly #flushLater = () => this.#flush();
  #buffer = '';
  #lines = 0;

  constructor(output: Writable) {
    this.#output = output;
  }

  get buffered(): number {
    return this.#buffer.length;
  }

  write(line: string): void {
    if (this.#buffer === '') atEndOfTick(this.#flushLater);
    this.#buffer += `${line}\n`;
    if (++this.#lines === FLUSH_LINES || this.#buffer.length >= FLUSH_CHARACTERS) this.#flush();
  }

  end(): void {
    this.#flush();
    if (this.#output.writable) this.#output.end();
  }

  #flush(): void {
    const text = this.#buffer;
    this.#buffer = '';
    this.#lines = 0;
    if (text === '' || !this.#output.writable) return;
    this.#output.write(text);
    // A compressing stream holds its input back until it is told.
    this.#output.flush?.();
  }
}
