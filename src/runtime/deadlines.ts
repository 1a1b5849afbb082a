import { snapshot } from './call-context.js';

/** Something that must end by a time on the `now()` clock. */
export interface Expiring {
  readonly expires: number;
  /** Its place in the heap, or -1. Belongs to this module. */
  slot: number;
  expire(): void;
}

/** A timer of more milliseconds than this would fire at once. */
export const LONGEST_TIMER = 2 ** 31 - 1;
/** Fake timers replace the global `performance`, and leave this one. */
const clock = globalThis.process?.getBuiltinModule?.('node:perf_hooks').performance ?? performance;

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

/** The shared timer belongs to no call, so it is set in the async context that loaded this module. */
const outside = snapshot();

// Under a test's fake timers each entry gets a timer of its own. It fires when the test says so, whatever the clock
// shows, and the shared timer is never left on a clock that has been thrown away.
const isFake = setTimeout.name !== 'setTimeout' || 'clock' in setTimeout;
const realSetTimeout = isFake ? undefined : setTimeout;
const realClearTimeout = clearTimeout;
const ownTimers = new Map<Expiring, () => void>();

export function watchDeadline(entry: Expiring): void {
  if (setTimeout !== realSetTimeout) return watchAlone(entry);
  heap.push(entry);
  settleAt(entry, heap.length - 1);
  if (!timer || entry.expires < timerFires) arm();
  else if (heap.length === 1) timer.ref?.();
}

export function forgetDeadline(entry: Expiring): void {
  if (entry.slot < 0) return;
  if (ownTimers.size > 0 && ownTimers.has(entry)) return ownTimers.get(entry)!();
  const last = heap.pop() as Expiring;
  if (last !== entry) settleAt(last, entry.slot);
  entry.slot = -1;
  if (heap.length === 0) timer?.unref?.();
}

/** A copy of everything that is being watched, in this whole process. */
export function watched(): Expiring[] {
  return [...heap, ...ownTimers.keys()];
}

function watchAlone(entry: Expiring): void {
  const clear = clearTimeout;
  const own = setTimeout(() => {
    if (entry.expires - now() > LONGEST_TIMER) return;
    forgetDeadline(entry);
    entry.expire();
  }, delayUntil(entry.expires));
  entry.slot = 0;
  ownTimers.set(entry, () => {
    clear(own);
    ownTimers.delete(entry);
    entry.slot = -1;
  });
}

function delayUntil(time: number): number {
  return Math.min(Math.max(Math.ceil(time - now()), 0), LONGEST_TIMER);
}

function arm(): void {
  realClearTimeout(timer);
  timerFires = heap[0].expires;
  timer = outside.runInAsyncScope(() => realSetTimeout!(expireDue, delayUntil(timerFires)));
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
