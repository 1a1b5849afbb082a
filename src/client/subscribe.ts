import { type CallOptions, type Items, ON_BEAT } from '../protocol/call-options.js';
import { retryAfterOf, ServiceError, unavailable } from '../protocol/errors.js';
import { now } from '../runtime/deadlines.js';
import type { ClientCall } from './client-call.js';
import type { ClientCore } from './client-core.js';
import { Pending } from './pending.js';
import { generateItems, itemsOf, type Open, type Reading } from './read-stream.js';

const FIRST_PAUSE = 50;
const LONGEST_PAUSE = 5000;
/** A call that lasted this many milliseconds is opened again at once. */
const SHORTEST_LIFE = 250;
/** The attempts in a row that fail before `onError` hears of it. */
const FAILURES_TO_REPORT = 6;
/** A server sends a sign of life every five seconds. Counting in ticks leaves out any pause of this process. */
const SILENCE_TICK = 3000;
const SILENT_TICKS = 4;

/** A stream without a deadline, which is opened again from its last cursor whenever it is lost. @internal */
export function subscribe(core: ClientCore, method: string, open: Open, options: CallOptions = {}): Items<unknown> {
  return itemsOf(async function* (reading) {
    const settings = core.settingsFor({ timeout: Infinity, ...options });
    for (let failures = 0; !reading.left.aborted; failures++) {
      const start = now();
      let hasOpened = false;
      try {
        const timeout = Math.max(settings.expires - start, 1);
        const given = { ...options, timeout, cursor: reading.cursor };
        return yield* attempt(method, open, given, reading, () => (hasOpened = true));
      } catch (error) {
        if (!(error instanceof ServiceError) || !['unavailable', 'overloaded'].includes(error.type)) throw error;
        if (hasOpened && now() - start > SHORTEST_LIFE) failures = 0;
        if (failures === FAILURES_TO_REPORT) core.report(error);
        const backoff = Math.min(FIRST_PAUSE * (2 ** failures - 1), LONGEST_PAUSE) * (0.5 + Math.random() / 2);
        await rest(new Pending(method, settings, core), backoff + (retryAfterOf(error) ?? 0), reading.left);
      }
    }
  }, options?.cursor);
}

/** One call of a subscription. It fails as `unavailable` if the server's signs of life stop. */
async function* attempt(
  method: string,
  open: Open,
  options: CallOptions,
  reading: Reading,
  onOpen: () => void,
): AsyncGenerator<unknown> {
  let call: ClientCall | undefined;
  let silentTicks = 0;
  let isReaderWaiting = true;
  const timer = setInterval(() => {
    if (isReaderWaiting && ++silentTicks > SILENT_TICKS) call?.abandon(unavailable(method, 'it has gone silent'));
  }, SILENCE_TICK);
  timer.unref?.();
  // A server of version 0.1 sends no beats, so its silence is not judged.
  const onBeat = (from: ClientCall) => {
    onOpen();
    call = from;
    silentTicks = 0;
  };
  try {
    for await (const item of generateItems(open, { ...options, [ON_BEAT]: onBeat } as CallOptions, reading)) {
      isReaderWaiting = false;
      yield item;
      isReaderWaiting = true;
      silentTicks = 0;
    }
  } finally {
    clearInterval(timer);
  }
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
