import { ServiceError, unavailable } from '../protocol/errors.js';
import type { Limits } from '../protocol/limits.js';
import { notification } from '../protocol/messages.js';
import { markHandled } from '../runtime/tick.js';
import { CallTable, changeNotices, randomName } from './call-table.js';
import type { Fate, OutgoingCall } from './client-channel.js';
import type { ChannelDefinition, Envelope, Inbox, Link } from './link.js';
import { cannotCarry, Uploads } from './uploads.js';
import { Watchdog } from './watchdog.js';

export const CONNECT_TIMEOUT = 10_000;

const HELLO_ID = 0;
const HELLO = JSON.stringify({
  jsonrpc: '2.0', id: HELLO_ID, method: 'rpc.hello', params: { limits: true, pings: true },
});
const PROBE_ID = -1;
const PROBE = JSON.stringify({ jsonrpc: '2.0', id: PROBE_ID, method: 'rpc.health' });
/** Milliseconds for which a silent link without calls is kept, since a busy server may yet read its notifications. */
const SILENT_KEPT = 30_000;
const SHUTTING_DOWN = 'the server is shutting down';

/** A server's answer to `rpc.hello`. */
interface Greeting {
  limits?: { messageBytes?: number };
}

/** One life of a link, from the dial to the close, with the calls in flight on it. */
export class Connection extends CallTable implements Inbox {
  /** A retiring connection finishes its calls and takes no new ones. Its server is draining, or it has gone silent. */
  state: 'opening' | 'open' | 'retiring' | 'closed' = 'opening';
  /** Resolves when calls may be sent. Rejects, with nothing sent, if that time never comes. */
  readonly opened: Promise<void>;
  readonly #definition: ChannelDefinition;
  readonly #whenIdle: () => void;
  readonly #brokerKey: string | undefined;
  readonly #dialling = new AbortController();
  readonly #watchdog: Watchdog | undefined;
  #uploads: Uploads | undefined;
  #link: Link | undefined;
  #closing: Promise<void> | undefined;
  #opening!: { resolve(): void; reject(error: ServiceError): void };
  #timer: ReturnType<typeof setTimeout> | undefined;

  /** `whenIdle` runs whenever the last call leaves, and on closing. */
  constructor(definition: ChannelDefinition, limits: Limits, whenIdle: () => void) {
    super(definition.address, limits, definition.plain ?? false);
    this.#definition = definition;
    this.#whenIdle = whenIdle;
    this.#brokerKey = definition.brokered ? randomName() : undefined;
    this.repeatsSource = Boolean(definition.brokered || definition.local);
    this.#watchdog = definition.replaceable && !definition.plain ? new Watchdog({
      isOwed: () => this.calls.size > 0,
      sendProbe: () => this.#sendQuietly(PROBE, { id: PROBE_ID, service: '', kind: 'call', timeLeft: Infinity }),
      suspect: () => this.#setAside(),
    }) : undefined;
    this.opened = new Promise((resolve, reject) => (this.#opening = { resolve, reject }));
    this.#dial().catch((cause) => this.closed(cause));
  }

  get abandoned(): AbortSignal {
    return this.#dialling.signal;
  }

  get load(): number {
    return this.calls.size;
  }

  send(call: OutgoingCall): void {
    const link = this.#link as Link;
    if (call.isSubscription && (this.plain || this.#definition.answersOnly)) {
      const message = `${this.address} brings back nothing but answers, so it cannot carry a subscription`;
      return call.fail(new ServiceError(message, { type: 'invalid_request' }), 'unrun');
    }
    const { brokered, answersOnly } = this.#definition;
    if (call.upload && (this.plain || brokered || answersOnly)) {
      return call.fail(cannotCarry(this.address, 'files'), 'unrun');
    }
    if (call.upload) (this.#uploads ??= new Uploads()).start(call, link, this.serverBytes);
    this.#watchdog?.asked();
    const request = this.request(call, !this.#definition.answersOnly);
    if (this.#brokerKey && request.meta) request.meta.key = this.#brokerKey + call.id;
    const unanswered = call.kind === 'notification' || (call.kind === 'event' && this.#definition.publishes);
    let sending: unknown;
    try {
      if (!link.deliver?.(request, call)) {
        const text = this.encode(call, request);
        if (text === undefined) return;
        sending = link.send(text, call);
      }
    } catch (cause) {
      return this.#failOne(call.id, cause, 'unknown');
    }
    if (sending instanceof Promise) {
      sending.then(
        () => unanswered && this.take(call.id)?.answer(null),
        (cause) => this.#failOne(call.id, cause, 'unknown'),
      );
    } else if (unanswered) {
      this.take(call.id)?.answer(null);
    }
  }

  override receive(text: string): void {
    const wasSilent = this.#watchdog?.isSuspect;
    this.#watchdog?.heard();
    super.receive(text);
    if (wasSilent) this.released();
  }

  drop(call: OutgoingCall): void {
    if (call.kind === 'call' || call.kind === 'stream') this.#control(call, 'rpc.cancel');
    this.take(call.id);
  }

  pull(call: OutgoingCall, count: number): void {
    this.#control(call, 'rpc.pull', count);
  }

  read(call: OutgoingCall, count: number): void {
    this.#control(call, 'rpc.read', count);
  }

  undelivered(id: number, cause: unknown): void {
    this.#failOne(id, cause, 'unrun');
  }

  closed(cause: unknown = 'the connection was closed'): void {
    void this.close(this.#errorFor(cause), 'unknown');
  }

  /** Fails what is in flight with `error`, and closes the link. */
  close(error: ServiceError, fate: Fate): Promise<void> {
    if (this.state !== 'closed') {
      this.state = 'closed';
      clearTimeout(this.#timer);
      this.#watchdog?.stop();
      this.#opening.reject(error);
      if (!this.#link) this.#dialling.abort(error);
      // A notification that is still here has been written, and no answer would have told that it ran.
      for (const call of this.takeAll()) call.fail(error, call.kind === 'notification' ? 'unknown' : fate);
      this.#closing = closeQuietly(this.#link);
      this.#whenIdle();
    }
    return this.#closing ?? Promise.resolve();
  }

  protected broken(error: ServiceError, fate: Fate): void {
    // On a broker, a stray message says nothing about the other calls. Our server finds the id of any call that is too
    // large, so without one it is refusing a notification.
    const isAlone = this.#definition.brokered || (error.type === 'too_large' && fate === 'answered' && !this.plain);
    if (!isAlone) void this.close(error, fate === 'unrun' ? 'unknown' : fate);
  }

  protected override answered(id: number, fate: Fate, result?: unknown): OutgoingCall | undefined {
    if (id !== HELLO_ID) return this.take(id);
    this.serverBytes = (result as Greeting | null)?.limits?.messageBytes ?? Infinity;
    if (fate === 'unrun') this.closed(SHUTTING_DOWN);
    else this.#open();
    return undefined;
  }

  protected override take(id: number): OutgoingCall | undefined {
    this.#uploads?.end(id);
    return super.take(id);
  }

  protected override released(): void {
    if (this.calls.size > 0 || this.state === 'closed') return;
    if (this.state !== 'retiring') return this.#whenIdle();
    if (!this.#watchdog?.isSuspect) return this.closed(SHUTTING_DOWN);
    clearTimeout(this.#timer);
    this.#timer = setTimeout(() => this.closed('it went silent'), SILENT_KEPT);
    this.#timer.unref?.();
  }

  protected override notice(method: string, params?: { id?: number; count?: number }): void {
    if (method === 'rpc.read') {
      this.#uploads?.get(params?.id)?.grant(params?.count);
    } else if (method === 'rpc.draining' && this.state === 'open') {
      this.state = 'retiring';
      this.released();
    } else if (method === 'rpc.ping') {
      this.#sendQuietly(notification('rpc.pong'), { id: PROBE_ID, service: '', kind: 'control', timeLeft: Infinity });
    } else if (method === 'rpc.goodbye') {
      // The server has answered every call that it ran.
      void this.close(unavailable(this.address, SHUTTING_DOWN), 'unrun');
    }
  }

  async #dial(): Promise<void> {
    const { brokered, local, connectTimeout = CONNECT_TIMEOUT } = this.#definition;
    if (connectTimeout !== Infinity) {
      this.#timer = setTimeout(() => this.closed(`no connection after ${connectTimeout} ms`), connectTimeout);
      this.#timer.unref?.();
    }
    const link = await this.#definition.dial(this);
    if (this.state === 'closed') return closeQuietly(link);
    this.#link = link;
    this.serverBytes = link.serverBytes ?? Infinity;
    // Calls wait for the answer to a greeting: a proxy or a closing server may accept a connection and then drop it,
    // and only a call that was never written is known not to have run.
    if (this.plain || brokered || local) this.#open();
    else await link.send(HELLO, { id: HELLO_ID, service: '', kind: 'call', timeLeft: connectTimeout });
  }

  #open(): void {
    if (this.state !== 'opening') return;
    this.state = 'open';
    clearTimeout(this.#timer);
    changeNotices.count++;
    this.#opening.resolve();
  }

  #control({ id, service, timeLeft }: OutgoingCall, method: string, count?: number): void {
    if (this.plain || this.#definition.answersOnly) return;
    const text = notification(method, { id, key: this.#brokerKey && this.#brokerKey + id, count });
    // If this is lost, the call's deadline still ends it.
    this.#sendQuietly(text, { id, service, kind: 'control', timeLeft });
  }

  #sendQuietly(text: string, envelope: Envelope): void {
    markHandled((async () => this.#link?.send(text, envelope))());
  }

  /** New calls take a new link. Those on this one may yet be answered, so they stay. */
  #setAside(): void {
    if (this.state === 'closed') return;
    this.state = 'retiring';
    for (const call of this.calls.all()) call.hedge(() => this.#watchdog!.isSuspect);
    this.released();
  }

  #failOne(id: number, cause: unknown, fate: Fate): void {
    this.take(id)?.fail(this.#errorFor(cause), fate);
  }

  #errorFor(cause: unknown): ServiceError {
    return cause instanceof ServiceError ? cause : unavailable(this.address, cause);
  }
}

async function closeQuietly(link: Link | undefined): Promise<void> {
  try {
    await link?.close();
  } catch {
    // A link that fails to close is broken already, and its calls have been told.
  }
}
