import { ServiceError } from '../protocol/errors.js';
import { type Chunk, notification } from '../protocol/messages.js';
import { toBase64 } from '../protocol/payload.js';
import type { OutgoingCall } from './client-channel.js';
import { ChunkSender } from './file-transfer.js';
import type { Link } from './link.js';

/** The files that are being sent on one link, by their calls' ids. @internal */
export class Uploads extends Map<unknown, ChunkSender> {
  /** A source that fails ends the call, so that the handler's read fails too. */
  start(call: OutgoingCall, link: Link, serverBytes: number): void {
    const { id, service } = call;
    const sender = new ChunkSender();
    this.set(id, sender);
    const send = ({ bytes, end }: Chunk): unknown => {
      const envelope = { id, service, kind: 'control', timeLeft: call.timeLeft } as const;
      if (link.deliverChunk) return link.deliverChunk({ id, bytes, end });
      return link.send(notification('rpc.chunk', { id, bytes: bytes && toBase64(bytes as Uint8Array), end }), envelope);
    };
    const messageBytes = Math.min(call.limits.messageBytes, serverBytes);
    sender.run(call.upload!.file.read(), messageBytes, send).catch((error) => call.abandon(error));
  }

  end(id: number): void {
    this.get(id)?.stop();
    this.delete(id);
  }
}

/** The error for a call that needs more than a channel has. @internal */
export function cannotCarry(address: string, what: string): ServiceError {
  return new ServiceError(`${address} cannot carry ${what}; use HTTP, TCP or WebSocket`, { type: 'invalid_request' });
}
