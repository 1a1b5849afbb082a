import { randomUUID } from 'node:crypto';
import type { ServerResponse } from 'node:http';
import { sendText } from '../../transports/http/responses.js';
import { openPort, type Port } from '../port.js';
import type { History } from './history.js';
import { refusalUnlessLocal } from './loopback.js';

/** Milliseconds between updates. */
const PACE = 150;

/**
 * Sends the history, and then its changes, as server-sent events. It has a loopback port of its own, because a proxy
 * in front of the services' port need leave no sign of itself. Its path is a secret that only the page is told.
 */
export async function serveFeed(history: History): Promise<Port> {
  const path = `/${randomUUID()}`;
  const port = await openPort((request, response) => {
    const refusal = refusalUnlessLocal(request);
    if (refusal) return sendText(response, 403, refusal);
    if (request.url !== path) return sendText(response, 404, 'There is nothing at this path');
    response.writeHead(200, {
      'content-type': 'text/event-stream',
      'cache-control': 'no-store',
      ...(request.headers.origin && { 'access-control-allow-origin': request.headers.origin }),
    });
    follow(history, response);
  }, 0, '127.0.0.1');
  return { ...port, url: port.url + path };
}

/** A reader that lags is sent nothing until it has caught up, and then only what the history still holds. */
function follow(history: History, response: ServerResponse): void {
  let seen = -1;
  const update = (): void => {
    if (seen === history.revision || response.writableNeedDrain) return;
    response.write(`data: ${JSON.stringify(history.since(seen))}\n\n`);
    seen = history.revision;
  };
  const timer = setInterval(update, PACE);
  response.once('close', () => clearInterval(timer));
  update();
}
