import { CallTable, randomName } from '../../channel/call-table.js';
import { type Fate, type OutgoingCall, STREAM_WINDOW } from '../../channel/client-channel.js';
import { LineReader } from '../../channel/lines.js';
import { type ServiceError, unavailable } from '../../protocol/errors.js';
import { tooLarge } from '../../protocol/limits.js';
import { notification } from '../../protocol/messages.js';
import { AnswerReader, UPLOAD_TYPE } from './file-framing.js';
import { statusError } from './status-error.js';

export type Post = (body: string | Blob, signal?: AbortSignal) => Promise<Response>;

/** One fetch, with the calls that it carries. Fetch never tells whether a request left, so any may have run. */
export class FetchExchange extends CallTable {
  readonly #controller = new AbortController();
  /** Names this request, for cancelling one of several calls. */
  readonly #key = randomName();
  #post!: Post;
  #resend!: (calls: OutgoingCall[]) => void;
  /** The call, if there is only one. A call that brings a file always is. */
  #only: OutgoingCall | undefined;
  #unread = 0;
  #resume: (() => void) | undefined;

  /** Sends `calls`, and resolves when they have all ended. */
  async run(calls: OutgoingCall[], post: Post, resend: (calls: OutgoingCall[]) => void): Promise<void> {
    this.#post = post;
    this.#resend = resend;
    this.#only = calls.length === 1 ? calls[0] : undefined;
    const texts = calls.flatMap((call) => {
      const request = this.request(call, true);
      if (request.meta) request.meta.key = this.#key;
      // The connection's own flow control takes the place of credits.
      if (request.meta?.stream) request.meta.stream = true;
      return this.encode(call, request) ?? [];
    });
    if (texts.length === 0) return;
    try {
      const text = texts.length > 1 ? `[${texts}]` : texts[0];
      const response = await post(calls[0].upload ? await withFile(text, calls[0]) : text, this.#controller.signal);
      await this.#read(response);
      if (response.ok && calls[0].kind === 'notification') this.take(calls[0].id)?.answer(null);
      if (this.calls.size === 0) return;
      const { status, statusText, headers } = response;
      this.broken(statusError(this.address, status, statusText, headers.get('retry-after') ?? ''), 'unknown');
    } catch (cause) {
      this.broken(unavailable(this.address, cause), 'unknown');
    }
  }

  drop({ id }: OutgoingCall): void {
    this.take(id);
    if (this.calls.size === 0) this.#controller.abort();
    else if (!this.plain) this.#post(notification('rpc.cancel', { id, key: this.#key })).catch(() => {});
    this.#resume?.();
  }

  pull(_call: OutgoingCall, count: number): void {
    if ((this.#unread -= count) < STREAM_WINDOW) this.#resume?.();
  }

  read(): void {
    this.#resume?.();
  }

  broken(error: ServiceError, fate: Fate): void {
    this.#controller.abort();
    this.#resume?.();
    for (const call of this.takeAll()) call.fail(error, fate);
  }

  protected override sendsAlone(id: number): boolean {
    const call = this.#only ? undefined : this.take(id);
    if (call) this.#resend([call]);
    return call !== undefined;
  }

  protected override notice(method: string): void {
    if (method === 'rpc.item') this.#unread++;
  }

  async #read({ ok, headers, body }: Response): Promise<void> {
    const only = this.#only;
    const lines = headers.get('content-type')?.includes('ndjson')
      && (only ? new AnswerReader(this, only, this.limits) : new LineReader(this, this.limits));
    const reader = body?.getReader();
    const chunks: Uint8Array<ArrayBuffer>[] = [];
    for (let chunk, bytes = 0; (chunk = (await reader?.read())?.value); ) {
      if (lines) lines.push(chunk);
      else if ((bytes += chunk.length) <= this.limits.messageBytes) chunks.push(chunk);
      else return this.broken(tooLarge('messageBytes', this.limits), 'answered');
      if (this.calls.size && (this.#unread >= STREAM_WINDOW || only?.download?.isFull)) {
        await new Promise<void>((resume) => (this.#resume = resume));
      }
    }
    if (lines) return lines.end();
    const text = new TextDecoder('utf-8', { fatal: ok }).decode(await new Blob(chunks).arrayBuffer());
    // A proxy's own JSON, such as {"error":"Bad Gateway"}, is no answer.
    if (ok ? text.trim() : text.includes('"jsonrpc"')) this.receive(text);
  }
}

/** Not every browser can send a stream, so one is gathered first. A `File` is read from the disk as it is sent. */
async function withFile(line: string, call: OutgoingCall): Promise<Blob> {
  const { file } = call.upload!;
  const parts: BlobPart[] = [`${line}\n`];
  try {
    if (file.source instanceof Blob) parts.push(file.source);
    else for await (const chunk of file.read()) parts.push(chunk as Uint8Array<ArrayBuffer>);
  } catch (error) {
    call.abandon(error as ServiceError);
    throw error;
  }
  return new Blob(parts, { type: UPLOAD_TYPE });
}
