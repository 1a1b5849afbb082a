/** Runs `work` once this tick's code, and the promise callbacks that it set off, have had their turn. */
export const atEndOfTick: (work: () => void) => void = globalThis.process?.nextTick ?? ((work) => queueMicrotask(work));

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
