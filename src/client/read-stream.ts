import { STREAM_WINDOW } from '../channel/client-channel.js';
import { type CallOptions, type Items, ON_BEAT } from '../protocol/call-options.js';
import { unavailable } from '../protocol/errors.js';
import { type ItemMapper, mapItem } from '../runtime/middleware.js';
import { checkCallOptions, excusing, ITEM_MAPPERS } from './call-settings.js';
import type { ClientCall, Subscribing, Target } from './client-call.js';

/** A server sends a subscriber a sign of life every five seconds. Ticks leave out any pause of this process. */
const SILENCE_TICK = 3000;
const SILENT_TICKS = 4;

export type Open = (onItem: Target['onItem'], options: CallOptions) => Promise<unknown>;

/** What a generator of items shares with its reader. */
export interface Reading {
  /** Fires when the reader calls `return`. */
  readonly left: AbortSignal;
  cursor: string | undefined;
}

/** A call's items. The call starts with the first `next`. */
export function readStream(open: Open, options: CallOptions | undefined): Items<unknown> {
  return itemsOf((reading) => generateItems(open, options ?? {}, reading), options?.cursor);
}

/** A generator puts off `return` until a waiting `next` has ended. These items tell it to stop waiting. */
export function itemsOf(generate: (reading: Reading) => AsyncGenerator<unknown>, cursor?: string): Items<unknown> {
  const leaving = new AbortController();
  const reading = { left: leaving.signal, cursor };
  const items = generate(reading);
  const { next, return: finish } = items;
  return Object.defineProperty(Object.assign(items, {
    next: () => excusing(next.call(items)),
    return(value: unknown) {
      leaving.abort();
      return finish.call(items, value);
    },
  }), 'cursor', { get: () => reading.cursor }) as never;
}

/**
 * Asks for more items as they are read. A failure comes after the items that preceded it. An attempt at a subscription
 * fails as `unavailable` if the server's signs of life stop, or never start.
 */
export async function* generateItems(open: Open, options: Subscribing, reading: Reading): AsyncGenerator<unknown> {
  const { abortSignal } = checkCallOptions(options);
  const leaving = new AbortController();
  const leave = () => leaving.abort(abortSignal?.reason);
  const items: { value: unknown; cursor?: string }[] = [];
  let call: ClientCall | undefined;
  let wake = (): void => {};
  let isOver = false;
  const end = () => {
    isOver = true;
    clearInterval(timer);
    wake();
  };

  let silentTicks = 0;
  let hasBeats = false;
  const onBeat: Subscribing[typeof ON_BEAT] = (from, isHeard) => {
    call = from;
    silentTicks = 0;
    hasBeats ||= isHeard;
    options[ON_BEAT]!(from, isHeard);
  };
  const timer = options[ON_BEAT] && setInterval(() => {
    // Unread items may be holding the beats up. A server of version 0.1 gives items without any.
    if (items.length > 0 || (call?.hasItems && !hasBeats)) silentTicks = 0;
    else if (++silentTicks > SILENT_TICKS) call?.abandon(unavailable(call.method, 'it went silent'));
  }, SILENCE_TICK);
  timer?.unref?.();

  if (abortSignal?.aborted) leave();
  for (const signal of [abortSignal, reading.left]) signal?.addEventListener('abort', leave);
  const mappers: ItemMapper[] = [];
  const own = { ...(timer && { [ON_BEAT]: onBeat }), abortSignal: leaving.signal, [ITEM_MAPPERS]: mappers };
  const outcome = open((value, from, cursor) => {
    call = from;
    silentTicks = 0;
    items.push({ value, cursor });
    wake();
  }, { ...options, ...own });
  outcome.then(end, end);
  try {
    for (let read = 0; !isOver || (items.length > 0 && !leaving.signal.aborted); ) {
      if (items.length === 0 || leaving.signal.aborted) {
        await new Promise<void>((resolve) => (wake = resolve));
        continue;
      }
      if (++read % (STREAM_WINDOW / 2) === 0) call?.carrier?.pull(call, STREAM_WINDOW / 2);
      const { value, cursor = reading.cursor } = items.shift()!;
      reading.cursor = cursor;
      yield mappers.length > 0 ? mapItem(value, mappers) : value;
    }
    if (reading.left.aborted) return;
    // A channel that cannot stream, or a signal that does not, gives everything as the result.
    const rest = items.map(({ value }) => value);
    for (const item of rest.concat(await outcome ?? [])) yield mapItem(item, mappers);
  } finally {
    for (const signal of [abortSignal, reading.left]) signal?.removeEventListener('abort', leave);
    // A call whose result is a file goes on after it has resolved.
    if (!isOver) leave();
  }
}
