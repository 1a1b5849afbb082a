import type { Caller, OutboundCaller } from '../../protocol/contract.js';
import type { Head, Trace } from '../../protocol/messages.js';
import { runInContext } from '../../runtime/call-context.js';
import { toEpoch } from '../../runtime/deadlines.js';
import type { CallInfo } from '../../runtime/middleware.js';
import type { Invocation } from './invocation.js';

/** A handler's second argument: the Node-style callback, which also carries the context. */
export interface Call<Result = unknown> extends CallInfo {
  /** Answers the call. A `ServiceError`, a string or a plain `{ message }` reaches the caller; others are masked. */
  (error?: unknown, result?: Result): void;
  /** A broker may have delivered this call or event before. */
  readonly redelivered: boolean;
  /** Reports progress to the caller's `onUpdate`. */
  update(status: unknown): void;
  /** Sets the HTTP status and headers, if a REST route made this call. */
  head(head: Head): void;
  /** Calls another signal, under this call's deadline, cancellation and trace. */
  readonly remote: Caller['remote'];
}

const STATE = Symbol('state');

/** The members are getters, so that a call pays only for those it uses, and they work when destructured. */
abstract class CallMembers extends Function {
  declare [STATE]: Invocation;

  get side() { return 'server'; }
  get method() { return this[STATE].method; }
  get meta() { return this[STATE].meta; }
  get source() { return this[STATE].source; }
  get deadline() { return toEpoch(this[STATE].expires); }
  get abortSignal() { return this[STATE].abortSignal; }
  get headers() { return this[STATE].peer.headers; }
  get certificate() { return this[STATE].peer.certificate; }
  get redelivered() { return this[STATE].peer.redelivered ?? false; }
  get isUnknown() { return this[STATE].isUnknown; }
  get trace() { return this[STATE].trace; }
  set trace(trace: Trace | undefined) { this[STATE].trace = trace; }

  get update() {
    return (status: unknown) => this[STATE].push('rpc.update', status);
  }

  get head() {
    return (head: Head) => this[STATE].push('rpc.head', head);
  }

  get remote() {
    const state = this[STATE];
    return (...args: Parameters<OutboundCaller['remote']>) => runInContext(state, () => state.outbound.remote(...args));
  }
}

/** Turns `callback` into a `Call`. @internal */
export function createCall(state: Invocation, callback: (error?: unknown, result?: unknown) => void): Call {
  const call = Object.setPrototypeOf(callback, CallMembers.prototype) as CallMembers;
  call[STATE] = state;
  return call as unknown as Call;
}
