import { STREAM_WINDOW } from '../channel/client-channel.js';
import type { CallOptions } from '../protocol/call-options.js';
import { type ItemMapper, mapItem } from '../runtime/middleware.js';
import { checkCallOptions, excusing, ITEM_MAPPERS } from './call-settings.js';
import type { ClientCall, Target } from './client-call.js';

type Open = (onItem: Target['onItem'], options: CallOptions) => Promise<unknown>;

/** A call's items. The call starts with the first `next`, and `return` ends it, even while `next` is waiting. */
export function readStream(open: Open, options: CallOptions | undefined): AsyncGenerator<unknown, void> {
  const leaving = new AbortController();
  const reader = { hasLeft: false };
  const items = generate(open, options ?? {}, leaving, reader);
  const { next, return: finish } = items;
  return Object.assign(items, {
    next: () => excusing(next.call(items)),
    return() {
      reader.hasLeft = true;
      leaving.abort();
      return finish.call(items);
    },
  });
}

/** Asks for more items as they are read. A failure comes after the items that preceded it. */
async function* generate(
  open: Open,
  options: CallOptions,
  leaving: AbortController,
  reader: { hasLeft: boolean },
): AsyncGenerator<unknown, void> {
  const { abortSignal } = checkCallOptions(options);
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
  const mappers: ItemMapper[] = [];
  const outcome = open((item, from) => {
    call = from;
    items.push(item);
    wake();
  }, { ...options, abortSignal: leaving.signal, [ITEM_MAPPERS]: mappers } as CallOptions);
  outcome.then(end, end);
  try {
    for (let read = 0; !isOver || (items.length > 0 && !leaving.signal.aborted); ) {
      if (items.length === 0 || leaving.signal.aborted) {
        await new Promise<void>((resolve) => (wake = resolve));
        continue;
      }
      if (++read % (STREAM_WINDOW / 2) === 0) call?.carrier?.pull(call, STREAM_WINDOW / 2);
      yield mappers.length > 0 ? mapItem(items.shift(), mappers) : items.shift();
    }
    if (reader.hasLeft) return;
    // A channel that cannot stream, or a signal that does not, gives everything as the result.
    for (const item of items.concat(await outcome ?? [])) yield mapItem(item, mappers);
  } finally {
    abortSignal?.removeEventListener('abort', leave);
    leave();
  }
}
