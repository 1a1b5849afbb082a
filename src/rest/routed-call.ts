import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Writable } from 'node:stream';
import { Account, type Holder, type MemoryBudget } from '../channel/memory-budget.js';
import type { DescriptionCache } from '../client/description-cache.js';
import type { Client } from '../client/types.js';
import { type CallOptions, FORWARDED_FOR, type Items, ON_BEAT } from '../protocol/call-options.js';
import { ServiceError } from '../protocol/errors.js';
import type { Limits } from '../protocol/limits.js';
import type { Meta } from '../protocol/messages.js';
import { parseError } from '../protocol/parse.js';
import { now } from '../runtime/deadlines.js';
import { type BodySink, readBody } from '../transports/http/body.js';
import { sendWhole, unsentOf } from '../transports/http/compression.js';
import { addressOf } from '../transports/http/forwarded.js';
import { progressOf } from '../transports/sockets/congestion.js';
import { hangUpOf, keyOf, metaOf, traceOf } from './caller.js';
import { type Body, dataOf, formatOf, NO_BODY, parseBody } from './data.js';
import { cursorOf, sendEvents } from './event-stream.js';
import { AskedHead } from './head.js';
import type { RestOptions } from './options.js';
import { type Problem, problemOf, sendProblem } from './problem.js';
import type { Match } from './router.js';
import { knownSignature, learnSignature, type Signature } from './signatures.js';

/** What the requests to one API share. @internal */
export interface Api {
  readonly services: Client;
  readonly options: RestOptions;
  readonly limits: Limits;
  readonly budget: MemoryBudget;
  readonly descriptions: DescriptionCache;
}

const JSON_TYPE = 'application/json; charset=utf-8';

/** One request that has found its route, from its body to its answer. @internal */
export class RoutedCall implements BodySink, Holder {
  readonly account: Account = new Account(this);
  #head: AskedHead | undefined;
  #isForm = false;
  /** What the answer was written to: the response, or its compressor. */
  #body: Writable | undefined;

  constructor(
    private readonly api: Api,
    private readonly match: Match,
    private readonly request: IncomingMessage,
    private readonly response: ServerResponse,
  ) {}

  start(): void {
    const { headers } = this.request;
    const hasBody = headers['transfer-encoding'] !== undefined || Number(headers['content-length']) > 0;
    if (!hasBody || !this.match.route.readsBody) return this.accept('');
    const format = formatOf(headers['content-type']);
    if (!format) {
      const advice = 'send application/json or application/x-www-form-urlencoded';
      return this.refuse(415, parseError(`the content type "${headers['content-type']}" is not supported; ${advice}`));
    }
    this.#isForm = format === 'form';
    readBody(this.request, this.api, this);
  }

  accept(content: unknown): void {
    const { options, limits, descriptions } = this.api;
    if (this.account.reserved > 0) this.#holdUntilAnswered(typeof content === 'string' ? content.length : 0);
    try {
      const body = content === '' ? NO_BODY : parseBody(content, this.#isForm, limits);
      const meta = metaOf(this.request, options);
      const signature = knownSignature(descriptions, this.match.route);
      if (signature) return this.#call(body, meta, signature);
      const start = now();
      learnSignature(descriptions, this.match.route, meta)
        .then((learned) => this.#call(body, meta, learned, now() - start))
        .catch((error) => this.fail(error));
    } catch (error) {
      this.fail(error);
    }
  }

  unsent(): number {
    return unsentOf(this.response, this.#body ?? this.response);
  }

  progress(): number {
    return progressOf(this.response.socket);
  }

  cutOff(error: ServiceError): void {
    if (this.response.headersSent) return void this.response.destroy();
    this.response.setHeader('connection', 'close');
    this.refuse(408, error);
  }

  refuse(status: number, error: ServiceError): void {
    this.api.budget.reserve(this.account, 0);
    if (!this.response.headersSent) sendProblem(this.response, problemOf(error, this.api.options, status));
  }

  /** Sets the handler's headers, and gives the status. May throw. */
  begin(): number {
    const head = this.#head;
    if (head?.fault) throw head.fault;
    head?.setHeadersOf(this.response);
    return head?.status ?? this.match.route.status;
  }

  problemOf(error: unknown, status?: number): Problem {
    const { service, signal } = this.match.route;
    // The client's own message would list the services behind this API.
    const isMissing = error instanceof ServiceError && error.type === 'unknown_signal';
    const shown = isMissing ? missingSignal(error.origin ?? `${service}.${signal}`, error) : error;
    return problemOf(shown, this.api.options, status);
  }

  /** A head that names a status of success was not meant for a failure. */
  fail(error: unknown): void {
    // A framework's own timeout may have answered.
    if (this.response.headersSent) return;
    const { fault, status } = this.#head ?? {};
    if (fault) return sendProblem(this.response, this.problemOf(fault));
    const isForFailure = (status ?? 400) >= 400;
    if (isForFailure) this.#head?.setHeadersOf(this.response);
    sendProblem(this.response, this.problemOf(error, isForFailure ? status : undefined));
  }

  #holdUntilAnswered(bytes: number): void {
    const { api: { budget }, account, response } = this;
    budget.reserve(account, 0);
    if (response.destroyed) return;
    budget.addIncoming(account, bytes);
    response.once('close', () => budget.addIncoming(account, -bytes));
  }

  #call(body: Body, meta: Meta | undefined, signature: Signature, waited = 0): void {
    const { request, match, api: { services } } = this;
    const { service, signal } = match.route;
    const timeout = match.route.timeout && Math.max(match.route.timeout - waited, 1);
    const data = dataOf(match, request.headers, body, signature);
    const options: CallOptions & { [FORWARDED_FOR]?: string } = {
      abortSignal: hangUpOf(request),
      onHead: (head) => (this.#head ??= new AskedHead()).add(head),
      meta,
      key: keyOf(request),
      trace: traceOf(request),
      timeout,
      [FORWARDED_FOR]: addressOf(request, this.api.options.trustProxy),
    };
    if (!signature.streams) {
      services.remote(service, signal, data, options)
        .then((result) => this.#succeed(result, signature), (error) => this.fail(error));
    } else if (!options.abortSignal!.aborted) {
      // An `EventSource` comes back by itself, so this is one attempt at a subscription.
      const resuming = signature.resumes ? { cursor: cursorOf(request), [ON_BEAT]: () => {} } : undefined;
      void sendEvents(this.response, this, resuming !== undefined, (abortSignal) => services.stream(
        service, signal, data, { ...options, ...resuming, abortSignal, timeout: timeout ?? Infinity }) as Items<unknown>);
    }
  }

  #succeed(result: unknown, { isBinary }: Signature): void {
    const { response } = this;
    if (response.headersSent) return;
    try {
      const type = this.#head?.contentType ?? JSON_TYPE;
      const isRaw = type !== JSON_TYPE && typeof result === 'string' && formatOf(type) !== 'json';
      const content = isRaw ? Buffer.from(result, isBinary ? 'base64' : 'utf8') : JSON.stringify(result ?? null);
      this.api.budget.checkAnswer(this.account, content.length);
      const status = this.begin();
      if (status === 204 || status === 205 || status === 304) return void response.writeHead(status).end();
      this.#body = sendWhole(response, { status, type, compress: this.api.options.compress }, content);
    } catch (error) {
      this.fail(error);
    }
  }
}

function missingSignal(method: string, cause: unknown): ServiceError {
  return new ServiceError(`There is no signal "${method}"`, { type: 'unknown_signal', cause });
}
