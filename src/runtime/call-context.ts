import type { ServiceError } from '../protocol/errors.js';
import type { Meta, Trace } from '../protocol/messages.js';

/** A call being handled, as seen by the calls that it makes. */
export interface Parent {
  /** On the `now()` clock. */
  readonly expires: number;
  readonly trace: Trace | undefined;
  readonly meta: Meta;
  /** Why it was aborted, if it was. */
  readonly aborted: ServiceError | undefined;
  adopt(child: Child): void;
  disown(child: Child): void;
}

export interface Child {
  abandon(reason: ServiceError): void;
}

/** The work that is running now. It has a parent until that work has answered. */
export interface CallContext {
  readonly parent: Parent | undefined;
}

interface ContextStorage {
  getStore(): CallContext | undefined;
  run<T>(context: CallContext | undefined, work: () => T): T;
}

const SLOT = Symbol.for('signalyard.lineage');

/** Shared by every copy of the package. A server fills it; a browser never does. */
export const contexts = ((globalThis as Record<symbol, unknown>)[SLOT] ??= {}) as { storage?: ContextStorage };

export function currentContext(): CallContext | undefined {
  return contexts.storage?.getStore();
}

/** Runs `work`, and whatever it starts, as part of `context`. */
export function runInContext<T>(context: CallContext | undefined, work: () => T): T {
  return contexts.storage ? contexts.storage.run(context, work) : work();
}
