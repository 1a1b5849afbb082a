import type { Readable, Writable } from 'node:stream';
import { finished } from 'node:stream/promises';
import { waitAtMost } from '../../runtime/tick.js';

const FLUSH_TIMEOUT = 5000;
const LINGER = 250;

/** The event that an unfinished HTTP response gets when its listener begins to close. */
export const DRAINING = Symbol.for('signalyard.draining');

/**
 * Lets go of a connection whose output has been ended. Closing a socket with unread input resets it, which can cost
 * the peer our last words; `lingers` gives a peer that may be writing a moment to hang up first.
 */
export async function hangUp(input: Readable, output: Writable, lingers: boolean): Promise<void> {
  await waitAtMost(FLUSH_TIMEOUT, finished(output, { readable: false }).catch(() => {}));
  if (lingers) await waitAtMost(LINGER, finished(input.resume(), { writable: false }).catch(() => {}));
  input.destroy();
  if (!output.writableFinished) output.destroy();
}
