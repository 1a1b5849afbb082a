import type { Writable } from 'node:stream';
import { atEndOfTick } from '../../runtime/tick.js';

/** Makes what is written from now to the end of the tick go out in one system call. */
export function gatherWrites(socket: Writable): void {
  if (socket.writableCorked) return;
  socket.cork();
  atEndOfTick(() => socket.uncork());
}
