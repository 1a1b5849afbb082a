import { reasonOf, ServiceError } from '../protocol/errors.js';
import type { FileInfo } from '../protocol/messages.js';
import type { FileSource, ReceivedFile } from '../schema/types/file.js';
import { snapshot } from './call-context.js';
import { markHandled } from './tick.js';

const MEDIA_TYPE = /^[\w.+-]+\/[\w.+-]+(;[ -~]*)?$/;
const DISK_READ = 256 * 1024;

/** The streams that have been read or closed. Reading one again would look like an empty file. */
const spent = new WeakSet<object>();

/** What may be said of a file, from whatever a sender or a peer claims. */
export function fileInfo(claimed: unknown): FileInfo {
  const { name, type, size } = Object(claimed) as Record<string, unknown>;
  const base = typeof name === 'string' ? name.split(/[/\\]/).pop()!.replace(/\p{Cc}|\p{Cs}/gu, '') : '';
  return {
    name: /^\.*$/.test(base) ? 'file' : [...base].slice(-255).join(''),
    type: typeof type === 'string' && type.length < 256 && MEDIA_TYPE.test(type) ? type : 'application/octet-stream',
    size: Number.isSafeInteger(size) && Number(size) >= 0 ? size as number : undefined,
  };
}

export function fileTooLarge(name: string, max: number): ServiceError {
  const message = `The file "${name}" is over the limit of ${max} bytes (maxBytes)`;
  return new ServiceError(message, { type: 'too_large', data: { limit: 'maxBytes', max } });
}

/** Why the rest of a file will not come. A `once` call that fails with it leaves its key free. */
export function brokenOff(reason = 'the connection was lost'): ServiceError {
  return new ServiceError(`The file is not whole: ${reason}`, { type: 'unavailable' });
}

/** A file that a call has taken over. Whoever makes one closes it, read or not. @internal */
export class HeldFile {
  readonly info: FileInfo;
  readonly #stream: FileSource['stream'];
  readonly #maxBytes: number;
  /** One for each attempt at the call. */
  readonly #readers: Reader[] = [];
  /** The source runs in its owner's async context, though a shared link or timer reads or closes it. */
  readonly #scope = snapshot();
  #isClosed = false;

  constructor(readonly source: FileSource, maxBytes = Infinity) {
    const own = source instanceof ArrivingFile ? source.held : undefined;
    this.info = fileInfo(source);
    this.#stream = own ? own.#stream : source.stream;
    this.#maxBytes = Math.min(maxBytes, own ? own.#maxBytes : Infinity);
    // A Node stream that fails before it is read would end the process. Reading it gives the same error.
    (this.#stream as NodeStream).on?.('error', () => {});
  }

  /** Whether its bytes can still be read from their start. */
  get canRead(): boolean {
    return !this.#isClosed && !spent.has(this.#stream);
  }

  /** Its bytes. It throws, naming the file, if they cannot be read or are too many or too few. */
  async* read(): AsyncGenerator<Uint8Array> {
    const { name, size } = this.info;
    const notWhole = (reason: string, cause?: unknown) => new ServiceError(
      `The file "${name}" is not whole: ${reason}`, { type: this.#isClosed ? 'cancelled' : 'invalid_request', cause });
    if (!this.canRead) throw notWhole('it has been read or closed already');
    let reader: Reader | undefined;
    let count = 0;
    try {
      const read = () => (reader ??= this.#open()).read();
      for (let step; !(step = await this.#scope.runInAsyncScope(read)).done && !this.#isClosed; ) {
        const chunk = typeof step.value === 'string' ? new TextEncoder().encode(step.value) : step.value;
        if (!(chunk instanceof Uint8Array)) throw new TypeError('its stream gives something other than bytes');
        count += chunk.length;
        if (count > this.#maxBytes) throw fileTooLarge(name, this.#maxBytes);
        if (count > (size ?? Infinity)) throw notWhole(`it has more than its ${size} bytes`);
        yield chunk;
      }
    } catch (cause) {
      throw cause instanceof ServiceError ? cause : notWhole(reasonOf(cause), cause);
    } finally {
      if (reader) this.#cancel(reader);
    }
    // A stream that is cancelled seems to end.
    if (this.#isClosed) throw notWhole('it was closed');
    if (count < (size ?? 0)) throw notWhole(`it has ${count} of its ${size} bytes`);
  }

  /** Lets go of the source, even while a read waits for it. */
  close(): void {
    if (this.canRead && typeof this.#stream !== 'function') this.#cancel({ cancel: () => this.#open().cancel() });
    this.#isClosed = true;
    for (const reader of this.#readers.splice(0)) this.#cancel(reader);
  }

  /** A source that fails to close has nobody left to tell. */
  #cancel(reader: Pick<Reader, 'cancel'>): void {
    markHandled(this.#scope.runInAsyncScope(async () => reader.cancel()));
  }

  #open(): Reader {
    const given = this.#stream;
    if (typeof given !== 'function') spent.add(given);
    const stream = typeof given === 'function' ? given.call(this.source) : given;
    const reader = 'getReader' in stream ? stream.getReader() : readerOf(stream);
    this.#readers.push(reader);
    return reader;
  }
}

interface Reader {
  read(): Promise<{ done?: boolean; value?: unknown }>;
  cancel(): unknown;
}

interface NodeStream {
  on?(event: string, listener: () => void): unknown;
  destroy?(): unknown;
  /** With `bytesRead`, this marks the stream of a file on disk. */
  path?: unknown;
  bytesRead?: number;
  readableLength?: number;
  read?(bytes: number): unknown;
}

/** The iterator of a Node stream would put off `return` until a waiting read has ended. */
function readerOf(stream: AsyncIterable<unknown> & NodeStream): Reader {
  // Asking for more than it holds takes nothing, and makes its reads that large. Each is a trip to another thread.
  if (globalThis.process && stream.path && stream.bytesRead === 0 && !stream.readableLength) stream.read?.(DISK_READ);
  const iterator = stream[Symbol.asyncIterator]();
  return { read: () => iterator.next(), cancel: () => stream.destroy?.() ?? iterator.return?.() };
}

/** The one kind of `ReceivedFile`. @internal */
export class ArrivingFile implements ReceivedFile {
  readonly name: string;
  readonly type: string;
  readonly size: number | undefined;
  readonly #held: HeldFile;

  constructor(claimed: unknown, stream: AsyncIterable<Uint8Array>, maxBytes?: number) {
    this.#held = new HeldFile({ ...fileInfo(claimed), stream }, maxBytes);
    ({ name: this.name, type: this.type, size: this.size } = this.#held.info);
  }

  get held(): HeldFile {
    return this.#held;
  }

  [Symbol.asyncIterator](): AsyncGenerator<Uint8Array> {
    return this.#held.read();
  }

  stream(): ReadableStream<Uint8Array> {
    const chunks = this.#held.read();
    return new ReadableStream({
      async pull(controller) {
        const { done, value } = await chunks.next();
        if (done) controller.close();
        else controller.enqueue(value);
      },
      cancel: () => this.#held.close(),
    }, { highWaterMark: 0 });
  }

  async arrayBuffer(): Promise<ArrayBuffer> {
    const chunks: Uint8Array[] = [];
    for await (const chunk of this) chunks.push(chunk);
    return new Blob(chunks as Uint8Array<ArrayBuffer>[]).arrayBuffer();
  }
}
