import { CallTable, randomName } from '../../channel/call-table.js';
import { type Fate, type OutgoingCall, STREAM_WINDOW } from '../../channel/client-channel.js';
import { LineReader } from '../../channel/lines.js';
import { type ServiceError, unavailable } from '../../protocol/errors.js';
import { tooLarge } from '../../protocol/limits.js';
import { notification } from '../../protocol/messages.js';
import { decodeText } from '../../protocol/text.js';
import type { Headers } from '../../runtime/middleware.js';
import type { HTTPChannel } from './channel.js';
import { AnswerReader } from './file-framing.js';
import { statusError } from './status-error.js';

/** A request that is on its way. */
export interface Transfer {
  abort(): void;
  pause(): void;
  resume(): void;
}

/** Hears what becomes of a POST: `started` just before its first byte is written, and `failed` or `ended` last. */
export interface PostListener {
  started(transfer: Transfer): void;
  responded(status: number, statusText: string, headers: Headers): void;
  received(chunk: Uint8Array): void;
  ended(): void;
  failed(cause: unknown): void;
}

/** A batch is kept to this many characters, so that the server works on it while we write the next. */
const BATCH_CHARACTERS = 32 * 1024;
const KEY_PREFIX = randomName();

let lastId = 0;

/** One HTTP request, with the calls that it carries. @internal */
export class Exchange extends CallTable implements PostListener {
  readonly id = ++lastId;
  /** Empty if none of the calls could be written. */
  readonly body: string;
  /** How many of the calls offered it has dealt with. */
  readonly taken: number;
  /** The call, if there is only one. A call that brings a file always is. */
  readonly only: OutgoingCall | undefined;
  readonly #channel: HTTPChannel;
  /** Names this request, for cancelling one of several calls. */
  readonly #key: string | undefined;
  #transfer: Transfer | undefined;
  #isStale = false;
  #unread = 0;
  #bytes = 0;
  /** The bytes that came when no call was left to want them. */
  #surplus = 0;
  #status = 0;
  #statusText = '';
  #retryAfter: string | undefined;
  #lines: LineReader | AnswerReader | undefined;
  #chunks: Uint8Array[] = [];

  /** Takes as many of `calls` as fit into one request. */
  constructor(channel: HTTPChannel, calls: OutgoingCall[]) {
    super(channel.address, calls[0].limits, channel.plain);
    this.#channel = channel;
    this.#key = calls.length > 1 && !this.plain ? KEY_PREFIX + this.id : undefined;
    const texts: string[] = [];
    let room = Math.min(BATCH_CHARACTERS, this.limits.messageBytes / 3) - 1;
    let taken = 0;
    for (; taken < calls.length && texts.length < this.limits.batchCalls; taken++) {
      const call = calls[taken];
      const request = this.request(call, true);
      if (this.#key && texts.length === 0) request.meta!.key = this.#key;
      // The connection's own flow control takes the place of credits.
      if (request.meta?.stream) request.meta.stream = true;
      const text = this.encode(call, request);
      if (text === undefined) continue;
      if ((room -= text.length + 1) < 0 && texts.length > 0) {
        this.take(call.id);
        break;
      }
      texts.push(text);
    }
    this.taken = taken;
    this.only = texts.length === 1 ? this.calls.get(calls[0].id) ?? this.calls.all()[0] : undefined;
    this.body = texts.length > 1 ? `[${texts.join(',')}]` : texts[0] ?? '';
  }

  get hasStarted(): boolean {
    return this.#transfer !== undefined;
  }

  drop(call: OutgoingCall): void {
    this.take(call.id);
    if (!this.#transfer) this.#isStale = true;
    else if (this.calls.size === 0) this.#transfer.abort();
    else if (this.#key) this.#channel.control(notification('rpc.cancel', { id: call.id, key: this.#key }));
  }

  pull(_call: OutgoingCall, count: number): void {
    if ((this.#unread -= count) < STREAM_WINDOW) this.#transfer?.resume();
  }

  read(): void {
    this.#transfer?.resume();
  }

  /** The server has gone silent. */
  hedge(): void {
    const bytes = this.#bytes;
    for (const call of this.calls.all()) call.hedge(() => this.#bytes === bytes);
  }

  started(transfer: Transfer): void {
    this.#transfer = transfer;
    this.#channel.dialled();
    if (!this.#isStale) return;
    // A call that was given up while the connection was being made must not be sent.
    this.#channel.resend(this.takeAll());
    transfer.abort();
  }

  responded(status: number, statusText: string, headers: Headers): void {
    this.#channel.heard();
    this.#retryAfter = headers['retry-after']?.toString();
    this.#status = status;
    this.#statusText = statusText;
    const hasLines = String(headers['content-type']).startsWith('application/x-ndjson');
    if (!hasLines) return;
    this.#lines = this.only ? new AnswerReader(this, this.only, this.limits) : new LineReader(this, this.limits);
  }

  received(chunk: Uint8Array): void {
    this.#channel.heard();
    this.#bytes += chunk.length;
    // A few compressed bytes can go on inflating for hours.
    if (this.calls.size === 0 && (this.#surplus += chunk.length) > this.limits.messageBytes) this.#transfer?.abort();
    if (this.#lines) this.#lines.push(chunk);
    else if (this.#bytes <= this.limits.messageBytes) this.#chunks.push(chunk);
    else this.close(tooLarge('messageBytes', this.limits), 'answered');
    // Once the stream has its answer, nothing would resume the response, and its socket would never be free.
    if ((this.#unread >= STREAM_WINDOW || this.only?.download?.isFull) && this.calls.size > 0) this.#transfer!.pause();
  }

  ended(): void {
    this.#transfer = undefined;
    if (this.#lines) this.#lines.end();
    else this.#readWholeBody();
    this.#channel.finished(this);
    if (this.calls.size === 0) return;
    for (const call of this.takeAll()) {
      if (call.kind === 'notification' && this.#status < 300) call.answer(null);
      else call.fail(this.#statusError(), 'unknown');
    }
  }

  failed(cause: unknown): void {
    const error = unavailable(this.address, cause);
    const wasSent = this.#transfer !== undefined;
    this.#channel.finished(this);
    if (this.calls.size > 0) this.#channel.heard();
    if (!wasSent) this.#channel.dialled(error);
    for (const call of this.takeAll()) call.fail(error, wasSent ? 'unknown' : 'unrun');
  }

  close(error: ServiceError, fate: Fate): void {
    const calls = this.takeAll();
    this.#isStale = true;
    this.#transfer?.abort();
    for (const call of calls) call.fail(error, fate);
  }

  protected broken(error: ServiceError, fate: Fate): void {
    // The server's limits are lower than ours, and it ran none of the batch. Halves may fit.
    if (error.type === 'too_large' && fate === 'answered' && this.calls.size > 1 && !this.plain) {
      const calls = this.takeAll();
      this.#channel.resend(calls.splice(calls.length >> 1));
      return this.#channel.resend(calls);
    }
    this.close(fate === 'unknown' && this.#status >= 300 ? this.#statusError() : error, fate);
  }

  protected override sendsAlone(id: number): boolean {
    const call = this.only ? undefined : this.take(id);
    if (call) this.#channel.resend([call]);
    return call !== undefined;
  }

  protected override notice(method: string): void {
    if (method === 'rpc.item') this.#unread++;
  }

  #readWholeBody(): void {
    if (this.#bytes === 0 || this.calls.size === 0) return;
    const bytes = new Uint8Array(this.#bytes);
    this.#chunks.reduce((at, chunk) => (bytes.set(chunk, at), at + chunk.length), 0);
    let text: string;
    try {
      text = decodeText(bytes);
    } catch (cause) {
      return this.broken(unavailable(this.address, cause), 'unknown');
    }
    // A proxy's own JSON, such as {"error":"Bad Gateway"}, is no answer.
    if (this.#status < 300 || text.includes('"jsonrpc"')) this.receive(text);
  }

  #statusError(): ServiceError {
    return statusError(this.address, this.#status, this.#statusText, this.#retryAfter);
  }
}
