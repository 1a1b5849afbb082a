import type { Socket } from 'node:net';
import type { WebSocket } from 'ws';
import type { LineSink } from '../../channel/lines.js';
import type { Host, Peer } from '../../channel/server-channel.js';
import { notification, refusal } from '../../protocol/messages.js';
import { now } from '../../runtime/deadlines.js';
import { congestionOf, progressOf } from '../sockets/congestion.js';
import { gatherWrites } from '../sockets/gather-writes.js';
import { Inflow } from '../sockets/inflow.js';
import { Presence } from '../sockets/presence.js';
import { readFrame } from './frames.js';

const TRY_AGAIN_LATER = 1013;
const LAST_WORDS = 1000;
/** The bytes of a client's frame without a payload. */
const EMPTY_FRAME = 6;

/** The server's end of one WebSocket. @internal */
export function serveWebSocket(host: Host, peer: WebSocket, socket: Socket, traits: Partial<Peer>): void {
  socket.setKeepAlive(true, 30_000);
  const send = (text: string): void => {
    gatherWrites(socket);
    peer.send(text);
  };
  const unsent = () => (socket.destroyed ? 0 : peer.bufferedAmount);
  // Every WebSocket client answers the protocol's own ping.
  const presence = new Presence(socket, () => peer.ping());
  const inflow: Inflow = new Inflow(host, {
    unsent,
    progress: () => progressOf(socket),
    pause: () => peer.pause(),
    resume: () => peer.resume(),
    reassure: () => session.greeted && send(notification('rpc.ping')),
    cutOff(error) {
      host.report(error);
      send(refusal(error));
      peer.close(TRY_AGAIN_LATER);
      setTimeout(() => peer.terminate(), LAST_WORDS).unref();
      lost();
    },
  }, socket);
  const session = host.accept({
    ...traits,
    send,
    unsent,
    account: inflow.account,
    get receivedAt() { return inflow.receivedAt; },
    congestion: () => congestionOf(socket),
    heartbeat: () => presence.beat(true, inflow.isPaused),
  });
  const lost = (): void => {
    session.close();
    inflow.close();
  };
  const sink: LineSink = {
    receive: (text) => inflow.take(text.length, () => session.receive(text)),
    unreadable: (error, head) => inflow.take(0, () => session.refuse(error, head)),
  };

  // ws does not tell how much of a message it holds, so this counts the bytes since the last one ended.
  let unfinished = 0;
  socket.prependListener('data', (chunk: Buffer) => {
    presence.heard();
    inflow.receivedAt = now();
    unfinished += chunk.length;
  }).on('data', () => inflow.unfinished(unfinished));
  peer.on('message', (bytes: Buffer) => {
    unfinished = 0;
    readFrame(bytes, host.limits, sink);
  });
  const discount = (payload: Buffer) => (unfinished = Math.max(unfinished - EMPTY_FRAME - payload.length, 0));
  peer.on('ping', discount).on('pong', discount);
  peer.on('error', lost).on('close', lost);
}
