import { once } from 'node:events';
import { connect, createServer } from 'node:net';

/**
 * A TCP relay on loopback, for breaking the link to the server at `port`. `cut()` resets every connection, and while
 * `isDown` new ones are accepted and dropped, as a proxy with no backend does. `forget()` makes the open ones
 * go silent, as a NAT does. A connection is no longer read from once the server has sent `allowance` bytes on it.
 * `dials` counts connections.
 */
export async function startRelay(port) {
  const sockets = new Set();
  const forgotten = new WeakSet();
  const server = createServer({ noDelay: true }, (near) => {
    relay.dials++;
    if (relay.isDown) return near.destroy();
    const far = connect({ host: '127.0.0.1', port, noDelay: true });
    for (const [from, to] of [[near, far], [far, near]]) {
      sockets.add(from);
      from.on('error', () => forgotten.has(from) || to.destroy()).on('close', () => sockets.delete(from)).pipe(to);
    }
    far.on('data', () => far.bytesRead > relay.allowance && far.unpipe().pause());
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const relay = {
    port: server.address().port,
    dials: 0,
    isDown: false,
    allowance: Infinity,
    forget() {
      for (const socket of sockets) forgotten.add(socket.unpipe().resume());
    },
    cut() {
      for (const socket of sockets) {
        if (socket.writable && !socket.connecting) socket.resetAndDestroy();
        else socket.destroy();
      }
    },
    close() {
      relay.cut();
      server.close();
    },
  };
  return relay;
}
