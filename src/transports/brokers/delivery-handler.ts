import { setMaxListeners } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { OTHER_EVENTS } from '../../channel/publisher.js';
import type { Host, Peer } from '../../channel/server-channel.js';
import { reasonOf, retryAfterOf, ServiceError } from '../../protocol/errors.js';
import type { Request, Response, WireError } from '../../protocol/messages.js';
import { escaped, headOf, textOf } from './body.js';
import { ATTEMPTS, REASON } from './dead-letters.js';
import type { Settings } from './settings.js';
import { readEvent, type StoredEvent } from './stored-event.js';

/** One delivery of an event. It is ended in exactly one of the three ways. */
export interface Delivery {
  readonly body: Uint8Array | string;
  /** 1 the first time. A delivery to an instance that was lost counts too. */
  readonly attempt: number;
  /** The broker cannot deliver it again. */
  readonly isLast?: boolean;
  /**
   * An id for an event whose body has none, which every later delivery gets too. Gives nothing if the event had to be
   * queued again to get one; this delivery has then ended.
   */
  identify(): string | Promise<string | undefined>;
  acknowledge(): unknown;
  /** Has it delivered again after `delay` milliseconds. */
  retry(delay: number): unknown;
  /** Copies it to the dead letters with these headers, and acknowledges it once the copy is confirmed. */
  deadLetter(headers: Record<string, string>): unknown;
}

/** The errors that another attempt cannot mend, unless they came from a call that the handler made. */
const HOPELESS = new Set(['parse_error', 'invalid_request', 'invalid_params', 'unknown_signal', 'too_large']);
/** Deliveries beyond `attempts`, for those lost with an instance. An event that kills its consumer stops there. */
const SPARE_DELIVERIES = 3;
const LONGEST_BACKOFF = 15 * 60_000;
const OVERLOAD_PAUSE = 100;
const LONGEST_HOLD = 60_000;
const LONGEST_REASON = 700;
/** A larger event reaches the server as text, so that it counts towards the memory budget. */
const SMALL_EVENT = 16 * 1024;

/** Brings a broker's messages to the server, and decides what becomes of each event. */
export class DeliveryHandler {
  readonly #closing = new AbortController();
  #unsettled = 0;
  #allSettled: Promise<void> | undefined;
  #onSettled: (() => void) | undefined;

  /** An event that a rate limit puts off for up to `longestHold` milliseconds waits here, and uses no attempt. */
  constructor(readonly host: Host, private readonly settings: Settings, private readonly longestHold = LONGEST_HOLD) {
    setMaxListeners(0, this.closed);
  }

  /** Fires when the server has aborted what was still running. */
  get closed(): AbortSignal {
    return this.#closing.signal;
  }

  get isDraining(): boolean {
    return this.host.status === 'draining';
  }

  /** Runs a JSON-RPC message in a session of its own. `done` runs once it has been handled. */
  request(body: Uint8Array | string, peer: Peer, done: () => void = ignore): void {
    const session = this.host.accept(peer);
    try {
      session.receive(textOf(body, this.host.limits));
    } catch (error) {
      session.refuse(error as ServiceError, headOf(body));
    }
    session.finish('handled', done);
  }

  /**
   * Runs a request from a queue. Resolves to false if it should go back there, for another instance: this one is
   * closing, and its caller has been told nothing.
   */
  async queuedRequest(body: Uint8Array | string, peer: Peer): Promise<boolean> {
    if (this.isDraining) return false;
    let isAnswered = false;
    const send = (text: string): void => {
      isAnswered = true;
      peer.send(text);
    };
    await new Promise<void>((done) => this.request(body, { ...peer, send }, done));
    return isAnswered || !this.closed.aborted;
  }

  /** Stands in for `Peer.send` when a message names nowhere to reply to. */
  readonly unheard = (text: string): void => {
    const { error } = JSON.parse(text) as Response;
    if (error) this.host.report(new Error(`A message from ${this.settings.address} failed: ${error.message}`));
  };

  /** Runs an event in `service`, or else in each hosted service that subscribes to it, and ends its delivery. */
  async event(delivery: Delivery, service?: string): Promise<unknown> {
    const { attempts, backoff, eventField } = this.settings;
    const { attempt } = delivery;
    let stored: StoredEvent;
    try {
      stored = readEvent(delivery.body, eventField, this.host.limits);
    } catch (error) {
      return this.#deadLetter(delivery, `A message for ${service ?? 'this server'}`, error as ServiceError);
    }
    stored.id ??= await delivery.identify();
    if (stored.id === undefined) return undefined;
    const giveUp = (type: string, message: string) => {
      const label = `The event ${JSON.stringify(stored.event.slice(0, 200))} for ${service ?? 'this server'}`;
      return this.#deadLetter(delivery, label, { type, message });
    };
    if (attempt > attempts + SPARE_DELIVERIES) {
      const message = `It was delivered ${attempt - 1} times, and its consumers were lost before they ended it`;
      return giveUp('unavailable', message);
    }
    const takers = service === undefined ? this.#subscribers(stored.event) : [service];
    if (takers.length === 0) return giveUp('unknown_signal', 'No service subscribes to it');

    const runs = takers.map((taker) => (
      this.#run(delivery, takers.length > 1 ? this.#reread(delivery, stored) : stored, taker)));
    const error = runs.length === 1 ? await runs[0] : (await Promise.all(runs)).find(Boolean);
    if (!error) return delivery.acknowledge();
    const { type = 'error', origin = 'rpc.event', unrun } = error.data ?? {};
    if (!delivery.isLast && (this.closed.aborted || (unrun && this.isDraining))) return delivery.retry(0);
    const ownOrigins = takers.flatMap((taker) => [`${taker}.${stored.event}`, `${taker}.${OTHER_EVENTS}`]);
    const isOwn = origin === 'rpc.event' || ownOrigins.includes(origin);
    const isFinal = delivery.isLast || attempt >= attempts || (isOwn && HOPELESS.has(type));
    if (isFinal) return giveUp(type, error.message);
    return delivery.retry(retryDelay(backoff * 2 ** (attempt - 1), error));
  }

  /**
   * Keeps the connection open for the handling of a message. Never rejects: a message that could not be ended is
   * delivered again. That is worth a report only while the connection `isUp`.
   */
  track(handling: Promise<unknown>, isUp: () => boolean = () => true): Promise<void> {
    this.#unsettled++;
    return handling.then(this.#settled, (cause) => {
      const message = `A message could not be settled with ${this.settings.address}, and will come again`;
      if (isUp()) this.host.report(new Error(`${message}: ${reasonOf(cause)}`, { cause }));
      this.#settled();
    });
  }

  /** Resolves when every tracked message has been ended. */
  async close(): Promise<void> {
    this.#closing.abort();
    if (this.#unsettled > 0) await (this.#allSettled ??= new Promise((resolve) => (this.#onSettled = resolve)));
  }

  readonly #settled = (): void => {
    if (--this.#unsettled === 0) this.#onSettled?.();
  };

  #subscribers(event: string): string[] {
    return this.host.services
      .filter(({ events }) => events.includes(event) || events.includes(OTHER_EVENTS))
      .map(({ name }) => name);
  }

  #run(delivery: Delivery, stored: StoredEvent, service: string): Promise<WireError | undefined> {
    const { source, trace, values } = stored.meta ?? {};
    const params = { service, name: stored.event, data: stored.data, id: stored.id, time: stored.time };
    const request: Request = { jsonrpc: '2.0', id: 1, method: 'rpc.event', params, meta: { source, trace, values } };
    return new Promise((resolve) => {
      const send = (answer: string): void => {
        const { error } = JSON.parse(answer) as Response;
        const hold = error && this.#holdFor(error);
        if (!hold) return resolve(error);
        const again = () => this.#run(delivery, this.#reread(delivery, stored), service);
        resolve(sleep(hold, undefined, { signal: this.closed, ref: false }).then(again, () => error));
      };
      const { address } = this.settings;
      const redelivered = delivery.attempt > 1;
      const session = this.host.accept({ send, address, answers: 'single', redelivered, readsUnhandled: true });
      session.deliver(delivery.body.length > SMALL_EVENT ? JSON.stringify(request) : request, false);
      session.finish('handled', ignore);
    });
  }

  /** The milliseconds for which an event that found no room waits here, so that it does not use up its attempts. */
  #holdFor(error: WireError): number | undefined {
    const { type, unrun, unhandled } = error.data ?? {};
    if (type !== 'overloaded') return undefined;
    if (unrun) return OVERLOAD_PAUSE;
    const wait = Math.max(waitAskedBy(error) ?? Infinity, OVERLOAD_PAUSE);
    return unhandled && wait <= this.longestHold ? wait : undefined;
  }

  /** Each run gets data of its own, since middleware or a handler may change it. */
  #reread({ body }: Delivery, { id }: StoredEvent): StoredEvent {
    return { ...readEvent(body, this.settings.eventField, this.host.limits), id };
  }

  async #deadLetter(delivery: Delivery, label: string, { type, message }: { type: string; message: string }) {
    // Printable ASCII is what the headers of every broker can hold.
    const reason = `${type}: ${message}`.slice(0, LONGEST_REASON).replace(/[^ -~]/g, escaped).slice(0, LONGEST_REASON);
    await delivery.deadLetter({ [REASON]: reason, [ATTEMPTS]: String(delivery.attempt) });
    this.host.report(new ServiceError(`${label} was dead-lettered: ${message}`, { type }));
  }
}

function waitAskedBy({ data }: WireError): number | undefined {
  return retryAfterOf({ data: data?.details });
}

/** It doubles until it covers the error's `retryAfter`. RabbitMQ needs a queue for each delay, so they must be few. */
function retryDelay(backoff: number, error: WireError): number {
  const doublings = Math.max(Math.ceil(Math.log2((waitAskedBy(error) ?? 0) / backoff)), 0);
  return Math.min(backoff * 2 ** doublings, LONGEST_BACKOFF);
}

function ignore(): void {}
