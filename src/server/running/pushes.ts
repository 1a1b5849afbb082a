import { LARGE } from '../../channel/memory-budget.js';
import type { Head, Id, Push } from '../../protocol/messages.js';
import type { Payload } from '../../protocol/payload.js';
import type { Invocation } from './invocation.js';
import type { Reply } from './reply.js';

/** With this many bytes unsent, a peer is behind, and only the latest update is kept for it. */
const BEHIND = 1024 * 1024;
/** Where a channel cannot tell what is unsent, this many updates go out in each `CATCH_UP`. */
const BURST = 1000;
/** Milliseconds after which a kept update is tried again. */
const CATCH_UP = 20;

/** What one call sends its caller before the answer: progress, a head, items and signs of life. */
export class Pushes {
  /** Takes the items that a stream's reader has made room for. */
  pull: (count: number) => void = () => {};
  /** Stops a stream, if the call is answered before that has ended. */
  onEnd: (() => void) | undefined;
  hasItems = false;
  #keptUpdate: Payload | undefined;
  #burst = 0;
  #timer: NodeJS.Timeout | undefined;

  constructor(private readonly invocation: Invocation, private readonly reply: Reply) {}

  /** Whether the caller asked for this kind of push, and the channel can bring it. */
  isWanted(push: Push): boolean {
    const { id, peer, asked: { updates, head, stream }, answered } = this.invocation;
    const asked = push === 'rpc.update' ? updates : push === 'rpc.head' ? head : stream;
    return Boolean(asked) && id !== undefined && peer.answers !== 'single' && !answered;
  }

  /** Like the other pushes, it throws if the value cannot be sent. */
  update(status: unknown): void {
    if (!this.isWanted('rpc.update')) return;
    this.#keptUpdate = this.reply.copy(status, 'update');
    this.#offerUpdate();
  }

  head(head: Head): void {
    if (this.isWanted('rpc.head')) this.#send('rpc.head', this.reply.copy(head, 'head'));
  }

  /** Gives a promise if the item has to wait for room. */
  item(item: unknown, cursor: string | undefined): void | Promise<void> {
    if (!this.isWanted('rpc.item')) return;
    const { invocation } = this;
    const payload = this.reply.copy(item, 'item');
    this.hasItems = true;
    if (this.#hasRoom(payload.weight)) return this.#send('rpc.item', payload, cursor);
    return invocation.session.budget.runWhen(
      () => invocation.answered || this.#hasRoom(payload.weight),
      () => invocation.answered || this.#send('rpc.item', payload, cursor),
    );
  }

  beat(): void {
    if (!this.invocation.isSubscription || !this.isWanted('rpc.beat') || this.#isBehind()) return;
    this.#send('rpc.beat', this.reply.copy(null, 'beat'));
  }

  /** The answer is about to go out, and the latest update has to come before it. */
  end(): void {
    clearTimeout(this.#timer);
    this.#sendKeptQuietly();
  }

  #offerUpdate(): void {
    const { unsent, deliver } = this.invocation.peer;
    const isCounted = !unsent && !deliver;
    if (isCounted ? this.#burst++ < BURST : !this.#isBehind()) this.#sendKept();
    if (isCounted || this.#keptUpdate) this.#timer ??= setTimeout(() => this.#catchUp(), CATCH_UP).unref();
  }

  #catchUp(): void {
    this.#timer = undefined;
    this.#burst = 0;
    if (!this.#keptUpdate) return;
    if (this.#isBehind()) this.#offerUpdate();
    else this.#sendKeptQuietly();
  }

  #isBehind(): boolean {
    const { peer, budget, account } = this.invocation.session;
    const unsent = peer.unsent?.() ?? 0;
    if (unsent > LARGE) budget.watch(account);
    return unsent >= BEHIND || !this.#hasRoom(Math.max(unsent > LARGE ? unsent : 0, this.#keptUpdate?.weight ?? 0));
  }

  #hasRoom(bytes: number): boolean {
    const { peer, budget, account } = this.invocation.session;
    return !peer.unsent || budget.mayStart(account, bytes);
  }

  #sendKept(): void {
    const update = this.#keptUpdate;
    this.#keptUpdate = undefined;
    if (update) this.#send('rpc.update', update);
  }

  /** The handler has moved on, so an update that is too large can only be reported. */
  #sendKeptQuietly(): void {
    try {
      this.#sendKept();
    } catch (error) {
      this.invocation.report(error);
    }
  }

  #send(method: Push, payload: Payload, cursor?: string): void {
    this.reply.push(this.invocation.id as Id, method, payload, cursor);
  }
}
