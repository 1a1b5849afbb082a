import type { ConnectionOptions } from 'node:tls';
import type { Dispatcher, Pool } from 'undici';
import type { Headers } from '../../runtime/middleware.js';
import { markHandled } from '../../runtime/tick.js';
import type { Poster } from './channel.js';
import type { PostListener } from './exchange.js';

/** Posts through a pool of kept-alive connections, which undici retires before the server would. */
export function undiciPoster(
  url: URL,
  headers: Record<string, string>,
  connect: ConnectionOptions & { timeout: number },
): Poster {
  const path = url.pathname + url.search;
  const flatHeaders = Object.entries(headers).flat();
  let pool: Pool | undefined;
  let loading: Promise<Pool> | undefined;
  // Calls have deadlines of their own.
  const options = { connect: { autoSelectFamily: true, ...connect } as never, headersTimeout: 0, bodyTimeout: 0 };
  const load = async () => (pool = new (await import('undici')).Pool(url.origin, options));

  const post = (body: string, listener: PostListener): void => {
    if (pool) pool.dispatch({ path, method: 'POST', headers: flatHeaders, body }, new Handler(listener));
    else (loading ??= load()).then(() => post(body, listener), (cause) => listener.failed(cause));
  };
  const retiring = new Set<Pool>();
  return {
    post,
    renew() {
      const old = pool;
      if (!old) return;
      pool = loading = undefined;
      retiring.add(old);
      markHandled(old.close().finally(() => retiring.delete(old)));
    },
    async close() {
      await loading?.then((loaded) => loaded.destroy(), () => {});
      await Promise.all([...retiring].map((old) => old.destroy()));
    },
  };
}

class Handler implements Dispatcher.DispatchHandler {
  constructor(private readonly listener: PostListener) {}

  onRequestStart(controller: Dispatcher.DispatchController): void {
    this.listener.started({
      abort: () => controller.abort(new Error('the request was given up')),
      pause: () => controller.pause(),
      resume: () => controller.resume(),
    });
  }

  onResponseStart(_controller: unknown, status: number, headers: Headers, statusText = ''): void {
    this.listener.responded(status, statusText, headers);
  }

  onResponseData(_controller: unknown, chunk: Buffer): void {
    this.listener.received(chunk);
  }

  onResponseEnd(): void {
    this.listener.ended();
  }

  onResponseError(_controller: unknown, error: Error): void {
    this.listener.failed(error);
  }
}
