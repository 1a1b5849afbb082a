import { fstatSync } from 'node:fs';
import { readFile } from 'node:fs/promises';
import type { Socket } from 'node:net';

/** After this many retransmissions, a peer has acknowledged nothing for about 25 seconds. */
const RETRANSMISSIONS = 7;
/** A peer that is not reading gets probes instead, ever more rarely. The pause is in hundredths of a second. */
const WINDOW_PROBES = 2;
const PROBE_PAUSE = 1400;
/** Milliseconds for which one reading of the kernel's tables serves all sockets. */
const READING_KEPT = 4000;

let reading: Promise<Set<number>> | undefined;

/**
 * Destroys a socket whose peer has stopped acknowledging what it is sent. TCP keep-alive does not apply while data is
 * under way, the kernel takes a quarter of an hour to give up, and Node cannot shorten that. Linux lists such sockets;
 * elsewhere this does nothing.
 */
export function dropIfVanished(socket: Socket | null | undefined): void {
  const descriptor = () => (socket as { _handle?: { fd?: number } } | null | undefined)?._handle?.fd ?? -1;
  if (process.platform !== 'linux' || descriptor() < 0) return;
  if (!reading) setTimeout(() => (reading = undefined), READING_KEPT).unref();
  (reading ??= readVanished())
    .then((inodes) => inodes.size > 0 && inodes.has(fstatSync(descriptor()).ino) && socket!.destroy())
    .catch(() => {});
}

async function readVanished(): Promise<Set<number>> {
  const read = (name: string) => readFile(`/proc/net/${name}`, 'latin1').catch(() => '');
  const tables = await Promise.all([read('tcp'), read('tcp6')]);
  // In each row: the running timer and its time left, the retransmissions, the user, unanswered probes, the inode.
  const rows = [...tables.join('\n').matchAll(/ 0([14]):([\dA-F]{8}) ([\dA-F]{8}) +\d+ +(\d+) (\d+)/g)];
  const vanished = rows.filter(([, timer, left, retransmissions, probes]) => (timer === '1'
    ? parseInt(retransmissions, 16) >= RETRANSMISSIONS
    : Number(probes) >= WINDOW_PROBES && parseInt(left, 16) > PROBE_PAUSE));
  return new Set(vanished.map((row) => Number(row[5])));
}
