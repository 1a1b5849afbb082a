import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Writable } from 'node:stream';
import { Account, type Holder } from '../../channel/memory-budget.js';
import type { Host, Peer, Session } from '../../channel/server-channel.js';
import { type ServiceError, shuttingDown } from '../../protocol/errors.js';
import { tooLarge } from '../../protocol/limits.js';
import { type FileInfo, type Id, notification } from '../../protocol/messages.js';
import { now } from '../../runtime/deadlines.js';
import type { Certificate, Headers } from '../../runtime/middleware.js';
import { atEndOfTick } from '../../runtime/tick.js';
import { congestionOf, progressOf } from '../sockets/congestion.js';
import { FLUSH_CHARACTERS, FLUSH_LINES } from '../sockets/line-writer.js';
import { dropIfVanished } from '../sockets/unacknowledged.js';
import { type BodySink, readBody } from './body.js';
import { type AnswerHead, compressorFor, sendWhole, unsentOf } from './compression.js';
import { sendRaw, writeAll } from './download.js';
import { UPLOAD_TYPE } from './file-framing.js';
import { JSON_TYPE, refuse } from './responses.js';
import {
  discardWhenAnswered, type HTTPUpload, isMultipart, readCallForm, readCallLine, statusOfUnreadable,
} from './upload.js';
import { writeInGroup } from './write-group.js';

const LINES_TYPE = 'application/x-ndjson';
const PUSH_START = '{"jsonrpc":"2.0","method":';
/** The most characters that wait for a cookie. */
const MOST_HELD = 1024 * 1024;
/** In heartbeats of five seconds. */
const BEATS_TO_WRITE = 3;

/** One POST of JSON-RPC. A client that accepts JSON lines gets each answer and push as it is ready. @internal */
export class ServedPost implements BodySink, Holder, Peer {
  readonly account: Account = new Account(this);
  readonly receivedAt = now();
  readonly answers: 'single' | 'separate';
  readonly address: string | undefined;
  readonly certificate: Certificate | undefined;
  readonly annotate: Peer['annotate'];
  readonly isGateway: boolean | undefined;
  readonly headers: Headers;
  upload: HTTPUpload | undefined;
  readonly #host: Host;
  readonly #response: ServerResponse;
  #compress: boolean | undefined;
  /** The response, or the compressor in front of it. */
  #body: Writable & { flush?(): void };
  #buffer = '';
  #lines = 0;
  #isOver = false;
  /** The response is to be a file and nothing else, so no heartbeat may begin it. */
  #isRaw = false;
  #quietBeats = 0;
  /** The calls that may yet set a cookie, for which the headers wait. */
  #holds = 0;

  constructor(
    host: Host,
    request: IncomingMessage,
    response: ServerResponse,
    traits: Partial<Peer>,
    compress?: boolean,
  ) {
    this.answers = request.headers.accept?.includes(LINES_TYPE) ? 'separate' : 'single';
    this.address = traits.address;
    this.certificate = traits.certificate;
    this.isGateway = traits.isGateway;
    this.annotate = traits.annotate;
    this.headers = request.headers;
    this.#host = host;
    this.#response = this.#body = response;
    this.#compress = compress;
  }

  /** Reads the request, and runs what it holds. */
  read(request: IncomingMessage): void {
    const type = request.headers['content-type'];
    if (type !== UPLOAD_TYPE && !isMultipart(type)) return readBody(request, this.#host, this);
    discardWhenAnswered(request, this.#response, () => this.upload);
    (type === UPLOAD_TYPE ? readCallLine(request) : readCallForm(request)).then(({ text, upload }) => {
      this.upload = upload;
      this.accept(text);
    }, (error: ServiceError) => this.refuse(statusOfUnreadable(error), error));
  }

  accept(body: unknown): void {
    this.#giveRoomBack();
    let text: string;
    try {
      text = typeof body === 'string' ? body : JSON.stringify(body);
    } catch {
      return this.refuse(413, tooLarge('depth', this.#host.limits));
    }
    const isLate = this.#host.status === 'draining';
    const session = this.#host.accept(this);
    session.receive(text);
    this.#follow(session, isLate);
  }

  refuse(status: number, error: ServiceError): void {
    this.#giveRoomBack();
    if (!this.#response.headersSent) refuse(this.#response, status, error);
  }

  send(text: string): void {
    if (this.answers === 'single') {
      this.#buffer = text;
      return;
    }
    // Only full socket buffers hold a stream's producer back, and compressed they would take far more of its items.
    if (this.#compress !== false && text.startsWith(PUSH_START)) this.#compress = false;
    // An early start would be too small to compress.
    if (this.#lines++ === FLUSH_LINES && this.headers['accept-encoding'] === undefined) this.#flush();
    if (this.#buffer === '') atEndOfTick(() => this.#flush());
    this.#buffer += `${text}\n`;
    if (this.#buffer.length >= FLUSH_CHARACTERS) this.#flush();
  }

  expectFile(): void {
    this.#compress = false;
    this.#isRaw = this.answers === 'single';
  }

  async sendFile(id: Id, info: FileInfo, bytes: AsyncIterable<Uint8Array>): Promise<void> {
    this.expectFile();
    this.#holds = 0;
    if (this.#isRaw) {
      if (this.#response.headersSent) throw new Error('The file came too late: the response had begun as JSON');
      return sendRaw(this.#response, 200, info, bytes);
    }
    this.send(notification('rpc.file', { id, value: info }));
    this.#flush();
    await writeAll(this.#response, bytes, (chunk) => this.#writeNow(`${chunk.length}\n`, chunk));
    this.send('0');
  }

  setCookie(text: string): boolean {
    if (!this.#response.headersSent) this.#response.appendHeader('set-cookie', text);
    return !this.#response.headersSent;
  }

  holdHeaders(milliseconds: number): () => void {
    let isHeld = true;
    const release = (): void => {
      clearTimeout(timer);
      if (isHeld && --this.#holds <= 0) atEndOfTick(() => this.#flush());
      isHeld = false;
    };
    const timer = setTimeout(release, milliseconds).unref();
    this.#holds++;
    return release;
  }

  congestion(): Promise<void> | undefined {
    return congestionOf(this.#body);
  }

  unsent(): number {
    return this.#response.destroyed ? 0 : unsentOf(this.#response, this.#body) + this.#buffer.length;
  }

  progress(): number {
    return progressOf(this.#response.socket);
  }

  cutOff(error: ServiceError): void {
    this.#host.report(error);
    this.#giveRoomBack();
    if (this.#response.headersSent) this.#response.destroy();
    else refuse(this.#response.setHeader('connection', 'close'), 408, error);
  }

  /** A blank line means nothing among JSON lines, nor before one JSON text, and keeps proxies from giving up. */
  heartbeat(): void {
    if (++this.#quietBeats % BEATS_TO_WRITE === 0 && !this.#body.writableNeedDrain) this.#write('\n');
    if (this.#response.headersSent) dropIfVanished(this.#response.socket);
  }

  #giveRoomBack(): void {
    if (this.account.reserved > 0) this.#host.budget.reserve(this.account, 0);
  }

  /**
   * This is kept apart from `accept`, so that these closures do not keep the body's text for as long as its calls run.
   */
  #follow(session: Session, isLate: boolean): void {
    session.finish('answered', () => this.#finish(isLate));
    if (this.#isOver) return;
    if (this.#response.destroyed) session.close();
    else this.#response.on('close', () => session.close());
  }

  #flush(): void {
    if (this.#isOver || this.#buffer === '' || (this.#holds > 0 && this.#buffer.length < MOST_HELD)) return;
    this.#writeNow(this.#buffer);
    this.#buffer = '';
    this.#lines = this.#quietBeats = 0;
  }

  /**
   * Makes one system call, and does not leave that to the end of the tick. The socket is corked and not the response,
   * which on Node 22 would never emit `drain`.
   */
  #writeNow(text: string, bytes?: Uint8Array): void {
    const { socket } = this.#response;
    socket?.cork?.();
    this.#write(text);
    if (bytes) this.#response.write(bytes);
    socket?.uncork?.();
  }

  #write(text: string): void {
    const response = this.#response;
    if (this.#isOver || this.#isRaw || response.writableEnded) return;
    if (!response.headersSent) {
      // Proxies, and below compressing middleware, are asked not to hold lines back.
      response.setHeader('x-accel-buffering', 'no');
      const head = this.#head;
      this.#body = compressorFor(response, head, text.length) ?? response.writeHead(200, { 'content-type': head.type });
    }
    this.#body.write(text);
    if (this.#body === response) this.#body.flush?.();
  }

  get #head(): AnswerHead {
    return { status: 200, type: this.answers === 'single' ? JSON_TYPE : LINES_TYPE, compress: this.#compress };
  }

  #finish(isLate: boolean): void {
    this.#isOver = true;
    // A process may exit as soon as its server has drained.
    const isDraining = this.#host.status === 'draining';
    const end = (): void => {
      try {
        this.#end(isLate, isDraining);
      } catch (error) {
        // A framework's hook on this response has thrown, which must not cost the others theirs.
        this.#host.report(error);
        this.#response.destroy();
      }
    };
    if (isDraining) end();
    else writeInGroup(end);
  }

  /** `isLate`: the request came while the server was draining, so none of it ran. */
  #end(isLate: boolean, isDraining: boolean): void {
    const response = this.#response;
    const text = this.#buffer;
    this.#buffer = '';
    // A file that has not ended by now has failed.
    if (this.#isRaw && response.headersSent) return void (response.writableEnded || response.destroy());
    if (response.headersSent) return void this.#body.end(text);
    if (isDraining) response.setHeader('connection', 'close');
    if (text !== '') {
      this.#body = sendWhole(response, this.#head, text);
    } else if (isLate) {
      refuse(response, 503, shuttingDown(), this.answers === 'separate' || undefined);
    } else {
      response.writeHead(204).end();
    }
  }
}
