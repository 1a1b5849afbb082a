import type { Headers } from '../../runtime/middleware.js';
import type { PostListener, Transfer } from './exchange.js';

const MOST_REDIRECTS = 5;

/**
 * Stands between a request and its listener, and posts again where a 307 or 308 says. It never leaves the origin,
 * since headers and calls both hold credentials. The other redirects would turn the POST into a GET. @internal
 */
export class RedirectFollower implements PostListener, Transfer {
  readonly #listener: PostListener;
  readonly #postTo: (url: URL, listener: PostListener) => void;
  #url: URL;
  #transfer: Transfer | undefined;
  #redirects = 0;
  #isRedirected = false;
  #isAborted = false;

  constructor(url: URL, listener: PostListener, postTo: (url: URL, listener: PostListener) => void) {
    this.#url = url;
    this.#listener = listener;
    this.#postTo = postTo;
  }

  started(transfer: Transfer): void {
    this.#transfer = transfer;
    if (this.#isAborted) transfer.abort();
    else if (this.#redirects === 0) this.#listener.started(this);
  }

  responded(status: number, statusText: string, headers: Headers): void {
    const location = status === 307 || status === 308 ? headers.location?.toString() : undefined;
    const target = location && URL.canParse(location, this.#url.href) ? new URL(location, this.#url) : undefined;
    if (!target) return this.#listener.responded(status, statusText, headers);
    const objection = this.#objectionTo(target);
    if (objection) return this.#listener.responded(status, `${statusText} (${objection})`, headers);
    this.#url = target;
    this.#redirects++;
    this.#isRedirected = true;
  }

  received(chunk: Uint8Array): void {
    if (!this.#isRedirected) this.#listener.received(chunk);
  }

  ended(): void {
    if (!this.#isRedirected) return this.#listener.ended();
    this.#isRedirected = false;
    this.#transfer = undefined;
    this.#postTo(this.#url, this);
  }

  failed(cause: unknown): void {
    this.#listener.failed(cause);
  }

  abort(): void {
    this.#isAborted = true;
    this.#transfer?.abort();
  }

  pause(): void {
    this.#transfer?.pause();
  }

  resume(): void {
    this.#transfer?.resume();
  }

  #objectionTo({ protocol, host }: URL): string | undefined {
    const isOwn = protocol === this.#url.protocol && host === this.#url.host;
    if (!isOwn) return `to another origin, ${protocol}//${host}`;
    return this.#redirects === MOST_REDIRECTS ? `after ${MOST_REDIRECTS} redirects` : undefined;
  }
}
