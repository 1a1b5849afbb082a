import type { ClientChannel, OutgoingCall } from '../../channel/client-channel.js';
import type { Envelope, Inbox, Link } from '../../channel/link.js';
import { LinkChannel } from '../../channel/link-channel.js';
import type { Host, Listener, Session } from '../../channel/server-channel.js';
import type { Chunk, Request } from '../../protocol/messages.js';
import { snapshot, type Snapshot } from '../../runtime/call-context.js';

const SOON = Promise.resolve();

/** Takes the calls of callers in the server's own process. */
export class LocalListener implements Listener {
  readonly url = 'local:';
  readonly #host: Host;
  #inboxes: Set<Inbox> | undefined = new Set();

  constructor(host: Host) {
    this.#host = host;
  }

  dial(inbox: Inbox): Link {
    const inboxes = this.#inboxes;
    if (!inboxes) throw new Error('it is closed');
    inboxes.add(inbox);
    return new LocalLink(this.#host, inbox, () => inboxes.delete(inbox));
  }

  close(): void {
    const inboxes = this.#inboxes;
    this.#inboxes = undefined;
    inboxes?.forEach((inbox) => inbox.closed('it is closed'));
  }
}

/** A channel to a server in this process. */
export function localChannel(find: () => LocalListener | Promise<LocalListener>): ClientChannel {
  return new LinkChannel({
    address: 'The local server',
    local: true,
    connectTimeout: Infinity,
    dial: async (inbox) => (await find()).dial(inbox),
  });
}

/**
 * Hands over the copies that both sides have made already, in place of their text. A message that may be near a limit
 * goes as text after all, so that the limits are the wire's to the byte.
 */
class LocalLink implements Link {
  readonly serverBytes: number;
  readonly #host: Host;
  readonly #session: Session;
  readonly #onClose: () => void;
  #queue: { message: Request | string; call: Envelope & { parent?: unknown }; scope: Snapshot }[] = [];

  constructor(host: Host, inbox: Inbox, onClose: () => void) {
    this.#host = host;
    this.serverBytes = host.limits.messageBytes;
    this.#onClose = onClose;
    this.#session = host.accept({
      address: 'local',
      isGateway: true,
      send: (text) => inbox.receive(text),
      deliver(message, payload) {
        if (payload && !(payload.isWellWithin(host.limits) && payload.isWellWithin(inbox.limits))) return false;
        inbox.deliver(message);
        return true;
      },
    });
  }

  deliver(request: Request, call: OutgoingCall): boolean {
    const { data, extras, limits } = call;
    if (!data.isWellWithin(limits, extras) || !data.isWellWithin(this.#host.limits, extras)) return false;
    this.send(request, call);
    return true;
  }

  deliverChunk(params: Chunk & { id: number }): void {
    const envelope = { id: params.id, service: '', kind: 'control', timeLeft: Infinity } as const;
    this.send({ jsonrpc: '2.0', method: 'rpc.chunk', params }, envelope);
  }

  /** A handler never runs inside its caller's stack, here any more than on the wire. */
  send(message: Request | string, call: Envelope & Pick<Partial<OutgoingCall>, 'scope' | 'parent'>): void {
    if (this.#queue.push({ message, call, scope: call.scope ?? snapshot() }) === 1) void SOON.then(() => this.#flush());
  }

  close(): void {
    this.#flush();
    this.#session.close();
    this.#onClose();
  }

  #flush(): void {
    const queue = this.#queue;
    this.#queue = [];
    for (const { message, call, scope } of queue) {
      if (call.settled && call.kind !== 'notification') continue;
      // Each call runs in its own caller's context, not in that of the call which set off this flush.
      scope.runInAsyncScope(() => this.#session.deliver(message, call.parent !== undefined));
    }
  }
}
