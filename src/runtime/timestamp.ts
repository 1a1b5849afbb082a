let epochOffset = 0;
let comparedAt = -Infinity;

/**
 * Turns a time on the `now()` clock into one that never runs slower than real time. `now()` stands still while a
 * laptop sleeps, and the date can be set back; this follows whichever is ahead. Only differences mean anything.
 */
export function timestamp(time: number): number {
  if (time - comparedAt >= 1) {
    comparedAt = time;
    epochOffset = Math.max(epochOffset, Date.now() - time);
  }
  return Math.round(time + epochOffset);
}
