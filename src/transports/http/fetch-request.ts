import { EventEmitter } from 'node:events';
import type { IncomingHttpHeaders } from 'node:http';
import { Readable } from 'node:stream';

/** What the endpoint asks of a socket. It emits `close` if the exchange is broken off. @internal */
export class FetchConnection extends EventEmitter {
  destroyed = false;
  bytesRead = 0;
  bytesWritten = 0;

  constructor(
    readonly encrypted: boolean,
    readonly remoteAddress: string | undefined,
    readonly localAddress: string | undefined,
  ) {
    super();
  }

  destroy(): void {
    if (this.destroyed) return;
    this.destroyed = true;
    this.emit('close');
  }
}

/** A `Request`, as the part of Node's `IncomingMessage` that the endpoint uses. @internal */
export class FetchRequest extends Readable {
  readonly method: string;
  readonly headers: IncomingHttpHeaders;
  /** Kept, since its signal stops firing once it has been collected. */
  readonly #original: Request;
  #reader: ReadableStreamDefaultReader<Uint8Array> | undefined;

  /** `url` is the path and query, and `baseUrl` what stood before them, as Express has it. */
  constructor(original: Request, readonly url: string, readonly baseUrl: string, readonly socket: FetchConnection) {
    super();
    this.#original = original;
    this.method = original.method;
    this.headers = { host: new URL(original.url).host, ...Object.fromEntries(original.headers) };
    // Node's requests tell by their headers whether they have a body.
    if (original.body && !this.headers['content-length']) this.headers['transfer-encoding'] = 'chunked';
    if (original.bodyUsed || original.body?.locked) Object.defineProperty(this, 'readableEnded', { value: true });
  }

  get complete(): boolean {
    return this.readableEnded;
  }

  override _read(): void {
    this.#next().catch(() => this.destroyed || this.socket.destroy());
  }

  /** The rest of the body is left to the host. Cancelling it would make some hosts hang up before the answer is out. */
  override _destroy(_error: Error | null, done: () => void): void {
    this.#reader?.releaseLock();
    done();
  }

  async #next(): Promise<void> {
    this.#reader ??= this.#original.body?.getReader();
    let chunk: Uint8Array | undefined;
    do chunk = (await this.#reader?.read())?.value;
    while (chunk?.length === 0);
    this.socket.bytesRead += chunk?.length ?? 0;
    this.push(chunk ?? null);
  }
}
