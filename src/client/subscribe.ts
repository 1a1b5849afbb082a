import { type CallOptions, type Items, ON_BEAT } from '../protocol/call-options.js';
import { isPassing, retryAfterOf } from '../protocol/errors.js';
import { now } from '../runtime/deadlines.js';
import type { ClientCore } from './client-core.js';
import { Pending } from './pending.js';
import { generateItems, itemsOf, type Open } from './read-stream.js';

const FIRST_PAUSE = 50;
const LONGEST_PAUSE = 5000;
/** A call that lasted this many milliseconds is opened again at once. */
const SHORTEST_LIFE = 250;
/** The attempts in a row that fail before `onError` hears of it. */
const FAILURES_TO_REPORT = 6;

/** A stream without a deadline, which is opened again from its last cursor whenever it is lost. @internal */
export function subscribe(core: ClientCore, method: string, open: Open, options: CallOptions = {}): Items<unknown> {
  return itemsOf(async function* (reading) {
    const settings = core.settingsFor({ ...options, timeout: options?.timeout ?? Infinity });
    for (let failures = 0; !reading.left.aborted; failures++) {
      const start = now();
      let hasOpened = false;
      try {
        return yield* generateItems(open, {
          ...options,
          timeout: Math.max(settings.expires - start, 1),
          cursor: reading.cursor,
          [ON_BEAT]: (_call, isHeard) => (hasOpened ||= isHeard),
        }, reading);
      } catch (error) {
        if (!isPassing(error)) throw error;
        if (hasOpened && now() - start > SHORTEST_LIFE) failures = 0;
        if (failures === FAILURES_TO_REPORT) core.report(error);
        const backoff = Math.min(FIRST_PAUSE * (2 ** failures - 1), LONGEST_PAUSE) * (0.5 + Math.random() / 2);
        await rest(new Pending(method, settings, core), backoff + (retryAfterOf(error) ?? 0), reading.left);
      }
    }
  }, options?.cursor);
}

/** Waits as a call would: it holds the process open, and an abort or the client's closing rejects it. */
async function rest(pending: Pending, milliseconds: number, left: AbortSignal): Promise<void> {
  const wake = () => pending.resolve(null);
  const timer = setTimeout(wake, Math.min(milliseconds, 2 ** 31 - 1));
  left.addEventListener('abort', wake);
  pending.watch();
  await pending.promise.finally(() => {
    clearTimeout(timer);
    left.removeEventListener('abort', wake);
  });
}
