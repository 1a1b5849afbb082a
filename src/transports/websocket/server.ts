import type { IncomingMessage } from 'node:http';
import type { Socket } from 'node:net';
import type { WebSocket, WebSocketServer } from 'ws';
import type { LineSink } from '../../channel/lines.js';
import type { Host, Peer } from '../../channel/server-channel.js';
import type { ServiceError } from '../../protocol/errors.js';
import { refusal } from '../../protocol/messages.js';
import { waitAtMost } from '../../runtime/tick.js';
import { congestionOf, Inflow } from '../sockets/congestion.js';
import { gatherWrites, readFrame, socketOptions } from './frames.js';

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
    this.#server ??= import('ws')
      .then((ws) => new ws.WebSocketServer({ noServer: true, ...socketOptions(this.#host.limits) }));
    this.#server
      .then((server) => server.handleUpgrade(request, socket, head, (peer) => this.#serve(peer, socket, traits)))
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

  #serve(peer: WebSocket, socket: Socket, traits: Partial<Peer>): void {
    socket.setKeepAlive(true, 30_000);
    const inflow = new Inflow(peer, socket);
    const session = this.#host.accept({
      ...traits,
      send(text) {
        gatherWrites(socket);
        peer.send(text);
      },
      congestion: () => congestionOf(socket),
    });
    const sink: LineSink = {
      receive: (text) => inflow.take(() => session.receive(text)),
      unreadable: (error, head) => inflow.take(() => session.refuse(error, head)),
    };
    peer.on('message', (bytes: Buffer) => readFrame(bytes, this.#host.limits, sink));
    peer.on('error', () => session.close()).on('close', () => session.close());
  }
}
