import { Account, type MemoryBudget } from '../../channel/memory-budget.js';
import type { Peer, Session } from '../../channel/server-channel.js';
import { ServiceError, shuttingDown } from '../../protocol/errors.js';
import { tooLarge } from '../../protocol/limits.js';
import { type Id, isRecord, notification, type Request, type RequestMeta, sniffId } from '../../protocol/messages.js';
import { isOverlongBatch } from '../../protocol/nesting.js';
import { isBatchText, parseMessage } from '../../protocol/parse.js';
import { snapshot, type Snapshot } from '../../runtime/call-context.js';
import { brokenOff } from '../../runtime/files.js';
import { IdTable } from '../../runtime/id-table.js';
import type { Source } from '../../runtime/middleware.js';
import type { Exposure } from '../access/exposure.js';
import type { CallerClock } from '../load/caller-clocks.js';
import type { Settings } from '../settings.js';
import type { Dispatcher } from './dispatcher.js';
import { Invocation } from './invocation.js';
import { isAnswered, route } from './jayson-router.js';
import type { ListenerHost } from './listener-host.js';
import { BatchReply, Reply } from './reply.js';

const NOTIFICATION_START = '{"jsonrpc":"2.0","method":';

let lastId = 0;

/** One peer's requests: reads them, starts their calls, and keeps those that are running. */
export class ServerSession implements Session {
  readonly id = ++lastId;
  greeted = false;
  answersPings = false;
  readonly account: Account;
  /** For a lasting connection. If its peer is in this process, its messages come in some caller's context. */
  readonly scope: Snapshot | undefined;
  /** The size of the request being read. In a batch, each has its share. */
  requestBytes = 0;
  isInBatch = false;
  /** Lets the response's headers go, if they were held back until the whole batch had been read. */
  declare releaseHeaders?: () => void;
  readonly dispatcher: Dispatcher;
  readonly settings: Settings;
  readonly #host: ListenerHost;
  readonly #reply: Reply;
  readonly #running = new IdTable<Invocation>();
  /** The source that the peer last claimed, and what calls see of it. */
  #claim: unknown;
  #source: Source;
  #clock: CallerClock | undefined;
  #unanswered = 0;
  #key: string | undefined;
  #isNested = false;
  /** The message being read came while the listener was draining. */
  #isLate = false;
  #isClosed = false;
  #finishing: { until: 'answered' | 'handled'; done(): void } | undefined;

  constructor(readonly peer: Peer, host: ListenerHost) {
    this.dispatcher = host.dispatcher;
    this.settings = host.dispatcher.settings;
    this.#source = { address: peer.address };
    this.#host = host;
    this.account = peer.account ?? new Account(peer);
    this.scope = peer.answers || peer.deliver ? undefined : snapshot();
    this.#reply = new Reply(this);
    if (peer.heartbeat && !peer.answers) host.lasting.add(this);
    if (peer.deliver) host.audience.add(this);
  }

  receive(text: string): void {
    if (this.#isClosed) return;
    // A batch is judged as one, even if a call in it starts the draining.
    this.#isLate = this.#host.isDraining;
    const { limits } = this.settings;
    const isBatch = isBatchText(text);
    if (isBatch && isOverlongBatch(text, limits.batchCalls)) return this.refuse(tooLarge('batchCalls', limits));
    let message: unknown;
    try {
      // Around the data stand the request and a `params` array, or `rpc.event`'s params.
      message = parseMessage(text, limits, isBatch ? 3 : 2);
    } catch (error) {
      return this.refuse(error as ServiceError, text);
    }
    this.requestBytes = Math.ceil(text.length / (Array.isArray(message) ? message.length || 1 : 1));
    this.isInBatch = Array.isArray(message);
    if (Array.isArray(message)) this.#receiveBatch(message);
    else route(message, this, this.#reply);
  }

  deliver(request: Request | string, nested: boolean): void {
    this.#isNested = nested;
    this.requestBytes = 0;
    this.#isLate = this.#host.isDraining;
    if (typeof request === 'string') this.receive(request);
    else if (request.method === 'rpc.chunk') this.control(request, this.#reply);
    else if (!this.#isClosed) this.call(request, this.#reply);
  }

  refuse(error: ServiceError, head = ''): void {
    const id = error.type === 'too_large' ? sniffId(head) : null;
    // Our client puts the id first, so this is a notification. An error without an id would fail all its calls.
    const isNotification = id === null && head.startsWith(NOTIFICATION_START) && (this.greeted || this.peer.deliver);
    if (isNotification) this.settings.report(error);
    else this.#reply.refusal(error, id);
  }

  finish(until: 'answered' | 'handled', done: () => void): void {
    this.#finishing = { until, done };
    this.#finishIfDone();
  }

  close(): void {
    this.#isClosed = true;
    this.#host.audience.delete(this);
    this.#host.lasting.delete(this);
    // Nobody was waiting for a notification, so it runs on.
    if (this.#unanswered === 0) return;
    for (const each of this.#running.all()) {
      if (each.outlivesCaller) each.files?.end(brokenOff());
      else if (each.id !== undefined) each.cancel();
    }
  }

  /** Tells the peer some news of the server. */
  announce(method: string): void {
    this.peer.send(notification(method));
  }

  get exposure(): Exposure | undefined {
    return this.#host.exposure;
  }

  get budget(): MemoryBudget {
    return this.dispatcher.budget;
  }

  get isDraining(): boolean {
    return this.#host.isDraining;
  }

  beat(): void {
    for (const invocation of this.#running.all()) if (invocation.isSubscription) invocation.push.beat();
    this.peer.heartbeat?.();
  }

  drain(): void {
    for (const invocation of this.#running.all()) invocation.drain();
  }

  abortAll(reason: ServiceError): void {
    for (const invocation of this.#running.all()) invocation.abort(reason);
  }

  call(request: Request, reply: Reply): void {
    const key = request.meta?.key;
    if (typeof key === 'string') this.#key ??= key;
    const invocation = new Invocation(request, this, reply);
    // Our client stops sending once it hears of the draining, and cannot be told to send a notification again.
    const isExpected = this.#isNested || (this.greeted && request.id === undefined);
    this.dispatcher.dispatch(invocation, request.params, this.#isLate && !isExpected);
  }

  /** Who makes a call. A claim holds for the later calls too. Only a gateway may say whose call it forwards. */
  sourceOf({ source, forwardedFor }: RequestMeta): Source {
    if (source !== this.#claim && isRecord(source)) {
      this.#claim = source;
      this.#clock = undefined;
      this.#source = claimedSource(source, this.peer.address);
    }
    const isForwarded = typeof forwardedFor === 'string' && this.peer.isGateway;
    // A source that the peer claimed is frozen and shared. Any other is a copy, so that what is written to it stays
    // with one call.
    if (isForwarded) return { ...this.#source, address: forwardedFor };
    return this.#claim ? this.#source : { ...this.#source };
  }

  /** When a call that has just arrived times out, on the `now()` clock. */
  deadlineOf({ id, method, asked, arrived }: Invocation): number {
    const { expires = Infinity } = this.peer;
    // An emitter's timeout is for sending the event, not for handling it.
    const timeout = id === undefined && method === 'rpc.event' ? undefined : asked.timeout;
    // Nobody waits for a notification, so its time starts when it arrives.
    const delay = id === undefined ? 0 : this.#delayOf(asked, arrived);
    if (timeout === null) return expires;
    return Math.min(arrived + (typeof timeout === 'number' ? timeout - delay : this.settings.timeout), expires);
  }

  hello({ id, params }: Request, reply: Reply): void {
    if (id === undefined) return;
    if (this.#host.isDraining) return reply.refusal(shuttingDown(), id, true);
    this.greeted = true;
    this.answersPings = isRecord(params) && params.pings === true;
    if (!this.peer.answers) this.#host.audience.add(this);
    const { messageBytes } = this.settings.limits;
    acknowledge(id, reply, isRecord(params) && params.limits === true ? { limits: { messageBytes } } : null);
  }

  control({ id, method, params }: Request, reply: Reply): void {
    const { id: target, key, count } = isRecord(params) ? params : ({} as Record<string, unknown>);
    const session = typeof key === 'string' ? this.#host.keyed.get(key) : this;
    const invocation = session && target !== undefined ? session.#running.get(target) : undefined;
    if (method === 'rpc.cancel') invocation?.cancel();
    else if (method === 'rpc.read') invocation?.files?.download.grant(count);
    else if (method === 'rpc.chunk') invocation?.files?.receive(params as Record<string, unknown>);
    else if (typeof count === 'number' && count > 0) invocation?.pushes?.pull(count);
    if (id !== undefined) acknowledge(id, reply);
  }

  hold(invocation: Invocation): void {
    this.#running.add(invocation);
    if (invocation.isSubscription) this.#host.startHeartbeat();
    if (invocation.id !== undefined) this.#unanswered++;
    if (this.#running.size > 1) return;
    this.#host.busy.add(this);
    if (this.#key) this.#host.keyed.set(this.#key, this);
  }

  release(invocation: Invocation): void {
    const host = this.#host;
    this.#running.delete(invocation);
    if (invocation.id !== undefined) this.#unanswered--;
    if (this.#running.size === 0) {
      if (this.#key && host.keyed.get(this.#key) === this) host.keyed.delete(this.#key);
      host.busy.delete(this);
      host.rested();
    }
    if (this.#finishing) this.#finishIfDone();
  }

  /** The milliseconds that a call was held up before `arrived`: in a queue, in a socket, or behind other work. */
  #delayOf({ sent }: RequestMeta, arrived: number): number {
    const { waited = 0, receivedAt = arrived } = this.peer;
    const { instance } = this.#source;
    const seen = waited + arrived - receivedAt;
    if (!Number.isFinite(sent) || instance === undefined) return seen;
    return Math.max(seen, (this.#clock ??= this.dispatcher.clocks.of(instance)).delayOf(sent!, arrived));
  }

  #receiveBatch(messages: unknown[]): void {
    const { limits } = this.settings;
    if (messages.length > limits.batchCalls) return this.refuse(tooLarge('batchCalls', limits));
    if (messages.length === 0) {
      return this.refuse(new ServiceError('Invalid request: the batch is empty', { type: 'invalid_request' }));
    }
    const batch = this.peer.answers === 'separate' ? undefined : new BatchReply(this);
    for (const message of messages) {
      if (batch && isAnswered(message)) batch.expect();
      route(message, this, batch ?? this.#reply);
    }
    batch?.seal();
    this.releaseHeaders?.();
  }

  #finishIfDone(): void {
    const { until, done } = this.#finishing!;
    if (until === 'answered' ? this.#unanswered > 0 : this.#running.size > 0) return;
    this.#finishing = undefined;
    this.close();
    done();
  }
}

function acknowledge(id: Id, reply: Reply, result: unknown = null): void {
  try {
    reply.result(id, result);
  } catch (error) {
    reply.refusal(error as ServiceError, id);
  }
}

function claimedSource({ name, pid, instance }: Record<string, unknown>, address: string | undefined): Source {
  return Object.freeze({
    name: typeof name === 'string' ? name : undefined,
    pid: typeof pid === 'number' ? pid : undefined,
    instance: typeof instance === 'string' ? instance : undefined,
    address,
  });
}
