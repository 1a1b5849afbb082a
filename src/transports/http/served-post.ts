import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Host, Peer } from '../../channel/server-channel.js';
import { type ServiceError, shuttingDown } from '../../protocol/errors.js';
import { tooLarge } from '../../protocol/limits.js';
import { refusal } from '../../protocol/messages.js';
import type { Certificate, Headers } from '../../runtime/middleware.js';
import { atEndOfTick } from '../../runtime/tick.js';
import { congestionOf } from '../sockets/congestion.js';
import type { BodySink } from './body.js';

const JSON_TYPE = 'application/json; charset=utf-8';
const LINES_TYPE = 'application/x-ndjson';
const FLUSH_AT = 16 * 1024;

/** Answers a whole request with one JSON-RPC error. */
export function refuse(response: ServerResponse, status: number, error: ServiceError, unrun?: true): void {
  sendJson(response, status, refusal(error, null, unrun));
}

export function sendJson(response: ServerResponse, status: number, text: string): void {
  response.writeHead(status, { 'content-type': JSON_TYPE, 'content-length': Buffer.byteLength(text) }).end(text);
}

/** One POST of JSON-RPC. A client that accepts JSON lines gets each answer and push as it is ready. */
export class ServedPost implements Peer, BodySink {
  readonly answers: 'single' | 'separate';
  readonly address: string | undefined;
  readonly certificate: Certificate | undefined;
  readonly isGateway: boolean | undefined;
  readonly headers: Headers;
  readonly #host: Host;
  readonly #response: ServerResponse;
  #buffer = '';
  #isOver = false;

  constructor(host: Host, request: IncomingMessage, response: ServerResponse, traits: Partial<Peer>) {
    this.answers = request.headers.accept?.includes(LINES_TYPE) ? 'separate' : 'single';
    this.address = traits.address;
    this.certificate = traits.certificate;
    this.isGateway = traits.isGateway;
    this.headers = request.headers;
    this.#host = host;
    this.#response = response;
  }

  accept(body: unknown): void {
    let text: string;
    try {
      text = typeof body === 'string' ? body : JSON.stringify(body);
    } catch {
      return this.refuse(413, tooLarge('depth', this.#host.limits));
    }
    const isLate = this.#host.status === 'draining';
    const session = this.#host.accept(this);
    session.receive(text);
    session.finish('answered', () => this.#end(isLate));
    if (this.#isOver) return;
    if (this.#response.destroyed) session.close();
    else this.#response.on('close', () => session.close());
  }

  refuse(status: number, error: ServiceError): void {
    refuse(this.#response, status, error);
  }

  send(text: string): void {
    if (this.answers === 'single') {
      this.#buffer = text;
      return;
    }
    if (this.#buffer === '') atEndOfTick(() => this.#flush());
    this.#buffer += `${text}\n`;
    if (this.#buffer.length >= FLUSH_AT) this.#flush();
  }

  congestion(): Promise<void> | undefined {
    return congestionOf(this.#response);
  }

  #flush(): void {
    const response: ServerResponse & { flush?(): void } = this.#response;
    if (this.#isOver || this.#buffer === '') return;
    // Proxies and compressing middleware are asked not to hold lines back.
    if (!response.headersSent) response.writeHead(200, { 'content-type': LINES_TYPE, 'x-accel-buffering': 'no' });
    response.write(this.#buffer);
    response.flush?.();
    this.#buffer = '';
  }

  /** `isLate`: the request came while the server was draining, so none of it ran. */
  #end(isLate: boolean): void {
    const response = this.#response;
    const text = this.#buffer;
    this.#isOver = true;
    if (response.headersSent) return void response.end(text);
    if (this.#host.status === 'draining') response.setHeader('connection', 'close');
    if (text !== '') {
      const type = this.answers === 'single' ? JSON_TYPE : LINES_TYPE;
      response.writeHead(200, ['content-type', type, 'content-length', Buffer.byteLength(text)]).end(text);
    } else if (isLate) {
      refuse(response, 503, shuttingDown(), this.answers === 'separate' || undefined);
    } else {
      response.writeHead(204).end();
    }
  }
}
