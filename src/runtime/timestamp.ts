let epochOffset = 0;

/**
 * Turns a time on the `now()` clock into one that never runs slower than real time. `now()` stands still while a
 * laptop sleeps, and the date can be set back; this follows whichever is ahead. Only differences mean anything.
 */
export function timestamp(time: number): number {
  epochOffset = Math.max(epochOffset, Date.now() - time);
  return Math.round(time + epochOffset);
}
