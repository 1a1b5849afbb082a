const nextTick = globalThis.process?.nextTick;

/** Runs `work` once this tick's code, and the promise callbacks that it set off, have had their turn. */
export const atEndOfTick: (work: () => void) => void =
  // A test's fake one, which has a `clock`, would hold up every call for good.
  nextTick && !('clock' in nextTick) ? nextTick : (work) => void Promise.resolve().then(work);

/** Runs `work` once all that is waiting in any socket has been read. A test's fake timers leave this alone. */
export const afterReading: (work: () => void) => void = /* @__PURE__ */ realImmediate() ?? atEndOfTick;

function realImmediate(): ((work: () => void) => void) | undefined {
  const timers = globalThis.process?.getBuiltinModule?.('node:timers');
  if (!timers) return undefined;
  const { setImmediate } = timers;
  if (setImmediate.name === 'setImmediate' && !('clock' in setImmediate)) return setImmediate;
  // Fake timers were on before we were loaded. They replace every `setImmediate`, but not this.
  const { scheduler } = process.getBuiltinModule('node:timers/promises');
  return scheduler?.yield ? (work) => void scheduler.yield().then(work) : setImmediate;
}

/** Resolves after `milliseconds`, without keeping the process alive. */
export function pause(milliseconds: number): Promise<void> {
  return new Promise((resolve) => setTimeout(resolve, milliseconds).unref?.());
}

/** Waits for `work`, but no longer than `milliseconds`. */
export async function waitAtMost(milliseconds: number, work: Promise<unknown>): Promise<void> {
  let timer: ReturnType<typeof setTimeout> | undefined;
  const expiry = new Promise((resolve) => (timer = setTimeout(resolve, Math.min(milliseconds, 2 ** 31 - 1))));
  await Promise.race([work, expiry]).finally(() => clearTimeout(timer));
}

/** Like `Promise.all`, but it rejects only when none of the work is under way any more. */
export async function allEnded(work: Promise<void>[]): Promise<void> {
  await Promise.allSettled(work);
  await Promise.all(work);
}

/** Keeps a rejection of `promise` from ending the process. Whoever awaits it later still gets the error. */
export function markHandled(promise: Promise<unknown>): void {
  promise.catch(() => {});
}

/** Applies `next` to a value at once, or to a promised one when it is there. Synchronous work stays so. */
export function andThen<Value, Result>(
  value: Value | Promise<Value>,
  next: (value: Value) => Result,
): Result | Promise<Awaited<Result>> {
  return value instanceof Promise ? value.then(next) as Promise<Awaited<Result>> : next(value);
}
