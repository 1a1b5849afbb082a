import { STREAM_WINDOW } from '../channel/client-channel.js';
import type { ClientCall, Target } from './client-call.js';

type Open = (onItem: Target['onItem'], abortSignal: AbortSignal) => Promise<unknown>;

/** Yields a call's items, and asks for more as they are read. A failure comes after the items that preceded it. */
export async function* readStream(open: Open, abortSignal: AbortSignal | undefined): AsyncGenerator<unknown, void> {
  const leaving = new AbortController();
  const leave = () => leaving.abort(abortSignal?.reason);
  const items: unknown[] = [];
  let call: ClientCall | undefined;
  let wake = (): void => {};
  let isOver = false;
  const end = () => {
    isOver = true;
    wake();
  };

  if (abortSignal?.aborted) leave();
  abortSignal?.addEventListener('abort', leave);
  const outcome = open((item, from) => {
    call = from;
    items.push(item);
    wake();
  }, leaving.signal);
  outcome.then(end, end);
  try {
    for (let read = 0; !isOver || (items.length > 0 && !leaving.signal.aborted); ) {
      if (items.length === 0 || leaving.signal.aborted) {
        await new Promise<void>((resolve) => (wake = resolve));
        continue;
      }
      if (++read % (STREAM_WINDOW / 2) === 0) call?.carrier?.pull(call, STREAM_WINDOW / 2);
      yield items.shift();
    }
    // A channel that cannot stream, or a signal that does not, gives everything as the result.
    const result = await outcome;
    yield* items.concat(result ?? []);
  } finally {
    abortSignal?.removeEventListener('abort', leave);
    leave();
  }
}
