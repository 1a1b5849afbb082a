import type { ClientChannel, OutgoingCall } from '../../channel/client-channel.js';
import { channelClosed } from '../../channel/link-channel.js';
import { cannotCarry } from '../../channel/uploads.js';
import { FetchExchange, type Post } from './fetch-exchange.js';

/** The options of the browser's `HTTPClient`. */
export interface FetchOptions {
  /** The server is any JSON-RPC 2.0 server: send bare method names and no extensions. */
  plain?: boolean;
  /** `false` gives each call a request of its own. Default: a tick's calls share one, unless `plain` is set. */
  batch?: boolean;
  /** Sent with every request. */
  headers?: Record<string, string>;
  /** As for `fetch`: `include` sends cookies to another origin. */
  credentials?: 'omit' | 'same-origin' | 'include';
}

const BATCH_CALLS = 100;

/**
 * HTTP for browsers. `HTTPChannel` would not fit their size limit, and its work on dials and bytes is theirs to do.
 * @internal
 */
export function fetchChannel(url: URL, { plain = false, batch = !plain, ...init }: FetchOptions): ClientChannel {
  const address = url.origin + url.pathname;
  const headers = new Headers(init.headers);
  headers.set('accept', plain ? 'application/json' : 'application/x-ndjson, application/json');
  // For the page's own server, the browser can be told to follow no redirect to another origin.
  const mode = url.origin === globalThis.origin ? 'same-origin' : 'cors';
  const post: Post = (body, signal) => {
    const own = new Headers(headers);
    own.set('content-type', typeof body === 'string' ? 'application/json' : body.type);
    return fetch(url, { ...init, mode, method: 'POST', headers: own, body, signal });
  };
  const exchanges = new Set<FetchExchange>();
  const queue: OutgoingCall[] = [];
  let isClosed = false;

  const exchange = async (given: OutgoingCall[]): Promise<void> => {
    const calls = given.filter((call) => !call.settled);
    if (isClosed || calls.length === 0) return calls.forEach((call) => call.fail(channelClosed(address), 'unrun'));
    const started = new FetchExchange(address, calls[0].limits, plain);
    exchanges.add(started);
    await started.run(calls, post, exchange);
    exchanges.delete(started);
  };
  const flush = () => exchange(queue.splice(0));

  return {
    address,
    plain,
    send(call) {
      const { kind, data, extras, limits, upload } = call;
      if (upload && plain) return call.fail(cannotCarry(address, 'files'), 'unrun');
      // Only calls so small that a full batch of them is within the limit share a request.
      const share = { ...limits, messageBytes: limits.messageBytes / BATCH_CALLS };
      const isAlone = !batch || kind !== 'call' || upload || !data.isWellWithin(share, extras);
      if (isAlone) queueMicrotask(() => exchange([call]));
      else if (queue.push(call) === 1) queueMicrotask(flush);
      if (queue.length >= Math.min(BATCH_CALLS, limits.batchCalls)) void flush();
    },
    async close() {
      isClosed = true;
      for (const each of exchanges) each.broken(channelClosed(address), 'unknown');
    },
  };
}
