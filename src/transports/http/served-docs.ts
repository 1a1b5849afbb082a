import type { ServerResponse } from 'node:http';
import type { Host, Peer } from '../../channel/server-channel.js';
import type { ApiDescription } from '../../protocol/description.js';
import { fromWireError, type Response } from '../../protocol/messages.js';
import { sendWhole } from './compression.js';

/** Gives the file at a path under `/docs/`. */
export type Site = (path: string) => { body: string; headers: Record<string, string> } | undefined;

const DISCOVER = JSON.stringify({ jsonrpc: '2.0', id: 1, method: 'rpc.discover' });
const STATUSES: Record<string, number> = { unauthorized: 401, forbidden: 403, unavailable: 503, overloaded: 503 };

/** Serves the docs site. Each request makes a call to `rpc.discover` as its sender, so middleware guards both alike. */
export class ServedDocs {
  readonly #host: Host;
  readonly #render: (description: ApiDescription) => Promise<Site>;
  readonly #compress: boolean | undefined;
  #latest: { answer: string; site: Promise<Site> } | undefined;

  constructor(host: Host, render: (description: ApiDescription) => Promise<Site>, compress?: boolean) {
    this.#host = host;
    this.#render = render;
    this.#compress = compress;
  }

  async serve(path: string, traits: Partial<Peer>, response: ServerResponse): Promise<void> {
    const answer = await new Promise<string>((send) => {
      const session = this.#host.accept({ ...traits, answers: 'single', send });
      session.receive(DISCOVER);
      session.finish('answered', () => {});
    });
    if (answer !== this.#latest?.answer) {
      const { result, error } = JSON.parse(answer) as Response;
      if (error) {
        const { type, message } = fromWireError(error);
        // A browser then asks for a password, which `bearerToken` takes as the token.
        if (type === 'unauthorized') response.setHeader('www-authenticate', 'Basic realm="API docs", charset="UTF-8"');
        return sendText(response, STATUSES[type] ?? 500, message);
      }
      this.#latest = { answer, site: this.#render(result as ApiDescription) };
    }
    const file = (await this.#latest.site)(decodePath(path));
    if (!file) return sendText(response, 404, 'There is no such page');
    for (const [name, value] of Object.entries(file.headers)) response.setHeader(name, value);
    sendWhole(response, { status: 200, type: file.headers['content-type'], compress: this.#compress }, file.body);
  }
}

export function sendText(response: ServerResponse, status: number, text: string): void {
  response.writeHead(status, { 'content-type': 'text/plain; charset=utf-8', 'x-content-type-options': 'nosniff' });
  response.end(`${text}\n`);
}

function decodePath(path: string): string {
  try {
    return decodeURIComponent(path);
  } catch {
    return path;
  }
}
