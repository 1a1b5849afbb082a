import type { IncomingMessage } from 'node:http';
import { type Account, type MemoryBudget, TINY } from '../../channel/memory-budget.js';
import { reasonOf, ServiceError } from '../../protocol/errors.js';
import { type Limits, tooLarge } from '../../protocol/limits.js';
import { isRecord } from '../../protocol/messages.js';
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
/** The most that `{}` takes, with a BOM and line ends, in UTF-16. */
const EMPTY_OBJECT_BYTES = 16;

/** What a server's requests share. @internal */
export interface BodyLimits {
  readonly limits: Limits;
  readonly budget: MemoryBudget;
}

/** A request that a framework's parser may have seen. Express 4 marks those that it has parsed. */
type ParsedRequest = IncomingMessage & { body?: unknown; _body?: boolean };

/** Reads, inflates and decodes a body, holding no more of it than the limit, once there is room for it. @internal */
export function readBody(request: ParsedRequest, shared: BodyLimits, sink: BodySink): void {
  const { limits } = shared;
  const { headers, readableEncoding: encoding } = request;
  if (request.readableEnded) return takeParsed(request, limits, sink);
  if (encoding === 'ascii') return sink.refuse(500, spoilt('decoded'));
  // Earlier middleware has listened to it, paused it or set an encoding.
  const isTouched = request.readableFlowing !== null || request.readableDidRead || encoding !== null;
  if (isTouched) request.pause();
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
  const keep = (chunk: Buffer) => ((bytes += chunk.length) > limits.messageBytes ? refuse() : chunks.push(chunk));
  const finish = (): void => {
    const whole = chunks.length === 1 ? chunks[0] : Buffer.concat(chunks);
    chunks.length = 0;
    const isWhole = !isTouched || bytes === Number(headers['content-length'] ?? bytes);
    if (isWhole) decodeBody(whole, headers, limits, sink);
    else sink.refuse(500, spoilt(encoding ? 'decoded' : 'read'));
  };
  const read = (): void => {
    if (request.readableEnded) return takeParsed(request, limits, sink);
    request.on('data', encoding ? (text) => keep(Buffer.from(text as string, encoding)) : keep);
    request.on('end', () => own.runInAsyncScope(finish));
    if (isTouched) request.removeAllListeners('readable').on('pause', () => request.resume()).resume();
  };
  // A body of unknown or compressed size may turn out as large as any.
  const isKnown = headers['transfer-encoding'] === undefined && headers['content-encoding'] === undefined;
  const size = isKnown ? Number(headers['content-length'] ?? 0) : limits.messageBytes;
  if (size <= TINY) read();
  else reserveRoom(shared.budget, sink.account, size, request, read);
}

/** Takes what a framework's parser has left of a body that it read to its end. */
function takeParsed({ headers, body, _body: isParsed }: ParsedRequest, limits: Limits, sink: BodySink): void {
  if (body instanceof Uint8Array) return decodeBody(body, { 'content-type': headers['content-type'] }, limits, sink);
  // Express 4 leaves `{}` in place of a body that it did not parse.
  const isLong = Number(headers['content-length']) > EMPTY_OBJECT_BYTES && headers['content-encoding'] === undefined;
  const isLost = body === undefined || (isLong && !isParsed && isRecord(body) && Object.keys(body).length === 0);
  if (isLost) sink.refuse(500, spoilt('read'));
  else sink.accept(typeof body === 'string' ? body.replace(/^\uFEFF/, '') : body);
}

function spoilt(how: 'read' | 'decoded'): ServiceError {
  return new ServiceError(`Something ${how} the body before it got here`, { type: 'internal' });
}

/** The sink gives the room back when it has been given the body, or a refusal. */
function reserveRoom(budget: MemoryBudget, account: Account, size: number, request: IncomingMessage, read: () => void) {
  const tryToRead = (): boolean => {
    if (request.destroyed) return true;
    // A chunked body may turn out to be tiny, once it is all in the request's own buffer.
    const isTiny = request.complete && request.readableLength <= TINY && !request.headers['content-encoding'];
    if (!isTiny && !budget.mayRead(account, size)) return false;
    if (!isTiny) budget.reserve(account, size);
    request.once('close', () => request.readableEnded || budget.reserve(account, 0));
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
