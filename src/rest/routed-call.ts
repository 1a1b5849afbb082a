import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Writable } from 'node:stream';
import { Account, type Holder, type MemoryBudget } from '../channel/memory-budget.js';
import type { DescriptionCache } from '../client/description-cache.js';
import { ROUTE } from '../client/outgoing.js';
import type { Client } from '../client/types.js';
import { type CallOptions, COOKIE, FORWARDED_FOR, type Items, ON_BEAT, STACK } from '../protocol/call-options.js';
import { isPassing, retryAfterOf, ServiceError } from '../protocol/errors.js';
import type { Limits } from '../protocol/limits.js';
import type { Head, Meta } from '../protocol/messages.js';
import { parseError } from '../protocol/parse.js';
import { now } from '../runtime/deadlines.js';
import { ArrivingFile, HeldFile } from '../runtime/files.js';
import { type FileSource, isFileSource } from '../schema/types/file.js';
import { withoutAddress } from '../server/access/exposure.js';
import { type BodySink, readBody } from '../transports/http/body.js';
import { sendWhole, unsentOf } from '../transports/http/compression.js';
import { sendRaw } from '../transports/http/download.js';
import { isLimited } from '../transports/http/exposed.js';
import { addressOf } from '../transports/http/forwarded.js';
import { JSON_TYPE } from '../transports/http/responses.js';
import { discardWhenAnswered, type HTTPUpload, isMultipart, rawUpload, readForm } from '../transports/http/upload.js';
import { progressOf } from '../transports/sockets/congestion.js';
import { hangUpOf, keyOf, metaOf, traceOf } from './caller.js';
import { type Body, dataOf, formatOf, NO_BODY, parseBody } from './data.js';
import { askToReturn, cursorOf, sendEvents } from './event-stream.js';
import { addFormField, type Fields } from './form.js';
import { AskedHead } from './head.js';
import type { RestOptions } from './options.js';
import { atOnce, type Failure, problemOf, report, sendProblem } from './problem.js';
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

/** One request that has found its route, from its body to its answer. @internal */
export class RoutedCall implements BodySink, Holder {
  readonly account: Account = new Account(this);
  #head: AskedHead | undefined;
  #meta: Meta | undefined;
  #signature!: Signature;
  /** Milliseconds spent waiting for the signature. */
  #waited = 0;
  #isForm = false;
  /** What the answer was written to: the response, or its compressor. */
  #body: Writable | undefined;

  constructor(
    private readonly api: Api,
    private readonly match: Match,
    private readonly request: IncomingMessage,
    private readonly response: ServerResponse,
  ) {}

  /** What the signal takes decides how the body is read, so that is found out first. */
  start(): void {
    const { api: { options, descriptions }, match: { route } } = this;
    try {
      this.#meta = metaOf(this.request, options);
      const signature = knownSignature(descriptions, route);
      if (signature) return this.#read(signature);
      const start = now();
      // Earlier middleware that listens to the body has set it flowing, and it must not pass by meanwhile.
      const paused = this.request.readableFlowing ? this.request.pause() : undefined;
      learnSignature(descriptions, route, this.#meta).then((learned) => {
        paused?.resume();
        this.#waited = now() - start;
        this.#read(learned);
      }).catch((error) => {
        paused?.resume();
        // Nothing is known of the signal yet, but a reader with a cursor has been here before.
        if (isPassing(error) && cursorOf(this.request) !== undefined) askToReturn(this.response, retryAfterOf(error));
        else this.fail(error);
      });
    } catch (error) {
      this.fail(error);
    }
  }

  accept(content: unknown): void {
    if (this.account.reserved > 0) this.#holdUntilAnswered(typeof content === 'string' ? content.length : 0);
    try {
      this.#call(content === '' ? NO_BODY : parseBody(content, this.#isForm, this.api.limits));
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

  problemOf(error: unknown, status?: number): Failure {
    const { service, signal } = this.match.route;
    if (!(error instanceof ServiceError)) return problemOf(error, this.api.options, status);
    // The client's own message would list the services behind this API.
    const isMissing = error.type === 'unknown_signal';
    const shown = isMissing ? missingSignal(error.origin ?? `${service}.${signal}`, error) : error;
    return problemOf(isLimited(this.request) ? withoutAddress(shown, service) : shown, this.api.options, status);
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

  #read(signature: Signature): void {
    const { request, match: { route } } = this;
    const { 'content-type': type, 'content-length': length, 'transfer-encoding': chunked } = request.headers;
    const format = formatOf(type);
    const { file } = (this.#signature = signature);
    // An empty file is a file too.
    const isRawFile = file && (file.required || !format) && (chunked ?? length) !== undefined;
    if (file && (isRawFile || isMultipart(type))) return void this.#readWithFile(file.name);
    if (!(chunked !== undefined || Number(length) > 0) || !route.readsBody) return this.accept('');
    if (!format) {
      const advice = 'send application/json or application/x-www-form-urlencoded';
      return this.refuse(415, parseError(`the content type "${type}" is not supported; ${advice}`));
    }
    this.#isForm = format === 'form';
    readBody(request, this.api, this);
  }

  async #readWithFile(field: string): Promise<void> {
    const { request, response } = this;
    let upload: HTTPUpload | undefined;
    discardWhenAnswered(request, response, () => upload);
    try {
      const isForm = isMultipart(request.headers['content-type']);
      const form = isForm ? await readForm(request) : { fields: [], upload: rawUpload(request) };
      const value: Fields = {};
      upload = form.upload;
      const part = this.match.route.sources?.find((source) => source.field === field)?.name ?? field;
      if (isForm && upload && upload.field !== part) {
        throw new ServiceError(`The file must be in the part "${part}"`, { type: 'invalid_params' });
      }
      for (const [name, text] of form.fields) addFormField(value, name, text);
      this.#call({ value, isForm: true }, upload && { [field]: new ArrivingFile(upload.info, upload.bytes) });
    } catch (error) {
      this.fail(error);
    }
  }

  #call(body: Body, file?: Fields): void {
    const signature = this.#signature;
    const { request, match, api: { services } } = this;
    const { service, signal } = match.route;
    const timeout = match.route.timeout && Math.max(match.route.timeout - this.#waited, 1);
    const fields = dataOf(match, request.headers, body, signature);
    const data = file ? { ...fields as Fields, ...file } : fields;
    const options: CallOptions & { [FORWARDED_FOR]?: string; [COOKIE]: string; [ROUTE]: object } = {
      // A caller who has a key will come back for the answer.
      abortSignal: signature.isOnce && keyOf(request) ? undefined : hangUpOf(request),
      onHead: (head) => this.#takeHead(head),
      meta: this.#meta,
      [COOKIE]: request.headers.cookie ?? '',
      key: keyOf(request),
      trace: traceOf(request),
      timeout,
      [ROUTE]: match.route,
      [FORWARDED_FOR]: addressOf(request, this.api.options.trustProxy),
    };
    if (this.api.options.show?.stack) Object.assign(options, { [STACK]: true });
    if (!signature.streams) {
      services.remote(service, signal, data, options)
        .then((result) => this.#succeed(result, signature), (error) => this.fail(error));
    } else if (!options.abortSignal!.aborted) {
      // An `EventSource` comes back by itself, so this is one attempt at a subscription.
      const resuming = signature.resumes ? { cursor: cursorOf(request), [ON_BEAT]: () => {} } : undefined;
      const streaming = { ...options, ...resuming, timeout: timeout ?? Infinity };
      void sendEvents(this.response, this, resuming !== undefined, (abortSignal) => (
        services.stream(service, signal, data, { ...streaming, abortSignal }) as Items<unknown>));
    }
  }

  #takeHead(head: Head): void {
    (this.#head ??= new AskedHead()).add(head);
    if (!this.response.headersSent || !head?.headers?.['set-cookie']) return;
    report(new Error('A cookie could not be set, because the response had begun'), this.api.options);
  }

  #succeed(result: unknown, { isBinary }: Signature): void {
    const { response } = this;
    if (isFileSource(result)) return void this.#sendFile(result);
    if (response.headersSent) return;
    try {
      const type = this.#head?.contentType ?? JSON_TYPE;
      const isRaw = type !== JSON_TYPE && typeof result === 'string' && formatOf(type) !== 'json';
      const content = isRaw
        ? Buffer.from(result, isBinary ? 'base64' : 'utf8')
        : JSON.stringify(this.#wrap(result) ?? null);
      this.api.budget.checkAnswer(this.account, content.length);
      const status = this.begin();
      if (status === 204 || status === 205 || status === 304) return void response.writeHead(status).end();
      this.#body = sendWhole(response, { status, type, compress: this.api.options.compress }, content);
    } catch (error) {
      this.fail(error);
    }
  }

  #wrap(result: unknown): unknown {
    const { api: { options: { envelope } }, match: { route: { service, signal } } } = this;
    return envelope?.result ? atOnce(envelope.result(result, { service, signal })) : result;
  }

  async #sendFile(source: FileSource): Promise<void> {
    const file = new HeldFile(source);
    try {
      if (!this.response.headersSent) await sendRaw(this.response, this.begin(), file.info, file.read());
    } catch (error) {
      this.fail(error);
    } finally {
      file.close();
    }
  }
}

function missingSignal(method: string, cause: unknown): ServiceError {
  return new ServiceError(`There is no signal "${method}"`, { type: 'unknown_signal', cause });
}
