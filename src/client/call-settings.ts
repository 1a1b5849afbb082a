import type { OutgoingCall } from '../channel/client-channel.js';
import type { CallOptions } from '../protocol/call-options.js';
import { ServiceError } from '../protocol/errors.js';
import { DEFAULT_TIMEOUT } from '../protocol/limits.js';
import type { Meta, Trace } from '../protocol/messages.js';
import { type CallContext, currentContext, type Parent, snapshot, type Snapshot } from '../runtime/call-context.js';
import { now } from '../runtime/deadlines.js';
import { FUNCTION, OBJECT, TEXT } from '../runtime/option-kinds.js';
import { checkOptions, checkValue, type Kind, positive } from '../runtime/options.js';
import { markHandled } from '../runtime/tick.js';
import type { ServicesOptions } from './options.js';

/** Marks the options of a call that may outlive the handler that makes it, and so has a deadline of its own. */
export const IS_JOB = Symbol();

/** The option of a stream that holds the list to which middleware's `mapItems` adds. */
export const ITEM_MAPPERS = Symbol();

const OPTIONS = [
  'timeout', 'abortSignal', 'meta', 'onUpdate', 'onHead', 'detach', 'forwardMeta', 'trace', 'cursor', 'key',
];
const NO_OPTIONS: CallOptions = {};
const ABORT_SIGNAL: Kind = ['an AbortSignal', (value) => typeof (value as AbortSignal).addEventListener === 'function'];

/** @internal */
export const KEY: Kind = [
  'text of 1 to 255 characters',
  (value: unknown): boolean => typeof value === 'string' && value.length > 0 && value.length <= 255,
];

/** @internal */
export const META_KEYS: Kind = [
  'true, false or a list of keys',
  (value: unknown): boolean => typeof value === 'boolean' || [value].flat().every((key) => typeof key === 'string'),
];

/** What a call is bound by, worked out once from its options, its client's, and the handler that makes it. @internal */
export class CallSettings {
  readonly options: CallOptions;
  readonly context: CallContext | undefined = currentContext();
  /** The running call whose handler makes this one. */
  readonly parent: Parent | undefined = this.context?.parent;
  /** The parent, if its end is to be this call's too. */
  readonly boundTo: Parent | undefined;
  readonly expires: number;
  /** Where the caller's callbacks run, if it has any. */
  readonly callersContext: Snapshot | undefined;
  key: string | undefined;
  /** Some attempt is not known to have failed before its handler. */
  mayHaveRun = false;
  /** How often it has been sent. */
  declare attempts?: number;
  meta: Meta | undefined;
  trace: Trace | undefined;

  /** Throws for a wrong option. Notifications and events inherit no deadline. */
  constructor(given: CallOptions | undefined, client: ServicesOptions, kind: OutgoingCall['kind']) {
    const options = (this.options = given == null ? NO_OPTIONS : checkCallOptions(given));
    const { timeout = client.timeout ?? undefined, detach, meta, trace } = options;
    const { parent } = this;
    this.boundTo = (kind === 'call' || kind === 'stream') && !detach ? parent : undefined;
    const inherited = this.boundTo && !(IS_JOB in options) ? this.boundTo.expires : Infinity;
    if (timeout !== undefined) this.expires = Math.min(inherited, now() + positive('timeout', timeout));
    else this.expires = inherited === Infinity ? now() + DEFAULT_TIMEOUT : inherited;
    this.key = options.key ?? undefined;
    this.trace = trace ?? (detach ? undefined : parent?.trace);
    // An event goes to every subscriber and may be stored, so it carries a token only if its emitter says so.
    const keys = parent && (options.forwardMeta ?? (!detach && kind !== 'event' && client.forwardMeta));
    const handedOn = keys && forwarded(parent.meta, keys);
    this.meta = handedOn && meta ? { ...handedOn, ...meta } : handedOn || meta;
    this.callersContext = options.onUpdate || options.onHead ? snapshot() : undefined;
  }
}

/** Returns the options, or throws for a wrong one. @internal */
export function checkCallOptions(options: CallOptions): CallOptions {
  checkOptions('A call', options, OPTIONS);
  if (options.abortSignal) checkValue('abortSignal', options.abortSignal, ABORT_SIGNAL);
  if (options.meta && typeof options.meta !== 'object') checkValue('meta', options.meta, OBJECT);
  if (options.onUpdate) checkValue('onUpdate', options.onUpdate, FUNCTION);
  if (options.onHead) checkValue('onHead', options.onHead, FUNCTION);
  if (options.forwardMeta) checkValue('forwardMeta', options.forwardMeta, META_KEYS);
  if (options.cursor != null) checkValue('cursor', options.cursor, TEXT);
  if (options.key != null) checkValue('key', options.key, KEY);
  return options;
}

/**
 * Whether the caller of a handler may have brought this failure about, by leaving or by choosing a short deadline. A
 * handler that has not yet come to await the call must not crash its process for that. @internal
 */
export function isCallersDoing(error: unknown, parent: Parent | undefined): boolean {
  if (!parent) return false;
  return parent.aborted !== undefined || (error instanceof ServiceError && /^(timeout|cancelled)$/.test(error.type));
}

/** The same promise, but a failure that `isCallersDoing` counts as handled. @internal */
export function excusing<Value>(work: Promise<Value>): Promise<Value> {
  const parent = currentContext()?.parent;
  const excused: Promise<Value> = !parent ? work : work.catch((error) => {
    if (isCallersDoing(error, parent)) markHandled(excused);
    throw error;
  });
  return excused;
}

function forwarded(meta: Meta, keys: true | string | readonly string[]): Meta {
  if (keys === true) return { ...meta };
  const chosen: Meta = {};
  for (const key of typeof keys === 'string' ? [keys] : keys) if (Object.hasOwn(meta, key)) chosen[key] = meta[key];
  return chosen;
}
