import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Readable } from 'node:stream';
import { ChunkReceiver } from '../../channel/file-transfer.js';
import { reasonOf, ServiceError } from '../../protocol/errors.js';
import type { FileInfo } from '../../protocol/messages.js';
import { parseError } from '../../protocol/parse.js';
import { decodeText } from '../../protocol/text.js';
import { brokenOff, fileInfo } from '../../runtime/files.js';
import { waitAtMost } from '../../runtime/tick.js';

/** The file in a request's body. A form tells of it itself; otherwise the call does. @internal */
export interface HTTPUpload {
  field?: string;
  info?: FileInfo;
  bytes: ChunkReceiver;
}

/** What stands before a file is held whole, outside the server's budget. */
const MOST_BYTES_BEFORE = 256 * 1024;
const MOST_FIELDS = 1000;
/** How long the rest of an unwanted body is thrown away, so that its sender gets to read the answer. */
const DISCARD_TIMEOUT = 5000;
/** Less than that, so that the answer leaves before the connection is dropped. */
const LONGEST_HOLD = 4000;
const NEWLINE = 10;

/** Reads the line before a file. It never settles if the client goes away first. @internal */
export function readCallLine(request: IncomingMessage): Promise<{ text: string; upload: HTTPUpload }> {
  return new Promise((resolve, reject) => {
    assertUntouched(request);
    const chunks: Buffer[] = [];
    let length = 0;
    const cutShort = () => reject(parseError('the body ends before the line of its call does'));
    const take = (chunk: Buffer): void => {
      const end = chunk.indexOf(NEWLINE);
      chunks.push(end < 0 ? chunk : chunk.subarray(0, end));
      if ((length += chunks.at(-1)!.length) <= MOST_BYTES_BEFORE && end < 0) return;
      request.pause().off('data', take).off('end', cutShort);
      if (length > MOST_BYTES_BEFORE) return reject(tooMuchBefore());
      const bytes = bytesIn(request);
      if (end + 1 < chunk.length) bytes.push({ bytes: chunk.subarray(end + 1) });
      resolve({ text: Buffer.concat(chunks).toString(), upload: { bytes } });
    };
    request.on('data', take).once('end', cutShort).resume();
  });
}

/** Reads a form whose part `request` is a call, as `curl -F` sends it. @internal */
export async function readCallForm(request: IncomingMessage): Promise<{ text: string; upload?: HTTPUpload }> {
  const { fields, upload } = await readForm(request, (name) => name === 'request');
  if (fields.length === 1 && fields[0][0] === 'request') return { text: fields[0][1].trim(), upload };
  throw parseError('a form has the call in a part named "request", and then its file');
}

/** @internal */
export function isMultipart(contentType: string | undefined): boolean {
  return contentType !== 'application/json' && /^multipart\/form-data/i.test(contentType ?? '');
}

/** The status for an error that one of these readers gave. @internal */
export function statusOfUnreadable({ type }: ServiceError): number {
  return type === 'too_large' ? 413 : type === 'internal' ? 500 : 400;
}

/** A whole body as a file. @internal */
export function rawUpload(request: IncomingMessage): HTTPUpload {
  assertUntouched(request);
  const { 'content-type': type, 'content-length': length, 'content-disposition': disposition = '' } = request.headers;
  const info = fileInfo({ name: fileNameIn(disposition), type, size: Number(length) });
  return { info, bytes: bytesIn(request) };
}

/**
 * Reads a multipart form up to its file. The file counts as whole only once the form has ended, with nothing after it.
 * A part that `isText` is read as a field even if it was sent as a file. @internal
 */
export async function readForm(
  request: IncomingMessage,
  isText: (name: string) => boolean = () => false,
): Promise<{ fields: [name: string, value: string][]; upload?: HTTPUpload }> {
  assertUntouched(request);
  const { Busboy } = await import('@fastify/busboy');
  return new Promise((resolve, reject) => {
    const fields: [string, string][] = [];
    let upload: HTTPUpload | undefined;
    let length = 0;
    // A part that was sent as a file may end only after the next has begun.
    const texts: Promise<unknown>[] = [];
    const done = () => void Promise.all(texts).then(() => resolve({ fields, upload }));
    const fail = (error: unknown): void => {
      const refusal = error instanceof ServiceError ? error : parseError(`the form is not valid: ${reasonOf(error)}`);
      upload?.bytes.fail(refusal);
      request.unpipe();
      reject(refusal);
    };
    const addField = (name: string, value: string): void => {
      if (upload) return fail(partAfterFile(name));
      // A field that the parser has cut off is at the limit.
      if ((length += Buffer.byteLength(name + value)) >= MOST_BYTES_BEFORE) return fail(tooMuchBefore());
      fields.push([name, value]);
    };
    const addFile = (field: string, stream: Readable, name: string | undefined, _encoding: string, type: string) => {
      stream.on('error', fail);
      // This is how a browser sends a file input that was left empty.
      if (name === '') return void stream.resume();
      if (upload) return fail(partAfterFile(field));
      if (isText(field)) {
        if (texts.length > 0) return fail(new Error(`it has "${field}" twice`));
        return void texts.push(readText(stream).then((text) => fields.push([field, text]), fail));
      }
      // A form has a quote in a file's name as %22.
      upload = { field, info: fileInfo({ name: name?.replaceAll('%22', '"'), type }), bytes: bytesIn(stream, false) };
      done();
    };
    try {
      const limits = { fieldSize: MOST_BYTES_BEFORE, parts: MOST_FIELDS + 2 };
      const form = new Busboy({ headers: request.headers as never, limits, highWaterMark: 256 * 1024 });
      form.on('field', addField).on('file', addFile).on('error', fail).on('partsLimit', () => fail(tooMuchBefore()));
      form.on('finish', () => (upload ? upload.bytes.push({ end: true }) : done()));
      request.once('close', () => request.readableEnded || fail(brokenOff())).pipe(form);
    } catch (error) {
      fail(error);
    }
  });
}

/**
 * Throws away what is left of the body once the call has been answered. If the request says `Connection: close`, as
 * those of proxies often do, the answer waits for that, since closing sooner would reset the connection and lose it.
 * @internal
 */
export function discardWhenAnswered(
  request: IncomingMessage,
  response: ServerResponse,
  upload: () => HTTPUpload | undefined,
): void {
  response.once('close', () => discardRest(request, upload()));
  if (response.shouldKeepAlive !== false) return;
  const { end } = response;
  response.end = (...args: unknown[]) => {
    response.end = end;
    const finish = () => Reflect.apply(end, response, args);
    if (request.complete || request.destroyed) return finish();
    discardRest(request, upload());
    void waitAtMost(LONGEST_HOLD, new Promise((resolve) => request.once('close', resolve))).then(finish);
    return response;
  };
}

/** Whoever still reads the file must fail before any of it is thrown away. */
function discardRest(request: IncomingMessage, upload: HTTPUpload | undefined): void {
  upload?.bytes.fail(brokenOff('its call has ended'));
  if (request.readableEnded || request.destroyed) return;
  const timer = setTimeout(() => request.complete || request.destroy(), DISCARD_TIMEOUT).unref();
  request.unpipe().removeAllListeners('data').once('close', () => clearTimeout(timer)).resume();
}

/** Nothing flows until the first read. `isLast`: the stream's end is the file's. */
function bytesIn(stream: Readable, isLast = true): ChunkReceiver {
  const bytes = new ChunkReceiver({ ask: () => void stream.resume(), leave() {} });
  stream.pause().on('data', (chunk: Buffer) => {
    bytes.push({ bytes: chunk });
    if (bytes.isFull) stream.pause();
  });
  if (!isLast) return bytes;
  stream.once('end', () => bytes.push({ end: true }));
  stream.once('close', () => bytes.fail(brokenOff()));
  return bytes;
}

async function readText(stream: Readable): Promise<string> {
  const chunks: Buffer[] = [];
  let length = 0;
  for await (const chunk of stream) {
    if ((length += chunk.length) > MOST_BYTES_BEFORE) throw tooMuchBefore();
    chunks.push(chunk);
  }
  return decodeText(Buffer.concat(chunks));
}

function fileNameIn(disposition: string): string | undefined {
  const encoded = /filename\*=utf-8''([^;\s]+)/i.exec(disposition)?.[1];
  try {
    if (encoded) return decodeURIComponent(encoded);
  } catch {
    // The plain name has to do.
  }
  const [, quoted, bare] = /filename=(?:"((?:\\.|[^"\\])*)"|([^;\s]+))/i.exec(disposition) ?? [];
  return quoted?.replace(/\\(.)/g, '$1') ?? bare;
}

function assertUntouched({ readableDidRead, readableEnded, readableEncoding, headers }: IncomingMessage): void {
  if (readableDidRead || readableEnded || readableEncoding) {
    throw new ServiceError('Something read the body before it got here', { type: 'internal' });
  }
  const encoding = headers['content-encoding'];
  if (encoding && encoding !== 'identity') throw parseError(`a file cannot have the content encoding "${encoding}"`);
}

function tooMuchBefore(): ServiceError {
  const message = `The data beside a file is over the limit of ${MOST_BYTES_BEFORE} bytes or ${MOST_FIELDS} fields`;
  return new ServiceError(message, { type: 'too_large' });
}

function partAfterFile(name: string): ServiceError {
  const message = `The form has "${name.slice(0, 80)}" after its file; send one file, and send it last`;
  return new ServiceError(message, { type: 'invalid_request' });
}
