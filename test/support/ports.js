import { randomInt } from 'node:crypto';
import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { createServer } from 'node:net';

const HOST = '127.0.0.1';
/** Below the ports that systems hand out by themselves, to outgoing connections and to listeners on port 0. */
const RANGE = [20_000, 32_000];

async function binds(socket) {
  try {
    await once(socket, 'listening');
    return true;
  } catch (error) {
    if (error.code !== 'EADDRINUSE') throw error;
    return false;
  }
}

/**
 * A loopback TCP port that nothing listens on. No other test gets it while this process lives, so it is safe for a
 * server that is slow to start or comes back, and for one that must be absent.
 */
export async function freePort() {
  const port = randomInt(...RANGE);
  // The UDP port of the same number is the claim: other processes see it, and it ends with this one.
  const claim = createSocket('udp4').bind(port, HOST).unref();
  const probe = createServer();
  if (await binds(claim) && await binds(probe.listen(port, HOST))) {
    await once(probe.close(), 'close');
    return port;
  }
  claim.close();
  return freePort();
}

export const freePorts = (count) => Promise.all(Array.from({ length: count }, freePort));
