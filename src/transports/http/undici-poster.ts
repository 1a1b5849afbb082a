import type { Transform } from 'node:stream';
import type { ConnectionOptions } from 'node:tls';
import type { buildConnector, Dispatcher, Pool } from 'undici';
import type { Headers } from '../../runtime/middleware.js';
import { markHandled } from '../../runtime/tick.js';
import type { Body, Poster } from './channel.js';
import { inflaterOf } from './compression.js';
import type { PostListener } from './exchange.js';
import { UPLOAD_TYPE } from './file-framing.js';
import { basicHeader, isSecure, serverNameOf, tunnel } from './proxy.js';
import { RedirectFollower } from './redirects.js';

/** How a server is reached. */
export interface Dialling {
  timeout: number;
  tls: ConnectionOptions | undefined;
  proxy: URL | undefined;
}

/** Posts through a pool of kept-alive connections, which undici retires before the server would. */
export function undiciPoster(url: URL, headers: Record<string, string>, dialling: Dialling): Poster {
  // A proxy is handed a plain request whole, since many allow a tunnel only to port 443.
  const relay = isSecure(url) ? undefined : dialling.proxy;
  const relayed = relay && { host: url.host, ...basicHeader('proxy-authorization', relay) };
  const flatHeaders = Object.entries({ ...relayed, ...headers }).flat();
  const uploadHeaders = Object.entries({ ...relayed, ...headers, 'content-type': UPLOAD_TYPE }).flat();
  const pathOf = ({ origin, pathname, search }: URL) => (relay ? origin : '') + pathname + search;
  const ownPath = pathOf(url);
  const closing = new AbortController();
  const retiring = new Set<Pool>();
  let pool: Pool | undefined;
  let loading: Promise<Pool> | undefined;
  // Calls have deadlines of their own.
  const options = { connect: connector(url, dialling, closing.signal) as never, headersTimeout: 0, bodyTimeout: 0 };
  // Under the bare name Bun has an undici of its own, which cannot dispatch.
  const load = async () => (pool = new (await import('undici/index.js')).Pool((relay ?? url).origin, options));

  const post = (target: URL, body: Body, listener: PostListener): void => {
    const path = target === url ? ownPath : pathOf(target);
    const optionsOf = () => (typeof body === 'string'
      ? { path, method: 'POST', headers: flatHeaders, body }
      : { path, method: 'POST', headers: [...uploadHeaders, ...lengthOf(body)], body: body.open() as never });
    if (pool) pool.dispatch(optionsOf(), new Handler(listener));
    else if (closing.signal.aborted) listener.failed(closing.signal.reason);
    else (loading ??= load()).then(() => post(target, body, listener), (cause) => listener.failed(cause));
  };
  return {
    post(body, listener) {
      post(url, body, new RedirectFollower(url, listener, (target, follower) => post(target, body, follower)));
    },
    renew() {
      const old = pool;
      if (!old) return;
      pool = loading = undefined;
      retiring.add(old);
      markHandled(old.close().finally(() => retiring.delete(old)));
    },
    async close() {
      closing.abort();
      await loading?.then((loaded) => loaded.destroy(), () => {});
      await Promise.all([...retiring].map((old) => old.destroy()));
    },
  };
}

function lengthOf({ length }: Body): string[] {
  return length === undefined ? [] : ['content-length', String(length)];
}

function connector(url: URL, { timeout, tls, proxy }: Dialling, closing: AbortSignal): object {
  if (!proxy) return { autoSelectFamily: true, timeout, ...tls };
  if (!isSecure(url)) return { autoSelectFamily: true, timeout, servername: serverNameOf(proxy) };
  return (_where: unknown, done: buildConnector.Callback) => {
    const late = new AbortController();
    const timer = timeout === Infinity ? undefined : setTimeout(() => late.abort(), timeout).unref();
    tunnel(proxy, url, tls, AbortSignal.any([closing, late.signal]))
      .then((socket) => done(null, socket), (error) => done(error, null))
      .finally(() => clearTimeout(timer));
  };
}

/** Passes a response on. A compressed one is inflated piece by piece, so the listener's limits and pauses hold. */
class Handler implements Dispatcher.DispatchHandler {
  #inflater: Transform | undefined;
  #isOver = false;

  constructor(private readonly listener: PostListener) {}

  onRequestStart(controller: Dispatcher.DispatchController): void {
    this.listener.started({
      abort: () => this.#abort(controller, new Error('the request was given up')),
      pause: () => (this.#inflater ?? controller).pause(),
      resume: () => (this.#inflater ?? controller).resume(),
    });
  }

  onResponseStart(controller: Dispatcher.DispatchController, status: number, headers: Headers, statusText = ''): void {
    this.listener.responded(status, statusText, headers);
    const encoding = headers['content-encoding']?.toString();
    if (encoding === undefined || status === 204 || headers['content-length'] === '0') return;
    try {
      this.#inflater = inflaterOf(encoding)
        ?.on('data', (chunk) => this.#isOver || this.listener.received(chunk))
        .on('drain', () => controller.resume())
        .on('end', () => this.#end())
        .on('error', ({ message }) => (
          this.#abort(controller, new Error(`its answer is not valid ${encoding}: ${message}`))));
    } catch (error) {
      this.#abort(controller, error as Error);
    }
  }

  onResponseData(controller: Dispatcher.DispatchController, chunk: Buffer): void {
    if (!this.#inflater) this.listener.received(chunk);
    else if (!this.#inflater.write(chunk)) controller.pause();
  }

  onResponseEnd(): void {
    if (this.#inflater) this.#inflater.end();
    else this.#end();
  }

  onResponseError(_controller: unknown, error: Error): void {
    if (this.#isOver) return;
    this.#isOver = true;
    this.#inflater?.destroy();
    this.listener.failed(error);
  }

  #end(): void {
    if (this.#isOver) return;
    this.#isOver = true;
    this.listener.ended();
  }

  /** The inflater may still be at work on a response that undici has finished with. */
  #abort(controller: Dispatcher.DispatchController, reason: Error): void {
    controller.abort(reason);
    if (this.#inflater) this.onResponseError(controller, reason);
  }
}
