import type { ServiceError } from '../protocol/errors.js';
import type { HeldEvent, Meta, Trace } from '../protocol/messages.js';

/** A call being handled, as seen by the calls that it makes. */
export interface Parent {
  /** On the `now()` clock. */
  readonly expires: number;
  readonly trace: Trace | undefined;
  readonly meta: Meta;
  /** Why it was aborted, if it was. */
  readonly aborted: ServiceError | undefined;
  /** In a `once` call: the key for its handler's next call of `method`. */
  deriveKey?(method: string): string | undefined;
  /** In a transaction: takes the events that `client` is asked to emit, to send them after the commit. */
  readonly outbox?: { readonly client: object; add(event: HeldEvent): void };
  adopt(child: Child): void;
  disown(child: Child): void;
}

/** Work that ends when its parent is aborted. */
export interface Child {
  abandon(reason: ServiceError): void;
}

/** The work that is running now. It has a parent until that work has answered. */
export interface CallContext {
  readonly parent: Parent | undefined;
  /** The work is a setup function that has not ended. */
  readonly isSetup?: boolean;
}

/** Runs `work` in the async context in which it was made: ours, and that of every other `AsyncLocalStorage`. */
export interface Snapshot {
  runInAsyncScope<T>(work: () => T): T;
}

interface ContextStorage {
  getStore(): CallContext | undefined;
  run<T>(context: CallContext | undefined, work: () => T): T;
}

/** A browser has no async context. */
const hooks = globalThis.process?.getBuiltinModule?.('node:async_hooks');
const NO_SNAPSHOT: Snapshot = { runInAsyncScope: (work) => work() };
const UNTRACKED = { requireManualDestroy: true };

/** Every copy of the package shares one storage under this key. */
const SLOT = Symbol.for('signalyard.lineage');
const shared = ((globalThis as Record<symbol, unknown>)[SLOT] ??= {}) as { storage?: ContextStorage };
const storage = (shared.storage ??= hooks && new hooks.AsyncLocalStorage<CallContext | undefined>());

export function currentContext(): CallContext | undefined {
  return storage?.getStore();
}

/** Runs `work`, and whatever it starts, as part of `context`. */
export function runInContext<T>(context: CallContext | undefined, work: () => T): T {
  return storage ? storage.run(context, work) : work();
}

export function snapshot(): Snapshot {
  return hooks ? new hooks.AsyncResource('signalyard', UNTRACKED) : NO_SNAPSHOT;
}
