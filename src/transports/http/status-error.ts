import { ServiceError, unavailable } from '../../protocol/errors.js';

const TYPE_OF_STATUS: Record<number, string> = {
  401: 'unauthorized', 403: 'forbidden', 413: 'too_large', 429: 'overloaded',
};

/** The error of a call that an HTTP response left unanswered, as a proxy's does. `wait` is its `Retry-After`. */
export function statusError(address: string, status: number, statusText: string, wait = ''): ServiceError {
  const statusLine = `${status} ${statusText}`.trim();
  const { message } = unavailable(address, `it answered HTTP ${statusLine} without a JSON-RPC answer`);
  const retryAfter = /^\d+$/.test(wait) ? Number(wait) * 1000 : Math.max(Date.parse(wait) - Date.now(), 0);
  const data = retryAfter >= 0 ? { status, retryAfter } : { status };
  const error = new ServiceError(message, { type: TYPE_OF_STATUS[status] ?? 'unavailable', data });
  return Object.assign(error, { mayHaveRun: !(status in TYPE_OF_STATUS) });
}
