import { fstatSync } from 'node:fs';
import { readFile } from 'node:fs/promises';
import type { Socket } from 'node:net';

/** After this many retransmissions, a peer has acknowledged nothing for about 25 seconds. */
const RETRANSMISSIONS = 7;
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
  // In each row: the running timer (01 is retransmission), the count of retransmissions, the user, probes, the inode.
  const rows = tables.join('\n').matchAll(/ 01:[\dA-F]{8} ([\dA-F]{8}) +\d+ +\d+ (\d+)/g);
  return new Set([...rows].filter(([, count]) => parseInt(count, 16) >= RETRANSMISSIONS).map((row) => Number(row[2])));
}
