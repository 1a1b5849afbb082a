import { CallTable, randomName } from '../../channel/call-table.js';
import { type Fate, type OutgoingCall, STREAM_WINDOW } from '../../channel/client-channel.js';
import { type ServiceError, unavailable } from '../../protocol/errors.js';
import { tooLarge } from '../../protocol/limits.js';
import { notification } from '../../protocol/messages.js';
import { statusError } from './status-error.js';

export type Post = (body: string, signal?: AbortSignal) => Promise<Response>;

/** One fetch, with the calls that it carries. Fetch never tells whether a request left, so any may have run. */
export class FetchExchange extends CallTable {
  readonly #controller = new AbortController();
  /** Names this request, for cancelling one of several calls. */
  readonly #key = randomName();
  #post!: Post;
  #unread = 0;
  #resume: (() => void) | undefined;

  /** Sends `calls`, and resolves when they have all ended. */
  async run(calls: OutgoingCall[], post: Post): Promise<void> {
    this.#post = post;
    const texts = calls.flatMap((call) => {
      const request = this.request(call, true);
      if (request.meta) request.meta.key = this.#key;
      // The connection's own flow control takes the place of credits.
      if (request.meta?.stream) request.meta.stream = true;
      return this.encode(call, request) ?? [];
    });
    if (texts.length === 0) return;
    try {
      const response = await post(texts.length > 1 ? `[${texts}]` : texts[0], this.#controller.signal);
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

  broken(error: ServiceError, fate: Fate): void {
    this.#controller.abort();
    this.#resume?.();
    for (const call of this.takeAll()) call.fail(error, fate);
  }

  protected override notice(method: string): void {
    if (method === 'rpc.item') this.#unread++;
  }

  async #read({ ok, headers, body }: Response): Promise<void> {
    const hasLines = headers.get('content-type')?.includes('ndjson');
    const reader = body?.pipeThrough(new TextDecoderStream('utf-8', { fatal: ok })).getReader();
    // A proxy's own JSON, such as {"error":"Bad Gateway"}, is no answer.
    const take = (text: string) => (ok ? text.trim() : text.includes('"jsonrpc"')) && this.receive(text);
    let rest = '';
    for (let chunk; (chunk = (await reader?.read())?.value); ) {
      const lines = hasLines ? chunk.split('\n') : [chunk];
      lines[0] = rest + lines[0];
      rest = lines.pop()!;
      lines.forEach(take);
      if (rest.length > this.limits.messageBytes) return this.broken(tooLarge('messageBytes', this.limits), 'answered');
      if (this.calls.size && this.#unread >= STREAM_WINDOW) {
        await new Promise<void>((resume) => (this.#resume = resume));
      }
    }
    take(rest);
  }
}
