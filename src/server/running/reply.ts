import { TINY } from '../../channel/memory-budget.js';
import type { Peer } from '../../channel/server-channel.js';
import { reasonOf, ServiceError } from '../../protocol/errors.js';
import { byteLength, exceedsBytes, type Limits, tooLarge } from '../../protocol/limits.js';
import { type Chunk, type Id, notification, type Push, refusal, toWireError } from '../../protocol/messages.js';
import { Payload, toBase64 } from '../../protocol/payload.js';
import { weightIfPlain } from '../../protocol/plain-data.js';
import type { RecentMedian } from '../../runtime/recent-median.js';
import type { FailureNotes } from './failure.js';
import type { ServerSession } from './session.js';

/** Writes answers and pushes to a peer. A value that cannot be sent throws, and nothing is written. */
export class Reply {
  protected readonly peer: Peer;
  protected readonly limits: Limits;

  constructor(private readonly session: ServerSession) {
    this.peer = session.peer;
    this.limits = session.settings.limits;
  }

  /** `sizes` learns how large the answer is, even if there is no room for it. */
  result(id: Id, result: unknown, sizes?: RecentMedian): void {
    let weight = this.peer.deliver ? NaN : this.#weightIfPlain(result);
    if (Number.isNaN(weight)) {
      const payload = this.copy(result, 'result');
      if (this.peer.deliver?.({ jsonrpc: '2.0', id, result: payload.value ?? null }, payload)) return;
      ({ value: result, weight } = payload);
    }
    if (sizes && (weight > TINY || sizes.value > TINY)) sizes.add(weight);
    if (this.peer.unsent) this.session.budget.checkAnswer(this.session.account, weight);
    const idText = Number.isInteger(id) ? id : JSON.stringify(id);
    this.answer(this.#checked(`{"jsonrpc":"2.0","id":${idText},"result":${JSON.stringify(result ?? null)}}`));
  }

  error(id: Id, error: ServiceError, origin: string, { unrun, unhandled, stack }: FailureNotes): void {
    const wire = toWireError(error, origin.slice(0, 200), unrun);
    wire.data!.unhandled = unhandled;
    wire.data!.stack = stack;
    wire.data!.details = this.copy(error.data, "error's data").value;
    const message = { jsonrpc: '2.0', id, error: wire };
    // The news that an answer is too large goes out whatever the limit.
    if (error.type === 'too_large' && error.origin === undefined) return this.refuse(JSON.stringify(message));
    const text = this.#checked(JSON.stringify(message));
    const cause = error.type === 'internal' ? error.cause : undefined;
    if (cause === undefined || !this.peer.deliver?.({ ...message, error: { ...wire, cause } })) this.answer(text);
  }

  /** Answers a message that never became a call. */
  refusal(error: ServiceError, id: Id, unrun?: true): void {
    this.refuse(refusal(error, id, unrun));
  }

  push(id: Id, method: Push, payload: Payload, cursor?: string): void {
    const message = { jsonrpc: '2.0', method, params: { id, value: payload.value ?? null, cursor } };
    if (this.peer.deliver?.(message, payload)) return;
    this.peer.send(this.#checked(JSON.stringify(message)));
    if (this.peer.unsent && payload.weight > TINY) this.session.budget.watch(this.session.account);
  }

  /** Sends a message about a file. Its bytes are base64, except in-process. */
  notify(method: string, params: Chunk & Record<string, unknown>): void {
    if (this.peer.deliver?.({ jsonrpc: '2.0', method, params })) return;
    this.peer.send(notification(method, { ...params, bytes: params.bytes && toBase64(params.bytes as Uint8Array) }));
  }

  /** A value as it will be sent. `what` names it in the error if it cannot be. */
  copy(value: unknown, what: string): Payload {
    try {
      return new Payload(value, this.limits);
    } catch (cause) {
      if (cause instanceof ServiceError && cause.type === 'too_large') throw cause;
      throw new TypeError(`The ${what} cannot be sent as JSON: ${reasonOf(cause)}`, { cause });
    }
  }

  protected answer(text: string): void {
    this.peer.send(text);
  }

  protected refuse(text: string): void {
    this.peer.send(text);
  }

  protected checkSize(exceeds: (max: number) => boolean): void {
    const { maxBytes } = this.peer;
    if (exceeds(this.limits.messageBytes)) throw tooLarge('messageBytes', this.limits);
    if (maxBytes === undefined || !exceeds(maxBytes)) return;
    const data = { limit: 'channel', max: maxBytes };
    throw new ServiceError(`The answer is over this channel's limit of ${maxBytes} bytes`, { type: 'too_large', data });
  }

  /** If a getter throws, the copy says why. */
  #weightIfPlain(value: unknown): number {
    try {
      return weightIfPlain(value, this.limits.depth);
    } catch {
      return NaN;
    }
  }

  #checked(text: string): string {
    this.checkSize((max) => exceedsBytes(text, max));
    return text;
  }
}

/** Gathers a batch's answers into one array. The size limit is for the whole, so late answers may not fit. */
export class BatchReply extends Reply {
  readonly #texts: string[] = [];
  #bytes = 1;
  #expected = 0;
  #isSealed = false;

  /** One more answer is to come. */
  expect(): void {
    this.#expected++;
  }

  /** Every member of the batch has been seen. */
  seal(): void {
    this.#isSealed = true;
    this.#sendIfWhole();
  }

  protected override answer(text: string): void {
    const bytes = this.#bytes + byteLength(text) + 1;
    this.checkSize((max) => bytes > max);
    this.#bytes = bytes;
    this.refuse(text);
  }

  protected override refuse(text: string): void {
    this.#texts.push(text);
    this.#sendIfWhole();
  }

  #sendIfWhole(): void {
    const { length } = this.#texts;
    if (this.#isSealed && length > 0 && length === this.#expected) this.peer.send(`[${this.#texts.join(',')}]`);
  }
}
