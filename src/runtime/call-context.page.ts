import type { CallContext, Snapshot } from './call-context.js';

// A page has no async context.

export function currentContext(): undefined {}

export function runInContext<T>(_context: CallContext | undefined, work: () => T): T {
  return work();
}

export function snapshot(): Snapshot {
  return { runInAsyncScope: (work) => work() };
}
