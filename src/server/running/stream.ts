import { setImmediate as nextTurn } from 'node:timers/promises';
import { byteLength, tooLarge } from '../../protocol/limits.js';
import { Payload } from '../../protocol/payload.js';
import { mapItem } from '../../runtime/middleware.js';
import { ClosableItems } from './closable-items.js';
import type { Invocation } from './invocation.js';

/** A generator that never waits would otherwise starve timers and other calls. */
const ITEMS_PER_TURN = 64;

/**
 * Sends the items of a streaming handler, no faster than the caller reads, and resolves to `null`. For a caller that
 * cannot take a stream, resolves to all of them. An abort closes the source, even in the middle of a wait.
 */
export async function streamItems(
  source: AsyncIterable<unknown>,
  invocation: Invocation,
  check: (item: unknown) => unknown,
  cursorOf: ((item: never) => unknown) | undefined,
): Promise<unknown[] | null> {
  const sink = invocation.push.isWanted('rpc.item') ? pushingTo(invocation) : gatheringFor(invocation);
  const items = new ClosableItems(source);
  invocation.push.onEnd = () => {
    items.abandon();
    sink.stopWaiting?.();
  };
  invocation.push.beat();
  try {
    for (let count = 1; !invocation.answered; count++) {
      const { done, value } = await items.next();
      if (done || invocation.answered) break;
      const item = await check(value);
      const cursor = cursorOf?.(value as never);
      // Middleware gets the item as it would be sent, so that spreading it reveals nothing that `toJSON` hides.
      const { itemMappers, settings: { limits } } = invocation;
      const mapped = itemMappers ? await mapItem(new Payload(item, limits).value, itemMappers) : item;
      await sink.take(mapped, cursor == null ? undefined : String(cursor));
      if (count % ITEMS_PER_TURN === 0) await nextTurn();
    }
  } finally {
    await items.close();
  }
  return sink.result;
}

interface Sink {
  /** Resolves when there is room for another. */
  take(item: unknown, cursor: string | undefined): void | Promise<void>;
  stopWaiting?(): void;
  result: unknown[] | null;
}

function pushingTo(invocation: Invocation): Sink {
  const { stream } = invocation.asked;
  let credit = typeof stream === 'number' && stream >= 1 ? stream : Infinity;
  let wake = (): void => {};
  invocation.push.pull = (count) => {
    credit += count;
    wake();
  };
  return {
    result: null,
    stopWaiting: () => wake(),
    async take(item, cursor) {
      const waiting = invocation.push.item(item, cursor);
      if (waiting) await waiting;
      credit--;
      while (!invocation.answered) {
        const congestion = invocation.peer.congestion?.();
        if (credit > 0 && !congestion) return;
        await new Promise<void>((resolve) => {
          wake = resolve;
          void congestion?.then(resolve);
        });
      }
    },
  };
}

function gatheringFor({ settings: { limits }, id }: Invocation): Sink {
  const result: unknown[] = [];
  let bytes = 0;
  return {
    result,
    take(item) {
      if (id === undefined) return;
      const { value = null } = new Payload(item, limits);
      bytes += byteLength(JSON.stringify(value)) + 1;
      if (bytes > limits.messageBytes) throw tooLarge('messageBytes', limits);
      result.push(value);
    },
  };
}
