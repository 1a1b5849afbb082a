import { snapshot } from '../../runtime/call-context.js';
import { afterReading } from '../../runtime/tick.js';

/** Past this many answers, their callers had better start on them while we read the other requests. */
const MOST = 32;

let group: (() => void)[] | undefined;

/**
 * Runs `write` together with the others of this turn of the event loop, and the turn's first at once. Each write to a
 * sleeping peer has to wake it, which costs the kernel more than a small call costs us; back to back, only one does.
 * `write` must not throw.
 */
export function writeInGroup(write: () => void): void {
  if (group) {
    // A framework's hooks on a response expect their own request's async context.
    const own = snapshot();
    if (group.push(() => own.runInAsyncScope(write)) === MOST) flushGroup();
    return;
  }
  group = [];
  afterReading(() => {
    flushGroup();
    group = undefined;
  });
  write();
}

/** Runs the writes that are waiting. */
export function flushGroup(): void {
  for (const write of group?.splice(0) ?? []) write();
}
