import { createServer, type RequestListener, type Server } from 'node:http';
import { bind } from '../transports/sockets/bind.js';

/** An HTTP port beside those of the services. */
export interface Port {
  url: string;
  close(): void;
}

/** Without a `host`, it is on loopback. */
export async function openPort(listener: RequestListener, port: number, host?: string): Promise<Port> {
  const { servers, authority } = await bind(() => createServer(listener), port, host);
  return {
    url: `http://${authority}`,
    close: () => (servers as Server[]).forEach((server) => server.close().closeAllConnections()),
  };
}
