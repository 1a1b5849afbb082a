import type { IncomingMessage } from 'node:http';
import { type Account, type MemoryBudget, TINY } from '../../channel/memory-budget.js';
import { reasonOf, ServiceError } from '../../protocol/errors.js';
import { type Limits, tooLarge } from '../../protocol/limits.js';
import { parseError } from '../../protocol/parse.js';
import { decodeText } from '../../protocol/text.js';
import { snapshot } from '../../runtime/call-context.js';
import type { Headers } from '../../runtime/middleware.js';

/** Takes a request's body. Neither method is called if the client goes away first. @internal */
export interface BodySink {
  readonly account: Account;
  /** `body` is text, unless a framework's parser has been there first and made something else of it. */
  accept(body: unknown): void;
  refuse(status: number, error: ServiceError): void;
}

const INFLATERS = new Map<string, 'gunzip' | 'inflate' | 'brotliDecompress'>([
  ['gzip', 'gunzip'], ['x-gzip', 'gunzip'], ['deflate', 'inflate'], ['br', 'brotliDecompress'],
]);
/** How long the rest of a refused body is thrown away, so that its sender gets to read the refusal. */
const DISCARD_TIMEOUT = 5000;

/** What a server's requests share. @internal */
export interface BodyLimits {
  readonly limits: Limits;
  readonly budget: MemoryBudget;
}

/** Reads, inflates and decodes a body, holding no more of it than the limit, once there is room for it. @internal */
export function readBody(request: IncomingMessage & { body?: unknown }, shared: BodyLimits, sink: BodySink): void {
  const { limits } = shared;
  const { headers, body } = request;
  if (request.readableEnded) {
    if (body instanceof Uint8Array) return decodeBody(body, { 'content-type': headers['content-type'] }, limits, sink);
    if (body !== undefined) return sink.accept(typeof body === 'string' ? body.replace(/^\uFEFF/, '') : body);
    return sink.refuse(500, new ServiceError('Something read the body before it got here', { type: 'internal' }));
  }
  const refuse = (): void => {
    const timer = setTimeout(() => request.complete || request.destroy(), DISCARD_TIMEOUT).unref();
    request.removeAllListeners('data').removeAllListeners('end').on('end', () => clearTimeout(timer)).resume();
    sink.refuse(413, tooLarge('messageBytes', limits));
  };
  if (Number(headers['content-length']) > limits.messageBytes) return refuse();
  const chunks: Buffer[] = [];
  let bytes = 0;
  // A request's events come in its connection's context, without what a framework's middleware has added.
  const own = snapshot();
  const read = () => request
    .on('data', (chunk) => ((bytes += chunk.length) > limits.messageBytes ? refuse() : chunks.push(chunk)))
    .on('end', () => own.runInAsyncScope(() => {
      const whole = chunks.length === 1 ? chunks[0] : Buffer.concat(chunks);
      chunks.length = 0;
      decodeBody(whole, headers, limits, sink);
    }));
  // A body of unknown or compressed size may turn out as large as any.
  const isKnown = headers['transfer-encoding'] === undefined && headers['content-encoding'] === undefined;
  const size = isKnown ? Number(headers['content-length'] ?? 0) : limits.messageBytes;
  if (size <= TINY) read();
  else reserveRoom(shared.budget, sink.account, size, request, read);
}

/** The sink gives the room back when it has been given the body, or a refusal. */
function reserveRoom(budget: MemoryBudget, account: Account, size: number, request: IncomingMessage, read: () => void) {
  const tryToRead = (): boolean => {
    if (request.destroyed) return true;
    if (!budget.mayRead(account, size)) return false;
    budget.reserve(account, size);
    request.once('close', () => request.complete || budget.reserve(account, 0));
    read();
    return true;
  };
  if (!tryToRead()) budget.wait(tryToRead);
}

/** The same for a body that has been read. */
function decodeBody(bytes: Uint8Array, headers: Headers, limits: Limits, sink: BodySink): void {
  if (bytes.length > limits.messageBytes) return sink.refuse(413, tooLarge('messageBytes', limits));
  const encoding = (headers['content-encoding'] as string | undefined)?.trim().toLowerCase();
  if (!encoding || encoding === 'identity') return decode(bytes, headers, sink);
  const inflater = INFLATERS.get(encoding);
  if (!inflater) return sink.refuse(415, parseError(`the content encoding "${encoding}" is not supported`));
  const options = { maxOutputLength: Math.min(limits.messageBytes, 2 ** 31) };
  process.getBuiltinModule('node:zlib')[inflater as 'gunzip'](bytes, options, (error, inflated) => {
    if (!error) decode(inflated, headers, sink);
    else if (error instanceof RangeError) sink.refuse(413, tooLarge('messageBytes', limits));
    else sink.refuse(400, parseError(`the body is not valid ${encoding}: ${error.message}`));
  });
}

function decode(bytes: Uint8Array, headers: Headers, sink: BodySink): void {
  const type = headers['content-type'] as string | undefined;
  let text: string;
  try {
    text = decodeText(bytes, type?.includes(';') ? /;\s*charset\s*=\s*"?([^";\s]+)/i.exec(type)?.[1] : undefined);
  } catch (error) {
    return sink.refuse(error instanceof RangeError ? 415 : 400, parseError(reasonOf(error)));
  }
  sink.accept(text);
}
