import type { ServerResponse } from 'node:http';
import { congestionOf } from '../transports/sockets/congestion.js';
import { problemText } from './problem.js';
import type { RoutedCall } from './routed-call.js';

/** How long the status waits for the first item, so that a refusal can still be a 4xx. */
const GRACE = 1000;
/** Proxies drop a response that stays silent. */
const HEARTBEAT = 15_000;

/**
 * Sends items as server-sent events, no faster than they are read. An `end` or an `error` event comes last, so that an
 * `EventSource` can tell the end from a lost connection. `open` starts the call. @internal
 */
export async function sendEvents(
  response: ServerResponse & { flush?(): void },
  answer: RoutedCall,
  open: (abortSignal: AbortSignal) => AsyncIterable<unknown>,
): Promise<void> {
  const leaving = new AbortController();
  const write = (text: string): void => {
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
    try {
      if (!response.writableNeedDrain) write(':\n\n');
    } catch {
      // The call then fails, and the same fault is met where it can be answered.
      leaving.abort();
    }
  };
  let timer = setTimeout(beat, GRACE);
  response.on('close', () => leaving.abort());

  try {
    for await (const item of open(leaving.signal)) {
      write(`data: ${JSON.stringify(item)}\n\n`);
      await congestionOf(response);
    }
    write('event: end\ndata: null\n\n');
  } catch (error) {
    if (!response.headersSent) return answer.fail(error);
    if (!leaving.signal.aborted) write(`event: error\ndata: ${problemText(answer.problemOf(error))}\n\n`);
  } finally {
    clearTimeout(timer);
  }
  response.end();
}
