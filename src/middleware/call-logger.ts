import { ServiceError } from '../protocol/errors.js';
import { now } from '../runtime/deadlines.js';
import type { Middleware } from '../runtime/middleware.js';

/** The part of pino's interface that `callLogger` uses. `console` has it too. */
export type Logger = Record<'info' | 'warn' | 'error', (fields: object, message: string) => void>;

/**
 * Logs one line for each call: `info` for a result, `warn` for a public error and `error` for an unexpected one.
 * Data, results and `meta` are left out, since they may hold secrets.
 */
export function callLogger(logger: Logger): Middleware {
  if (typeof logger?.info !== 'function') throw new TypeError('callLogger takes a logger with info, warn and error');
  return async function callLogger(_data, call, next) {
    const start = now();
    const fields = () => ({
      side: call.side,
      method: call.method,
      durationMs: Math.round((now() - start) * 100) / 100,
      source: call.source,
      traceId: call.trace?.traceparent.split('-')[1],
    });
    let result: unknown;
    try {
      result = await next();
    } catch (err) {
      const errorType = err instanceof ServiceError ? err.type : 'internal';
      if (errorType === 'internal') logger.error({ ...fields(), errorType, err }, 'call failed');
      else logger.warn({ ...fields(), errorType }, 'call failed');
      throw err;
    }
    logger.info(fields(), 'call answered');
    return result;
  };
}
