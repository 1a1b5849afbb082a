import type { ServerResponse } from 'node:http';
import { Socket } from 'node:net';
import type { Transform, Writable } from 'node:stream';

/** A smaller answer fits the first packets of a connection, so it would arrive no sooner. */
const LARGE = 8 * 1024;
/** Each holds about 128 kB. Beyond this many, answers go out as they are and wait for nothing. */
const MOST_COMPRESSORS = 256;
const COMPRESSIBLE = /^text\/|json|xml|javascript/i;
/** These describe the bytes as they are. */
const FIXING_HEADERS = ['content-encoding', 'content-range', 'etag'];

let compressors = 0;

/** How an answer starts. */
export interface AnswerHead {
  status: number;
  type: string;
  /** The option of that name. Unset, a host that has no socket of Node's is left to do its own compressing. */
  compress: boolean | undefined;
}

/** Sends a whole answer. Returns what it was written to, for `unsentOf`. */
export function sendWhole(response: ServerResponse, head: AnswerHead, content: string | Buffer): Writable {
  const bytes = Buffer.byteLength(content);
  return (compressorFor(response, head, bytes)
    ?? response.writeHead(head.status, { 'content-type': head.type, 'content-length': bytes })).end(content);
}

/**
 * If an answer that starts with so many bytes is to be compressed, writes its head and returns the stream for its
 * body. That works outside the event loop, and holds back nothing that it has been given.
 */
export function compressorFor(response: ServerResponse, head: AnswerHead, bytes: number): Writable | undefined {
  if (bytes < LARGE || !mayCompress(response, head)) return undefined;
  response.appendHeader('vary', 'Accept-Encoding');
  const { method, headers } = response.req;
  if (method === 'HEAD' || !acceptsGzip(headers['accept-encoding']?.toString())) return undefined;
  if (compressors >= MOST_COMPRESSORS || response.destroyed) return undefined;

  response.writeHead(head.status, { 'content-type': head.type, 'content-encoding': 'gzip' });
  const { createGzip, constants } = process.getBuiltinModule('node:zlib');
  const gzip = createGzip({ level: 1, windowBits: 14, memLevel: 6, flush: constants.Z_SYNC_FLUSH });
  compressors++;
  gzip.once('close', () => compressors--).on('error', () => response.destroy());
  gzip.pipe(response).once('close', () => gzip.destroy());
  return gzip;
}

/** The bytes of an answer that have not left this process. `body` is the response, or its compressor. */
export function unsentOf(response: ServerResponse, body: Writable): number {
  if (response.destroyed || response.writableFinished) return 0;
  return response.writableLength + (body === response ? 0 : body.writableLength + (body as Transform).readableLength);
}

/** The stream that undoes a `Content-Encoding`, unless there is nothing to undo. Throws if it is an unknown one. */
export function inflaterOf(encoding: string): Transform | undefined {
  const zlib = process.getBuiltinModule('node:zlib');
  const name = encoding.trim().toLowerCase();
  if (name === 'gzip' || name === 'x-gzip') return zlib.createGunzip();
  if (name === 'deflate') return zlib.createInflate();
  if (name === 'br') return zlib.createBrotliDecompress();
  if (name === 'identity' || name === '') return undefined;
  throw new Error(`the content encoding "${encoding}" of its answer is not supported`);
}

function mayCompress(response: ServerResponse, { type, compress }: AnswerHead): boolean {
  return (compress ?? response.req.socket instanceof Socket)
    && COMPRESSIBLE.test(type)
    && !FIXING_HEADERS.some((name) => response.hasHeader(name))
    && !/no-transform/i.test(String(response.getHeader('cache-control')));
}

export function acceptsGzip(accepted = ''): boolean {
  const offers = accepted.toLowerCase().split(',').map((offer) => offer.split(';').map((part) => part.trim()));
  const offer = offers.find(([name]) => name === 'gzip') ?? offers.find(([name]) => name === '*');
  return offer !== undefined && !/^q=0(\.0*)?$/.test(offer[1] ?? '');
}
