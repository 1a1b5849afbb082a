import { type ServerResponse, STATUS_CODES } from 'node:http';
import { type ErrorType, retryAfterOf, ServiceError } from '../protocol/errors.js';
import { isRecord } from '../protocol/messages.js';
import type { RestOptions } from './options.js';

const STATUSES: Record<ErrorType, number> = {
  parse_error: 400,
  invalid_request: 400,
  invalid_params: 400,
  unauthorized: 401,
  forbidden: 403,
  not_found: 404,
  conflict: 409,
  too_large: 413,
  overloaded: 429,
  internal: 500,
  unknown_signal: 501,
  unavailable: 503,
  cancelled: 503,
  timeout: 504,
};

/** A service understood the request and turned it down, for a reason of its own. */
const REFUSED = 422;

/** An RFC 9457 problem. */
export interface Problem {
  type: 'about:blank';
  title: string;
  status: number;
  detail?: string;
  errorType: string;
  issues?: unknown;
  details?: unknown;
  stack?: string;
  /** In seconds, as the header of that name has it. */
  retryAfter?: number;
  /** Where the status does not tell. */
  mayHaveRun?: boolean;
}

export function statusOf(type: string, { statuses = {} }: RestOptions): number {
  if (Object.hasOwn(statuses, type)) return statuses[type];
  return Object.hasOwn(STATUSES, type) ? STATUSES[type as ErrorType] : REFUSED;
}

/** Only a `ServiceError` is meant for the caller. Anything else is reported, and masked. */
export function problemOf(thrown: unknown, options: RestOptions, chosenStatus?: number): Problem {
  const error = thrown instanceof ServiceError ? thrown : mask(thrown, options);
  const { message, type, data, cause, stack } = error;
  const wait = retryAfterOf(error);
  const show = options.show ?? {};
  const status = chosenStatus ?? statusOf(type, options);
  const isInvalid = type === 'invalid_params' && isRecord(data) && Array.isArray(data.issues);
  return {
    type: 'about:blank',
    title: STATUS_CODES[status] ?? 'Error',
    status,
    detail: show.message === false ? undefined : message,
    errorType: type,
    ...(show.details !== false && (isInvalid ? { issues: data.issues } : { details: data })),
    stack: show.stack ? (cause as Error | undefined)?.stack ?? stack : undefined,
    retryAfter: wait === undefined ? undefined : Math.min(Math.ceil(wait / 1000), 2 ** 31),
    mayHaveRun: status >= 500 || status === 429 ? error.mayHaveRun : undefined,
  };
}

export function sendProblem(response: ServerResponse, problem: Problem): void {
  const text = problemText(problem);
  const lacksChallenge = problem.status === 401 && !response.hasHeader('www-authenticate');
  if (lacksChallenge) response.setHeader('www-authenticate', 'Bearer');
  if (problem.retryAfter !== undefined) response.setHeader('retry-after', problem.retryAfter);
  response.writeHead(problem.status, {
    'content-type': 'application/problem+json',
    'content-length': Buffer.byteLength(text),
  }).end(text);
}

/** An error that client middleware made has not been through JSON, so its details may not survive that. */
export function problemText(problem: Problem): string {
  try {
    return JSON.stringify(problem);
  } catch {
    return JSON.stringify({ ...problem, issues: undefined, details: undefined });
  }
}

function mask(cause: unknown, { onError = print }: RestOptions): ServiceError {
  (async () => onError(cause))().catch(print);
  return new ServiceError('Internal error', { type: 'internal', cause });
}

function print(error: unknown): void {
  console.error('signalyard:', error);
}
