import { ServiceError, typeOfCode } from './errors.js';

export type Id = string | number | null;

/** The caller's own values, sent beside the data. */
export type Meta = Record<string, unknown>;

/** W3C trace context. */
export interface Trace {
  traceparent: string;
  tracestate?: string;
}

/** Who a caller says it is. */
export interface Identity {
  name?: string;
  pid?: number;
  instance?: string;
}

/** What a handler asks of the HTTP response that a REST route makes from its answer. */
export interface Head {
  status?: number;
  headers?: Record<string, string | string[]>;
}

/** What is said of a file before its bytes. */
export interface FileInfo {
  name: string;
  type: string;
  size?: number | undefined;
}

/** The params of `rpc.chunk`, apart from the call's id: some of a file's bytes, or its end. */
export interface Chunk {
  /** Base64, except in-process. */
  bytes?: string | Uint8Array;
  end?: true;
}

/** A request's `meta` member. docs/protocol.md describes each part. */
export interface RequestMeta {
  timeout?: number | null;
  sent?: number;
  source?: Identity;
  forwardedFor?: string;
  key?: string;
  idempotencyKey?: string;
  repeat?: boolean;
  /** The field of the data that is a file. */
  file?: string;
  /** From a gateway: the call shares an HTTP response, so its result cannot be a file. */
  batched?: boolean;
  cookie?: string;
  /** Asks for an error's stack, which a server gives only if it exposes errors. */
  stack?: boolean;
  trace?: Trace;
  values?: Meta;
  updates?: boolean;
  head?: boolean;
  stream?: number | true;
  subscription?: boolean;
  cursor?: string;
}

/** The params of `rpc.event`. @internal */
export interface EventParams {
  /** None on the way to a broker. */
  service?: string;
  id: string;
  name: string;
  data?: unknown;
  /** When it was emitted, as `Date.now()` counts. */
  time?: number;
  /** A service that does not subscribe answers `null`, and not with an error. */
  optional?: true;
}

/** An event in an outbox. @internal */
export interface HeldEvent extends Pick<EventParams, 'id' | 'name' | 'data' | 'time'> {
  meta?: Meta;
  trace?: Trace;
  /** Who has yet to get it: services by name, and `*` for the brokers. */
  to: string[];
}

export interface Request {
  jsonrpc: '2.0';
  id?: Id;
  method: string;
  params?: unknown;
  meta?: RequestMeta;
}

export interface WireError {
  code: number;
  message: string;
  data?: { type: string; origin?: string; details?: unknown; unrun?: true; unhandled?: true; stack?: string };
  /** Set in-process only. */
  cause?: unknown;
}

export interface Response {
  jsonrpc: '2.0';
  id: Id;
  result?: unknown;
  error?: WireError;
}

/** What a server may send about a call before it answers. */
export type Push = 'rpc.update' | 'rpc.item' | 'rpc.head' | 'rpc.beat';

export function isRecord(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

export function notification(method: string, params?: unknown): string {
  return JSON.stringify({ jsonrpc: '2.0', method, params });
}

/** The answer to a message that could not be taken at all. */
export function refusal(error: ServiceError, id: Id = null, unrun?: true): string {
  return JSON.stringify({ jsonrpc: '2.0', id, error: toWireError(error, undefined, unrun) });
}

export function toWireError(error: ServiceError, origin: string | undefined, unrun?: true): WireError {
  const { code, message, type, data: details } = error;
  return { code, message, data: { type, origin: error.origin ?? origin, details, unrun } };
}

/** Reads our errors and those of any other JSON-RPC server. */
export function fromWireError(wire: WireError): ServiceError {
  const { code, data, cause } = wire;
  const message = typeof wire.message === 'string' ? wire.message : JSON.stringify(wire);
  if (isRecord(data) && typeof data.type === 'string' && Object.keys(data).every((key) => OUR_MEMBERS.has(key))) {
    const error = new ServiceError(message, { type: data.type, code, data: data.details, cause });
    error.origin = data.origin;
    if (data.stack) error.stack = data.stack;
    // `unrun` is left to the channel, which knows which of its calls the error speaks of.
    error.mayHaveRun = !data.unhandled;
    return error;
  }
  // Above the specification's own codes, each server gives a code its own meaning.
  const isStandard = Number.isInteger(code) && (code as number) <= -32600;
  const type = typeof code === 'string' ? code : isStandard ? typeOfCode(code) : 'error';
  return new ServiceError(message, { type, code, data });
}

const OUR_MEMBERS = new Set(['type', 'origin', 'details', 'unrun', 'unhandled', 'stack']);

const LEADING_ID = /^\s*\{(?:\s*"jsonrpc"\s*:\s*"2\.0"\s*,)?\s*"id"\s*:\s*(-?(?:0|[1-9]\d{0,14})|"[\w .:-]*")\s*,/;
const PUSHED_ID = /^\{"jsonrpc":"2\.0","method":"rpc\.(?:update|item|head)","params":\{"id":([1-9]\d*),/;

/** The call that a message too large to parse belongs to, if its first characters tell. */
export function sniffId(head: string): Id {
  const start = head.slice(0, 200);
  const found = LEADING_ID.exec(start) ?? PUSHED_ID.exec(start);
  return found ? (JSON.parse(found[1]) as Id) : null;
}
