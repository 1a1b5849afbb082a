import type { IncomingMessage } from 'node:http';
import type { Socket } from 'node:net';
import { KEY } from '../client/call-settings.js';
import { ServiceError } from '../protocol/errors.js';
import type { Meta, Trace } from '../protocol/messages.js';
import { keyInHeaders } from '../runtime/middleware.js';
import type { RestOptions } from './options.js';

const hangUps = new WeakMap<Socket, AbortSignal>();

/** Fires when the connection closes. Its requests share one signal: one each would halve the throughput. */
export function hangUpOf({ socket }: IncomingMessage): AbortSignal {
  let signal = hangUps.get(socket);
  if (!signal) {
    const controller = new AbortController();
    if (socket.destroyed) controller.abort();
    else socket.once('close', () => controller.abort());
    hangUps.set(socket, (signal = controller.signal));
  }
  return signal;
}

export function metaOf(request: IncomingMessage, options: RestOptions): Meta | undefined {
  const { authorization } = request.headers;
  const added = options.meta?.(request);
  return authorization ? { authorization, ...added } : added;
}

/** The server that takes the call ignores a malformed one. */
export function traceOf({ headers: { traceparent, tracestate } }: IncomingMessage): Trace | undefined {
  return traceparent ? { traceparent, tracestate } as Trace : undefined;
}

export function keyOf({ headers }: IncomingMessage): string | undefined {
  const key = keyInHeaders(headers);
  const [expected, fits] = KEY;
  if (key === undefined || fits(key)) return key;
  throw new ServiceError(`The header Idempotency-Key must be ${expected}`, { type: 'invalid_request' });
}
