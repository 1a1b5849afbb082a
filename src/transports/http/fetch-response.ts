import type { OutgoingHttpHeader, OutgoingHttpHeaders } from 'node:http';
import { Writable } from 'node:stream';
import type { FetchConnection, FetchRequest } from './fetch-request.js';

/** The host is given this many bytes at a time, so that what a slow reader has not taken still counts as unsent. */
const PIECE = 64 * 1024;
const WITHOUT_BODY = [204, 205, 304];

/** The part of Node's `ServerResponse` that the endpoint uses, which turns into a `Response`. @internal */
export class FetchResponse extends Writable {
  statusCode = 200;
  headersSent = false;
  readonly socket: FetchConnection;
  readonly #headers = new Headers();
  /** Undefined once it has been given the `Response`. */
  #respond: ((response: Response) => void) | undefined;
  /** Defined while the body is a stream that is open. */
  #controller: ReadableStreamDefaultController<Uint8Array> | undefined;
  #writing: { rest: Buffer; done(): void } | undefined;
  #isWanted = false;

  constructor(readonly req: FetchRequest, respond: (response: Response) => void) {
    super();
    this.socket = req.socket;
    this.#respond = respond;
    // As with Node's, a write that comes too late is dropped.
    this.on('error', () => {});
  }

  hasHeader(name: string): boolean {
    return this.#headers.has(name);
  }

  getHeader(name: string): string | string[] | undefined {
    if (!this.hasHeader(name)) return undefined;
    return name.toLowerCase() === 'set-cookie' ? this.#headers.getSetCookie() : this.#headers.get(name)!;
  }

  setHeader(name: string, value: OutgoingHttpHeader): this {
    this.removeHeader(name);
    return this.appendHeader(name, value);
  }

  appendHeader(name: string, value: OutgoingHttpHeader): this {
    for (const each of [value].flat()) this.#headers.append(name, String(each));
    return this;
  }

  removeHeader(name: string): void {
    this.#headers.delete(name);
  }

  writeHead(status: number, headers: OutgoingHttpHeaders = {}): this {
    for (const [name, value] of Object.entries(headers)) if (value !== undefined) this.setHeader(name, value);
    this.statusCode = status;
    this.headersSent = true;
    return this;
  }

  override _write(chunk: Buffer, _encoding: string, done: () => void): void {
    if (this.#respond) this.#begin(chunk);
    if (!this.#controller || chunk.length === 0) return done();
    this.#writing = { rest: chunk, done };
    this.#feed();
  }

  override _final(done: () => void): void {
    this.#send(null);
    this.#controller?.close();
    this.#controller = undefined;
    done();
  }

  override _destroy(_error: Error | null, done: () => void): void {
    // Most likely the caller has gone. A host would log a rejection as a fault of ours.
    this.#respond?.(new Response(null, { status: 499 }));
    this.#controller?.error(new Error('The answer was broken off'));
    this.#respond = this.#controller = this.#writing = undefined;
    done();
  }

  #begin(first: Buffer): void {
    if (this.req.method === 'HEAD' || WITHOUT_BODY.includes(this.statusCode)) return this.#send(null);
    const isWhole = first.length <= PIECE && this.#headers.get('content-length') === String(first.length);
    // A small buffer is a slice of a pool that holds other people's bytes.
    if (isWhole) return this.#send(new Uint8Array(first));
    this.#send(new ReadableStream<Uint8Array>({
      start: (controller) => void (this.#controller = controller),
      pull: () => {
        this.#isWanted = true;
        this.#feed();
      },
      cancel: () => {
        this.#controller = undefined;
        this.destroy();
      },
    }, { highWaterMark: 0 }));
  }

  #send(body: ConstructorParameters<typeof Response>[0]): void {
    // The connection is the host's.
    this.removeHeader('connection');
    this.headersSent = true;
    this.#respond?.(new Response(body, { status: this.statusCode, headers: this.#headers }));
    this.#respond = undefined;
  }

  #feed(): void {
    if (!this.#writing || !this.#isWanted) return;
    const { rest, done } = this.#writing;
    const piece = new Uint8Array(rest.subarray(0, PIECE));
    const isLast = rest.length <= PIECE;
    this.#writing = isLast ? undefined : { rest: rest.subarray(PIECE), done };
    this.#isWanted = false;
    this.socket.bytesWritten += piece.length;
    this.#controller!.enqueue(piece);
    if (isLast) done();
  }
}
