import type { OutboundCaller } from '../../protocol/contract.js';
import type { Head, Trace } from '../../protocol/messages.js';
import { runInContext } from '../../runtime/call-context.js';
import { toEpoch } from '../../runtime/deadlines.js';
import type { ItemMapper } from '../../runtime/middleware.js';
import type { Call } from '../declaring/call-types.js';
import { cookiesOf } from './cookies.js';
import type { Invocation } from './invocation.js';

const STATE = Symbol('state');

/** A call as its handler sees it. The members are getters, so it pays only for those it uses, destructured or not. */
class CallMembers {
  declare [STATE]: Invocation;

  constructor(state: Invocation) {
    this[STATE] = state;
  }

  get side() { return 'server'; }
  get method() { return this[STATE].method; }
  get context() { return this[STATE].context; }
  get event() { return this[STATE].event; }
  get source() { return this[STATE].source; }
  get deadline() { return toEpoch(this[STATE].expires); }
  get abortSignal() { return this[STATE].abortSignal; }
  get drainSignal() { return this[STATE].drainSignal; }
  get cursor() { return this[STATE].cursor; }
  get cookies() { return cookiesOf(this[STATE]); }
  get key() { return this[STATE].once?.key; }
  get certificate() { return this[STATE].peer.certificate; }
  get redelivered() { return this[STATE].peer.redelivered ?? false; }
  get isUnknown() { return this[STATE].isUnknown; }
  get isForwarded() { return this[STATE].isForwarded; }
  get emitted() { return this[STATE].emitted; }
  get trace() { return this[STATE].trace; }
  set trace(trace: Trace | undefined) { this[STATE].trace = trace; }

  get meta() {
    const { meta, credentialWatch } = this[STATE];
    return credentialWatch?.over('meta', meta) ?? meta;
  }

  get headers() {
    const { peer: { headers }, credentialWatch } = this[STATE];
    return headers && (credentialWatch?.over('headers', headers) ?? headers);
  }

  get update() {
    return (status: unknown) => this[STATE].push.update(status);
  }

  get head() {
    return (head: Head) => {
      this[STATE].heads?.push(head);
      this[STATE].push.head(head);
    };
  }

  get mapItems() {
    return (map: ItemMapper) => void (this[STATE].itemMappers ??= []).push(map);
  }

  get remote() {
    const state = this[STATE];
    return (...args: Parameters<OutboundCaller['remote']>) => runInContext(state, () => state.outbound.remote(...args));
  }
}

const { constructor: _constructor, ...members } = Object.getOwnPropertyDescriptors(CallMembers.prototype);
const CALLBACK_MEMBERS: object = Object.create(Function.prototype, members);

/** The call for code that never calls it. @internal */
export function callOf(state: Invocation): Call {
  return new CallMembers(state) as unknown as Call;
}

/** Turns `callback` into a `Call`. This is much slower than `callOf`, since it changes a prototype. @internal */
export function callbackCall(state: Invocation, callback: (error?: unknown, result?: unknown) => void): Call {
  const call = Object.setPrototypeOf(callback, CALLBACK_MEMBERS) as CallMembers;
  call[STATE] = state;
  return call as unknown as Call;
}
