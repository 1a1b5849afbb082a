import type { IncomingMessage } from 'node:http';
import type { Socket } from 'node:net';
import type { WebSocketServer } from 'ws';
import type { Host, Peer } from '../../channel/server-channel.js';
import type { ServiceError } from '../../protocol/errors.js';
import { refusal } from '../../protocol/messages.js';
import { waitAtMost } from '../../runtime/tick.js';
import { socketOptions } from './frames.js';
import { loadWs } from './load-ws.js';
import { serveWebSocket } from './served-socket.js';

const GOING_AWAY = 1001;
const FLUSH_TIMEOUT = 5000;
const LINGER = 250;

/** Answers an opening request with 403 and the reason. @internal */
export function refuseUpgrade(socket: Socket, error: ServiceError): void {
  const body = refusal(error);
  const head = 'HTTP/1.1 403 Forbidden\r\nconnection: close\r\ncontent-type: application/json';
  socket.end(`${head}\r\ncontent-length: ${Buffer.byteLength(body)}\r\n\r\n${body}`, () => socket.destroy());
}

/** Takes upgraded HTTP connections, which carry one JSON text per message. @internal */
export class WebSocketUpgrades {
  readonly #host: Host;
  #server: Promise<WebSocketServer> | undefined;

  constructor(host: Host) {
    this.#host = host;
  }

  accept(request: IncomingMessage, socket: Socket, head: Buffer, traits: Partial<Peer>): void {
    this.#server ??= loadWs()
      .then((ws) => new ws.WebSocketServer({ noServer: true, ...socketOptions(this.#host.limits) }));
    this.#server
      .then((server) => server.handleUpgrade(request, socket, head, (peer) => {
        serveWebSocket(this.#host, peer, socket, traits);
      }))
      .catch((error) => {
        socket.destroy();
        this.#host.report(error);
      });
  }

  async close(): Promise<void> {
    const server = await this.#server;
    server?.close();
    await Promise.all([...server?.clients ?? []].map(async (peer) => {
      const closed = new Promise((resolve) => peer.once('close', resolve));
      peer.close(GOING_AWAY);
      await waitAtMost(peer.bufferedAmount > 1024 ? FLUSH_TIMEOUT : LINGER, closed);
      peer.terminate();
    }));
  }
}
