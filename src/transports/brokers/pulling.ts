/** Asks for up to `room` messages, and passes `started` the handling of each, which must not reject. */
export type Pull = (room: number, started: (handling: Promise<void>) => void) => Promise<void>;

/** Pulls from a queue until `stopped` fires, with at most `prefetch` messages in hand. Rejects if a pull fails. */
export async function keepPulling(prefetch: number, stopped: AbortSignal, pull: Pull): Promise<void> {
  let inHand = 0;
  let wake = (): void => {};
  const ended = (): void => {
    inHand--;
    wake();
  };
  const started = (handling: Promise<void>): void => {
    inHand++;
    void handling.then(ended);
  };
  try {
    while (!stopped.aborted) {
      if (inHand < prefetch) await pull(prefetch - inHand, started);
      else await new Promise<void>((resolve) => (wake = resolve));
    }
  } catch (error) {
    if (!stopped.aborted) throw error;
  }
}

/**
 * Renews a message's lease until the function returned is called. That resolves once no renewal is under way, which
 * could undo the delay of a retry.
 */
export function keepLease(lease: number, renew: () => unknown): () => Promise<unknown> {
  let renewing: Promise<unknown> = Promise.resolve();
  // Two renewals in a row may fail before the message is lost to another instance.
  const timer = setInterval(() => (renewing = renewing.then(renew).catch(() => {})), lease / 3).unref();
  return () => {
    clearInterval(timer);
    return renewing;
  };
}
