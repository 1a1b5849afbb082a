/** Something that must end by a time on the `now()` clock. */
export interface Expiring {
  readonly expires: number;
  /** Its place in the heap, or -1. Belongs to this module. */
  slot: number;
  expire(): void;
}

/** A timer of more milliseconds than this would fire at once. */
export const LONGEST_TIMER = 2 ** 31 - 1;
const clock = performance;

/** Milliseconds on a clock that never jumps. */
export function now(): number {
  return clock.now();
}

/** A time on the `now()` clock, as `Date.now()` would give it. */
export function toEpoch(time: number): number {
  return Math.round(Date.now() + time - now());
}

// Every call in flight shares one timer, over a binary heap: a timer each would cost a fifth of the throughput.
// The timer holds the process open exactly while the heap has something in it, so sockets never need to.
const heap: Expiring[] = [];
let timer: ReturnType<typeof setTimeout> | undefined;
let timerFires = Infinity;

export function watchDeadline(entry: Expiring): void {
  heap.push(entry);
  settleAt(entry, heap.length - 1);
  if (!timer || entry.expires < timerFires) arm();
  else if (heap.length === 1) timer.ref?.();
}

export function forgetDeadline(entry: Expiring): void {
  if (entry.slot < 0) return;
  const last = heap.pop() as Expiring;
  if (last !== entry) settleAt(last, entry.slot);
  entry.slot = -1;
  if (heap.length === 0) timer?.unref?.();
}

/** A copy of everything that is being watched, in this whole process. */
export function watched(): Expiring[] {
  return [...heap];
}

function arm(): void {
  clearTimeout(timer);
  timerFires = heap[0].expires;
  timer = setTimeout(expireDue, Math.min(Math.max(Math.ceil(timerFires - now()), 0), LONGEST_TIMER));
}

function expireDue(): void {
  timer = undefined;
  for (const time = now(); heap.length > 0 && heap[0].expires <= time; ) {
    const due = heap[0];
    forgetDeadline(due);
    due.expire();
  }
  if (heap.length > 0) arm();
}

/** Puts `entry` into the heap at `slot`, then moves it up or down to where it belongs. */
function settleAt(entry: Expiring, slot: number): void {
  while (slot > 0 && heap[(slot - 1) >> 1].expires > entry.expires) slot = swapInto(slot, (slot - 1) >> 1);
  for (let child = slot * 2 + 1; child < heap.length; child = slot * 2 + 1) {
    if (child + 1 < heap.length && heap[child + 1].expires < heap[child].expires) child++;
    if (heap[child].expires >= entry.expires) break;
    slot = swapInto(slot, child);
  }
  heap[slot] = entry;
  entry.slot = slot;
}

function swapInto(vacant: number, from: number): number {
  heap[vacant] = heap[from];
  heap[vacant].slot = vacant;
  return from;
}
