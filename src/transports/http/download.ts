import type { ServerResponse } from 'node:http';
import type { Writable } from 'node:stream';
import type { FileInfo } from '../../protocol/messages.js';
import { brokenOff } from '../../runtime/files.js';
import { congestionOf } from '../sockets/congestion.js';

/**
 * Sends a file as a whole response, which a browser saves and does not show. A header that is set already stays. If
 * the bytes fail part way, the response is destroyed, so that nobody takes it for whole. @internal
 */
export async function sendRaw(
  response: ServerResponse,
  status: number,
  info: FileInfo,
  bytes: AsyncIterable<Uint8Array>,
): Promise<void> {
  const begin = (): void => {
    if (response.headersSent) return;
    const headers = {
      'content-type': info.type,
      'content-disposition': dispositionOf(info.name),
      'x-content-type-options': 'nosniff',
      ...(info.size !== undefined && { 'content-length': info.size }),
    };
    for (const [name, value] of Object.entries(headers)) if (!response.hasHeader(name)) response.setHeader(name, value);
    response.writeHead(status);
  };
  try {
    // The chunk that fills a response of known length waits for the source's end, since the response then looks whole.
    let left = info.size ?? Infinity;
    let last: Uint8Array | undefined;
    await writeAll(response, response.req.method === 'HEAD' ? [] : bytes, (chunk) => {
      if ((left -= chunk.length) === 0) return void (last ??= chunk);
      begin();
      response.write(chunk);
    });
    begin();
    response.end(last);
  } catch (error) {
    if (response.headersSent && !response.writableEnded) response.destroy();
    throw error;
  }
}

/** Gives `write` each chunk, no faster than `output` takes them. It throws if that is closed first. @internal */
export async function writeAll(
  output: Writable,
  bytes: AsyncIterable<Uint8Array> | [],
  write: (chunk: Uint8Array) => void,
): Promise<void> {
  const isOver = () => output.destroyed || output.writableEnded;
  for await (const chunk of bytes) {
    if (isOver()) break;
    if (chunk.length > 0) write(chunk);
    await congestionOf(output);
  }
  if (isOver()) throw brokenOff();
}

/** The plain name is for old clients, and has nothing that could end its quotes or its header. */
function dispositionOf(name: string): string {
  const encoded = encodeURIComponent(name).replace(/['()*]/g, (mark) => `%${mark.charCodeAt(0).toString(16)}`);
  return `attachment; filename="${name.replace(/[^\w .()+,-]/g, '_')}"; filename*=UTF-8''${encoded}`;
}
