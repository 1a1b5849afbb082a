/** What the date was when the `now()` clock stood at zero. */
let origin: number | undefined;
/** The milliseconds by which the date has run ahead of that clock since. */
let slept = 0;
let comparedAt = -Infinity;

/**
 * Turns a time on the `now()` clock into one that never runs slower than real time. `now()` stands still while a
 * laptop sleeps, and the date can be set back; this follows whichever is ahead. Only differences mean anything, and a
 * small integer is much quicker to write and parse than a date.
 */
export function timestamp(time: number): number {
  if (time - comparedAt >= 1) {
    comparedAt = time;
    const offset = Date.now() - time;
    slept = Math.max(slept, offset - (origin ??= offset));
  }
  return Math.round(time + slept);
}
