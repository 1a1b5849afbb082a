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
export interface Lineage {
  readonly parent: Parent | undefined;
}

interface LineageStorage {
  getStore(): Lineage | undefined;
  run<T>(lineage: Lineage | undefined, work: () => T): T;
}

const SLOT = Symbol.for('signalyard.lineage');

/** Shared by every copy of the package. A server fills it; a browser never does. */
export const lineages = ((globalThis as Record<symbol, unknown>)[SLOT] ??= {}) as { storage?: LineageStorage };

export function currentLineage(): Lineage | undefined {
  return lineages.storage?.getStore();
}

/** Runs `work`, and whatever it starts, as part of `lineage`. */
export function within<T>(lineage: Lineage | undefined, work: () => T): T {
  return lineages.storage ? lineages.storage.run(lineage, work) : work();
}
