import type { Socket } from 'node:net';
import type { Writable } from 'node:stream';
import type { Envelope } from '../../channel/link.js';
import { type Limits, tooManyNotifications } from '../../protocol/limits.js';

const waits = new WeakMap<Writable, Promise<void>>();

/** While `output` is behind with writing: a promise that resolves once it has caught up or closed. */
export function congestionOf(output: Writable): Promise<void> | undefined {
  if (!output.writableNeedDrain) return undefined;
  if (!waits.has(output)) {
    waits.set(output, new Promise((resolve) => {
      const done = () => {
        output.off('drain', done).off('close', done);
        waits.delete(output);
        resolve();
      };
      output.on('drain', done).on('close', done);
    }));
  }
  return waits.get(output);
}

/** With this many bytes unsent, a notification counts as sent only once they have left. */
const BEHIND = 1024 * 1024;

/** For a client's link: slows a sender of notifications who waits for each, and refuses one who runs far ahead. */
export function sendPaced(output: Writable, { kind }: Envelope, limits: Limits, write: () => void): unknown {
  if (kind !== 'notification') return write();
  if (output.writableLength > limits.connectionBytes) throw tooManyNotifications(limits);
  write();
  return output.writableLength > BEHIND ? congestionOf(output) : undefined;
}

/** The bytes that have moved on a socket so far, even within one large write. */
export function progressOf(socket: Writable | null): number {
  const { bytesRead = 0, bytesWritten = 0, writableLength = 0, _handle } = (socket ?? {}) as Partial<Socket> & Handled;
  return bytesRead + bytesWritten - (_handle?.writeQueueSize ?? writableLength);
}

/** Node's own idle timeout looks at the same member. */
interface Handled {
  _handle?: { writeQueueSize?: number };
}
