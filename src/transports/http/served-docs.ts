import type { IncomingMessage, ServerResponse } from 'node:http';
import { Socket } from 'node:net';
import type { TLSSocket } from 'node:tls';
import type { Host, Peer } from '../../channel/server-channel.js';
import {
  ACTIVITY, ACTIVITY_FILE, checkDocsOptions, TCP_URL, type DocsOptions,
} from '../../description/site-options.js';
import type { ApiDescription } from '../../protocol/description.js';
import { fromWireError, type Response } from '../../protocol/messages.js';
import { acceptsGzip } from './compression.js';
import { forwarded } from './forwarded.js';
import { sendText } from './responses.js';

interface SiteFile {
  body: string;
  headers: Record<string, string>;
  /** A digest of the body. A page asks for an asset with it, as `?v=`, so that the asset can be kept for good. */
  version: string;
  gzipped(): Promise<Buffer>;
}

/** Gives the file at a path under `/docs/`. `serverUrl` is where the reader seems to have reached the server. */
export type Site = (path: string, serverUrl: string | undefined) => SiteFile | undefined;

/** @internal */
export type RenderSite = (description: ApiDescription, options: DocsOptions) => Promise<Site>;

const DISCOVER = JSON.stringify({ jsonrpc: '2.0', id: 1, method: 'rpc.discover' });
const STATUSES: Record<string, number> = { unauthorized: 401, forbidden: 403, unavailable: 503, overloaded: 503 };

/**
 * Serves the docs site. Each request makes a call to `rpc.discover` as its sender, so middleware guards both alike.
 * @internal
 */
export class ServedDocs {
  readonly #host: Host;
  readonly #render: RenderSite;
  readonly #options: DocsOptions;
  readonly #compress: boolean | undefined;
  #latest: { answer: string; tcp: string | false; site: Promise<Site> } | undefined;

  constructor(host: Host, render: RenderSite, options: true | DocsOptions, compress?: boolean) {
    this.#host = host;
    this.#render = render;
    this.#options = typeof options === 'object' ? options : {};
    this.#compress = compress;
    if (typeof options === 'string') throw new TypeError(`docs takes true, or an object of options, not "${options}"`);
    checkDocsOptions(this.#options);
  }

  async serve(path: string, traits: Partial<Peer>, request: IncomingMessage, response: ServerResponse): Promise<void> {
    const refusal = decodePath(path).startsWith(ACTIVITY_FILE) && this.#options[ACTIVITY]?.refusalOf(request);
    if (refusal) return sendText(response, 403, refusal);
    const answer = await this.#discover(traits);
    const tcp = this.#options.tcp ?? this.#host.urls.find((url) => TCP_URL.test(url)) ?? false;
    if (answer !== this.#latest?.answer || tcp !== this.#latest.tcp) {
      const { result, error } = JSON.parse(answer) as Response;
      if (error) {
        const { type, message } = fromWireError(error);
        // A browser then asks for a password, which `bearerToken` takes as the token.
        if (type === 'unauthorized') response.setHeader('www-authenticate', 'Basic realm="API docs", charset="UTF-8"');
        return sendText(response, STATUSES[type] ?? 500, message);
      }
      const site = this.#needsToken(traits)
        .then((bearer) => this.#render(result as ApiDescription, { ...this.#options, tcp, bearer }));
      this.#latest = { answer, tcp, site };
      // A guide that could not be read may be mended before the next request.
      site.catch(() => (this.#latest = undefined));
    }
    const file = (await this.#latest.site)(decodePath(path), serverUrlOf(request));
    if (!file) return sendText(response, 404, 'There is no such page');
    await this.#send(file, request, response);
  }

  #discover(traits: Partial<Peer>): Promise<string> {
    return new Promise((send) => {
      const session = this.#host.accept({ ...traits, answers: 'single', send });
      session.receive(DISCOVER);
      session.finish('answered', () => {});
    });
  }

  /** Middleware is not described, so the server is asked whether it would have refused this reader without a token. */
  async #needsToken(traits: Partial<Peer>): Promise<boolean> {
    const { authorization, ...headers } = traits.headers ?? {};
    if (this.#options.bearer !== undefined || !authorization) return this.#options.bearer ?? false;
    const { error } = JSON.parse(await this.#discover({ ...traits, headers })) as Response;
    return error !== undefined && fromWireError(error).type === 'unauthorized';
  }

  async #send(file: SiteFile, { url = '', headers, socket }: IncomingMessage, response: ServerResponse): Promise<void> {
    // Private, since the next reader may not be let in.
    const caching = {
      etag: `W/"${file.version}"`,
      'cache-control': `private, ${url.endsWith(`?v=${file.version}`) ? 'max-age=31536000, immutable' : 'no-cache'}`,
    };
    response.appendHeader('vary', 'Accept-Encoding');
    if (headers['if-none-match']?.includes(`"${file.version}"`)) return void response.writeHead(304, caching).end();
    const mayCompress = this.#compress ?? socket instanceof Socket;
    const isGzipped = mayCompress && acceptsGzip(headers['accept-encoding']?.toString());
    const body = isGzipped ? await file.gzipped() : file.body;
    response.writeHead(200, {
      ...file.headers,
      ...caching,
      ...(isGzipped && { 'content-encoding': 'gzip' }),
      'content-length': Buffer.byteLength(body),
    }).end(body);
  }
}

/**
 * The server's URL as the request names it. It is shown only to that sender, but inside commands, so it may have no
 * character that means something to a shell or to Markdown.
 */
function serverUrlOf(request: IncomingMessage & { baseUrl?: string }): string | undefined {
  const isSecure = (request.socket as TLSSocket).encrypted || forwarded(request, 'x-forwarded-proto') === 'https';
  const place = `${request.headers.host ?? ''}${request.baseUrl ?? ''}`;
  return /^\w[\w.:/-]*$/.test(place) ? `${isSecure ? 'https' : 'http'}://${place}` : undefined;
}

function decodePath(path: string): string {
  try {
    return decodeURIComponent(path);
  } catch {
    return path;
  }
}
