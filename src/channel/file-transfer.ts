import type { Chunk } from '../protocol/messages.js';
import { fromBase64 } from '../protocol/payload.js';
import { brokenOff } from '../runtime/files.js';

/** The chunks that may be on their way at once, and the most bytes in each. */
const WINDOW = 16;
const CHUNK_BYTES = 48 * 1024;

/** Sends a file's bytes as `rpc.chunk` messages, as many as the receiver has asked for with `rpc.read`. @internal */
export class ChunkSender {
  #credit = 0;
  #isStopped = false;
  #wake = (): void => {};

  grant(count: unknown): void {
    // A receiver cannot ask for more than a window, so it cannot have the whole file put into a socket's buffer.
    if (typeof count === 'number' && count > 0) this.#credit = Math.min(this.#credit + count, WINDOW);
    this.#wake();
  }

  stop(): void {
    this.#isStopped = true;
    this.#wake();
  }

  /** Reads nothing before the first grant, so a file that nobody asks for can still be sent elsewhere. */
  async run(chunks: AsyncIterable<Uint8Array>, messageBytes: number, send: (chunk: Chunk) => unknown): Promise<void> {
    const most = Math.max(Math.min(CHUNK_BYTES, Math.floor(messageBytes / 2)), 1);
    if (!(await this.#mayGoOn())) return;
    for await (const chunk of chunks) {
      for (let at = 0; at < chunk.length; at += most, this.#credit--) {
        if (!(await this.#mayGoOn())) return;
        await send({ bytes: chunk.subarray(at, at + most) });
      }
    }
    if (!this.#isStopped) send({ end: true });
  }

  async #mayGoOn(): Promise<boolean> {
    while (this.#credit <= 0 && !this.#isStopped) await new Promise<void>((wake) => (this.#wake = wake));
    return !this.#isStopped;
  }
}

/** How a receiver steers its sender. @internal */
export interface Flow {
  /** There is room for this many more chunks. */
  ask(count: number): void;
  /** The reader has left before the end. */
  leave(): void;
}

/** A file's bytes as they come in. It asks for them only as they are read. @internal */
export class ChunkReceiver implements AsyncIterableIterator<Uint8Array> {
  readonly #chunks: Uint8Array[] = [];
  #ending: { error?: unknown } | undefined;
  /** The chunks that have been asked for and not yet read. */
  #asked = 0;
  #wake = (): void => {};

  constructor(private readonly flow: Flow) {}

  /** A sender that cannot be given credit is to be paused while this is true. */
  get isFull(): boolean {
    return this.#chunks.length >= WINDOW;
  }

  /** Asks for the first chunks before anyone reads, so that a small file ends even if nobody does. */
  prime(): void {
    if (this.#ending || this.#asked > WINDOW / 2 || this.isFull) return;
    const count = WINDOW - Math.max(this.#asked, 0);
    this.#asked = WINDOW;
    this.flow.ask(count);
  }

  push({ bytes, end }: Chunk): void {
    if (this.#ending) return;
    if (typeof bytes === 'string') this.#chunks.push(fromBase64(bytes));
    else if (bytes instanceof Uint8Array) this.#chunks.push(bytes);
    if (end) this.#ending = {};
    this.#wake();
  }

  /** Does nothing if the file has come whole. */
  fail(error: unknown): void {
    if (this.#ending) return;
    this.#ending = { error };
    this.#chunks.length = 0;
    this.#wake();
  }

  async next(): Promise<IteratorResult<Uint8Array>> {
    this.prime();
    while (this.#chunks.length === 0 && !this.#ending) await new Promise<void>((wake) => (this.#wake = wake));
    this.#asked--;
    if (this.#chunks.length > 0) return { done: false, value: this.#chunks.shift()! };
    if ('error' in this.#ending!) throw this.#ending.error;
    return { done: true, value: undefined };
  }

  async return(): Promise<IteratorResult<Uint8Array>> {
    if (!this.#ending) this.flow.leave();
    this.fail(brokenOff('its reader has left'));
    return { done: true, value: undefined };
  }

  [Symbol.asyncIterator](): this {
    return this;
  }
}
