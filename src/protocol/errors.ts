const CODES = {
  parse_error: -32700,
  invalid_request: -32600,
  unknown_signal: -32601,
  invalid_params: -32602,
  internal: -32603,
  timeout: -32001,
  cancelled: -32002,
  unavailable: -32003,
  overloaded: -32004,
  too_large: -32005,
  unauthorized: -32006,
  forbidden: -32007,
  not_found: -32008,
  conflict: -32009,
} as const;

/** The error types that have a code of their own. Any other name is yours to use. */
export type ErrorType = keyof typeof CODES;

/** The code of an error whose type is not a standard one. */
export const APPLICATION_CODE = -32000;

const BRAND = Symbol.for('signalyard.ServiceError');

/** What a `ServiceError` carries besides its message. */
export interface ServiceErrorOptions<Type extends string = string, Data = unknown> {
  /** A name that callers can switch on. Defaults to the type that `code` stands for, or `error`. */
  type?: Type | ErrorType;
  /** The JSON-RPC code, an integer. Defaults to the code of `type`, or -32000. Text is taken as the `type`. */
  code?: number | string;
  /** Details for the caller. They travel as JSON. */
  data?: Data;
  /** Stays in this process. */
  cause?: unknown;
}

/** An error meant for the caller. It arrives with the same message, type, code and data on every channel. */
export class ServiceError<Type extends string = string, Data = unknown> extends Error {
  readonly type: Type;
  readonly code: number;
  readonly data: Data;
  /** The `service.signal` where it arose. */
  origin: string | undefined;
  /** On the error of a call: false if its handler certainly never ran, in any attempt. */
  declare mayHaveRun?: boolean;

  constructor(message: string, { type, code, data, cause }: ServiceErrorOptions<Type, Data> = {}) {
    super(message, cause === undefined ? undefined : { cause });
    this.type = (typeof type === 'string' ? type : typeof code === 'string' ? code : typeOfCode(code)) as Type;
    this.code = Number.isInteger(code) ? (code as number) : codeOfType(this.type);
    // Beside a type, a code that is text has no place of its own on the wire.
    const isKept = typeof code === 'string' && code !== this.type;
    this.data = (isKept ? { code, ...(isFields(data) ? data : data !== undefined && { data }) } : data) as Data;
  }

  /** Recognises the errors of another copy of this package too. */
  static override [Symbol.hasInstance](value: unknown): boolean {
    if (this !== ServiceError) return Function.prototype[Symbol.hasInstance].call(this, value);
    return typeof value === 'object' && value !== null && BRAND in value;
  }
}

Object.defineProperties(ServiceError.prototype, {
  name: { value: 'ServiceError', writable: true, configurable: true },
  [BRAND]: { value: true },
});

function isFields(data: unknown): data is object {
  return typeof data === 'object' && data?.constructor === Object;
}

export function codeOfType(type: string): number {
  return Object.hasOwn(CODES, type) ? CODES[type as ErrorType] : APPLICATION_CODE;
}

export function typeOfCode(code: number | undefined): string {
  return Object.entries(CODES).find(([, known]) => known === code)?.[0] ?? 'error';
}

export function timedOut(method: string): ServiceError {
  return new ServiceError(`${method} timed out`, { type: 'timeout' });
}

export function cancelled(method: string, cause?: unknown): ServiceError {
  return new ServiceError(`${method} was cancelled`, { type: 'cancelled', cause });
}

export function shuttingDown(): ServiceError {
  return new ServiceError('The server is shutting down', { type: 'unavailable' });
}

export function unavailable(address: string, cause: unknown): ServiceError {
  return new ServiceError(`${address} is unavailable: ${reasonOf(cause)}`, {
    type: 'unavailable',
    cause: typeof cause === 'string' ? undefined : cause,
  });
}

/** It says nothing about the call itself, so another run may end otherwise. */
export function isInconclusive({ type }: ServiceError): boolean {
  return ['timeout', 'cancelled', 'unavailable', 'overloaded', 'internal'].includes(type);
}

/** One line on what was thrown, whatever it is. */
export function reasonOf(thrown: unknown): string {
  if (thrown instanceof AggregateError && !thrown.message) return thrown.errors.map(reasonOf).join('; ');
  try {
    return String((thrown as Error | undefined)?.message || thrown).trim();
  } catch {
    return 'an unprintable value was thrown';
  }
}

/** The reason for `onError`, which may hear what an error keeps from callers. @internal */
export function detailOf(error: unknown): string {
  return reasonOf(error instanceof ServiceError ? error.cause ?? error : error);
}

/** The milliseconds after which an error says that the call may be tried again. */
export function retryAfterOf({ data }: { data: unknown }): number | undefined {
  const { retryAfter } = Object(data) as { retryAfter?: unknown };
  return typeof retryAfter === 'number' && retryAfter >= 0 ? retryAfter : undefined;
}

/** Whether the failure is one that a subscriber outlasts by coming back. @internal */
export function isPassing(error: unknown): error is ServiceError {
  return error instanceof ServiceError && (error.type === 'unavailable' || error.type === 'overloaded');
}
