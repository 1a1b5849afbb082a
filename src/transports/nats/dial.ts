import { subscribe, unsubscribe } from 'node:diagnostics_channel';
import type { Socket } from 'node:net';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { connect, type ConnectionOptions, type NatsConnection } from '@nats-io/transport-node';

const NEW_SOCKETS = 'net.client.socket';

/**
 * Connects to one node, and leaves no socket behind if that fails or is `abandoned`. The library keeps the socket to a
 * silent node open for good, and hands it to nobody, so it is caught as Node announces it.
 */
export async function dialNode(options: ConnectionOptions, abandoned?: AbortSignal): Promise<NatsConnection> {
  let socket: Socket | undefined;
  const note = (message: unknown) => void (socket ??= (message as { socket: Socket }).socket);
  const hangUp = () => socket?.destroy();
  // Nothing else runs between these two turns, and the library dials at once if it has no name to resolve.
  const [before, after] = [nextTurn(), nextTurn()];
  await before;
  abandoned?.throwIfAborted();
  subscribe(NEW_SOCKETS, note);
  void after.then(() => unsubscribe(NEW_SOCKETS, note));
  abandoned?.addEventListener('abort', hangUp);
  try {
    return await connect({ resolve: false, ...options });
  } catch (error) {
    hangUp();
    throw error;
  } finally {
    abandoned?.removeEventListener('abort', hangUp);
  }
}
