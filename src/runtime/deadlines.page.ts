import type { Expiring } from './deadlines.js';

// A page has few calls in flight, so each has a timer of its own.
const timers = new Map<Expiring, ReturnType<typeof setTimeout> | undefined>();

export function now(): number {
  return performance.now();
}

export function toEpoch(time: number): number {
  return Math.round(Date.now() + time - now());
}

export function watchDeadline(entry: Expiring): void {
  const delay = Math.ceil(entry.expires - now());
  // A longer timer would fire at once.
  timers.set(entry, delay < 2 ** 31 ? setTimeout(() => entry.expire(), delay) : undefined);
}

export function forgetDeadline(entry: Expiring): void {
  clearTimeout(timers.get(entry));
  timers.delete(entry);
}

export function watched(): Expiring[] {
  return [...timers.keys()];
}
