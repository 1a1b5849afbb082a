import { type ServerResponse, STATUS_CODES } from 'node:http';
import { type ErrorType, retryAfterOf, ServiceError } from '../protocol/errors.js';
import { isRecord } from '../protocol/messages.js';
import type { Problem, RestOptions } from './options.js';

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

/** A problem, which serialises to what `envelope.error` has made of it if there is that hook. */
export type Failure = Problem & { toJSON?(): unknown };

export function statusOf(type: string, { statuses = {} }: RestOptions): number {
  if (Object.hasOwn(statuses, type)) return statuses[type];
  return Object.hasOwn(STATUSES, type) ? STATUSES[type as ErrorType] : REFUSED;
}

/** Only a `ServiceError` is meant for the caller. Anything else is reported, and masked. */
export function problemOf(thrown: unknown, options: RestOptions, chosenStatus?: number): Failure {
  const error = thrown instanceof ServiceError ? thrown : mask(thrown, options);
  const { message, type, data, cause, stack } = error;
  const wait = retryAfterOf(error);
  const show = options.show ?? {};
  const status = chosenStatus ?? statusOf(type, options);
  const isInvalid = type === 'invalid_params' && isRecord(data) && Array.isArray(data.issues);
  const problem: Problem = {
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
  if (!options.envelope?.error) return problem;
  try {
    const body: unknown = JSON.parse(JSON.stringify(atOnce(options.envelope.error({ ...problem })) ?? null));
    return { ...problem, toJSON: () => body };
  } catch (fault) {
    report(fault, options);
    return problem;
  }
}

/** What a hook of `envelope` has returned. A promise would be sent as `{}`. */
export function atOnce(body: unknown): unknown {
  if (!(body instanceof Promise)) return body;
  body.catch(() => {});
  throw new TypeError('A function of "envelope" must return the body, not a promise');
}

export function sendProblem(response: ServerResponse, problem: Failure): void {
  const text = problemText(problem);
  const lacksChallenge = problem.status === 401 && !response.hasHeader('www-authenticate');
  if (lacksChallenge) response.setHeader('www-authenticate', 'Bearer');
  if (problem.retryAfter !== undefined) response.setHeader('retry-after', problem.retryAfter);
  response.writeHead(problem.status, {
    'content-type': problem.toJSON ? 'application/json; charset=utf-8' : 'application/problem+json',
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

export function report(error: unknown, { onError = print }: RestOptions): void {
  (async () => onError(error))().catch(print);
}

function mask(cause: unknown, options: RestOptions): ServiceError {
  report(cause, options);
  return new ServiceError('Internal error', { type: 'internal', cause });
}

function print(error: unknown): void {
  console.error('signalyard:', error);
}
