import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Items } from '../protocol/call-options.js';
import { isPassing, retryAfterOf } from '../protocol/errors.js';
import { congestionOf } from '../transports/sockets/congestion.js';
import { DRAINING } from '../transports/sockets/hang-up.js';
import { dropIfVanished } from '../transports/sockets/unacknowledged.js';
import { problemText } from './problem.js';
import type { RoutedCall } from './routed-call.js';

/** How long the status waits for the first item, so that a refusal can still be a 4xx. */
const GRACE = 1000;
/** Proxies drop a response that stays silent. */
const HEARTBEAT = 10_000;
/** Milliseconds after which an `EventSource` is to come back. */
const RECONNECT = 250;

/**
 * Sends items as server-sent events, no faster than they are read. An `end` or an `error` event comes last, so that an
 * `EventSource` can tell the end from a lost connection. `open` starts the call. If it `resumes`, an outage
 * ends the response with neither, and the `EventSource` comes back with its `Last-Event-ID`. @internal
 */
export async function sendEvents(
  response: ServerResponse & { flush?(): void },
  answer: RoutedCall,
  resumes: boolean,
  open: (abortSignal: AbortSignal) => Items<unknown>,
): Promise<void> {
  const leaving = new AbortController();
  const write = (text: string): void => {
    if (response.writableEnded) return;
    if (!response.headersSent) {
      const status = answer.begin();
      if (!response.hasHeader('cache-control')) response.setHeader('cache-control', 'no-cache');
      // Proxies and compressing middleware are asked not to hold events back.
      response.writeHead(status, { 'content-type': 'text/event-stream', 'x-accel-buffering': 'no' });
    }
    if (response.req.method === 'HEAD') return leaving.abort();
    response.write(text);
    response.flush?.();
  };
  const beat = (): void => {
    timer = setTimeout(beat, HEARTBEAT);
    dropIfVanished(response.socket);
    try {
      if (!response.writableNeedDrain) write(':\n\n');
    } catch {
      // The call then fails, and the same fault is met where it can be answered.
      leaving.abort();
    }
  };
  let timer = setTimeout(beat, GRACE);
  response.on('close', () => leaving.abort());
  // The service may run elsewhere, and know nothing of this listener's closing.
  if (resumes) response.on(DRAINING, () => (askToReturn(response), leaving.abort()));

  try {
    const items = open(leaving.signal);
    for await (const item of items) {
      const id = resumes && items.cursor !== undefined ? `id: ${encodeURIComponent(items.cursor)}\n` : '';
      write(`${id}data: ${JSON.stringify(item)}\n\n`);
      await congestionOf(response);
    }
    write('event: end\ndata: null\n\n');
  } catch (error) {
    if (resumes && isPassing(error)) return askToReturn(response, retryAfterOf(error));
    if (!response.headersSent) return answer.fail(error);
    if (!leaving.signal.aborted) write(`event: error\ndata: ${problemText(answer.problemOf(error))}\n\n`);
  } finally {
    clearTimeout(timer);
  }
  response.end();
}

/** Ends the response so that an `EventSource` comes back. It gives up for good at any status but 200. */
export function askToReturn(response: ServerResponse, milliseconds = RECONNECT): void {
  if (response.writableEnded) return;
  if (!response.headersSent) {
    response.writeHead(200, { 'content-type': 'text/event-stream', 'cache-control': 'no-cache', connection: 'close' });
  }
  response.end(`retry: ${Math.ceil(milliseconds)}\n\n`);
}

/** The cursor that a returning reader has got to. An id is percent-encoded, since it travels in a line and a header. */
export function cursorOf({ headers }: IncomingMessage): string | undefined {
  const id = headers['last-event-id'] as string | undefined;
  try {
    return id ? decodeURIComponent(id) : undefined;
  } catch {
    return id;
  }
}
