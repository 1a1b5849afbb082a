import { reasonOf, ServiceError } from '../protocol/errors.js';
import type { FileInfo } from '../protocol/messages.js';
import type { FileSource, ReceivedFile } from '../schema/types/file.js';

const MEDIA_TYPE = /^[\w.+-]+\/[\w.+-]+(;[ -~]*)?$/;

/** The streams and received files that have been read. Reading one again would look like an empty file. */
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

/** Whether a file's bytes can still be read from their start. */
export function canRead(source: FileSource): boolean {
  return !spent.has(source) && !spent.has(source.stream);
}

/** A file's bytes. It throws, naming the file, if they cannot be read or are too many or too few. */
export async function* bytesOf(source: FileSource, maxBytes = Infinity): AsyncGenerator<Uint8Array> {
  const { name, size } = fileInfo(source);
  if (!canRead(source)) throw new TypeError(`The file "${name}" has been read already`);
  if (typeof source.stream !== 'function') spent.add(source.stream);
  let count = 0;
  try {
    for await (const piece of source instanceof ArrivingFile ? source.take() : open(source)) {
      const chunk = typeof piece === 'string' ? new TextEncoder().encode(piece) : piece;
      if (!(chunk instanceof Uint8Array)) throw new TypeError('its stream gives something other than bytes');
      if ((count += chunk.length) > maxBytes) throw fileTooLarge(name, maxBytes);
      if (count > (size ?? Infinity)) break;
      yield chunk;
    }
  } catch (cause) {
    throw cause instanceof ServiceError ? cause : cutShort(name, reasonOf(cause), cause);
  }
  if (size === undefined || count === size) return;
  throw cutShort(name, `it has ${count > size ? 'more than' : `${count} of`} its ${size} bytes`);
}

export function fileTooLarge(name: string, max: number): ServiceError {
  const message = `The file "${name}" is over the limit of ${max} bytes (maxBytes)`;
  return new ServiceError(message, { type: 'too_large', data: { limit: 'maxBytes', max } });
}

function cutShort(name: string, reason: string, cause?: unknown): ServiceError {
  return new ServiceError(`The file "${name}" is not whole: ${reason}`, { type: 'invalid_request', cause });
}

/** Safari's streams cannot be iterated. */
async function* open(source: FileSource): AsyncGenerator<Uint8Array | string> {
  const stream = typeof source.stream === 'function' ? source.stream() : source.stream;
  if (Symbol.asyncIterator in stream) return yield* stream;
  const reader = (stream as ReadableStream<Uint8Array>).getReader();
  try {
    for (let step; !(step = await reader.read()).done; ) yield step.value;
  } finally {
    reader.cancel().catch(() => {});
  }
}

/** The one kind of `ReceivedFile`. @internal */
export class ArrivingFile implements ReceivedFile {
  readonly name: string;
  readonly type: string;
  readonly size: number | undefined;
  readonly #chunks: AsyncIterable<Uint8Array>;

  constructor(claimed: unknown, chunks: AsyncIterable<Uint8Array>) {
    ({ name: this.name, type: this.type, size: this.size } = fileInfo(claimed));
    this.#chunks = chunks;
  }

  /** The bytes, unchecked. */
  take(): AsyncIterable<Uint8Array> {
    spent.add(this);
    return this.#chunks;
  }

  [Symbol.asyncIterator](): AsyncGenerator<Uint8Array> {
    return bytesOf(this);
  }

  stream(): ReadableStream<Uint8Array> {
    const chunks = bytesOf(this);
    return new ReadableStream({
      async pull(controller) {
        const { done, value } = await chunks.next();
        if (done) controller.close();
        else controller.enqueue(value);
      },
      // A generator that has not started would skip its clean-up.
      cancel: async () => void await (canRead(this) ? this.take()[Symbol.asyncIterator]() : chunks).return?.(null),
    }, { highWaterMark: 0 });
  }

  async arrayBuffer(): Promise<ArrayBuffer> {
    const chunks: Uint8Array[] = [];
    for await (const chunk of this) chunks.push(chunk);
    return new Blob(chunks as Uint8Array<ArrayBuffer>[]).arrayBuffer();
  }
}
