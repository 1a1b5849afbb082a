import { setImmediate as nextTurn } from 'node:timers/promises';
import type { ConsumerInfo } from '@nats-io/jetstream';
import { millis, type Msg, nanos, type PermissionViolationError, type Subscription } from '@nats-io/transport-node';
import { IdTable } from '../../runtime/id-table.js';
import { pause, waitAtMost } from '../../runtime/tick.js';
import { keepPulling } from '../brokers/pulling.js';
import type { Connection } from './connection.js';
import { isPassing, NO_RESPONDERS, Outage } from './outages.js';

const PULL_TIME = 10_000;
const HEARTBEAT = 1000;
const MISSED_HEARTBEATS = 3;
const FIRST_PAUSE = 250;
const LONGEST_PAUSE = 2000;
/** Milliseconds for which a server that starts waits for JetStream. It then goes on without. */
const START_PATIENCE = 5000;
/** Failures in a row that a change of leader may cause. They are not worth a report. */
const USUAL_FAILURES = 2;
const [STILL_THERE, EXPIRED] = [100, 408];
const WORKING = '+WPI';

/** Who a subscription works for. */
export interface Subscriber {
  /** Must not reject. */
  take(message: Msg): Promise<void>;
  /** It gets no events, for this cause. Called for each attempt. */
  failing(cause: unknown): void;
  recovered(): void;
}

/** The pull that is under way. */
interface Pull {
  subject: string;
  reply: string;
  left: number;
  silence: NodeJS.Timeout;
  end(cause?: unknown): void;
}

/**
 * Pulls from one durable consumer, and outlasts JetStream's outages on the same connection, so that calls go on. It
 * asks by the wire protocol, because the library's `fetch` stalls on a refusal and does not say why.
 */
export class DurableSubscription {
  /** As it was last seen. Undefined until it has been declared. */
  consumer: ConsumerInfo | undefined;
  /** Rejects if JetStream refuses the consumer. If it is only down, that is reported and waited out. */
  readonly started: Promise<void>;
  readonly #stopping = new AbortController();
  readonly #inbox: string;
  #subscription: Subscription | undefined;
  #pull: Pull | undefined;
  #onHandling: ((handling: Promise<void>) => void) | undefined;
  readonly #inHand = new IdTable<{ id: number; message: Msg }>();
  #renewing: NodeJS.Timeout | undefined;
  #deliveries = 0;
  #pulls = 0;
  #failures = 0;

  constructor(
    private readonly connection: Connection,
    private readonly name: string,
    private readonly subject: string,
    private readonly subscriber: Subscriber,
  ) {
    this.#inbox = connection.newInbox();
    this.started = this.#start();
  }

  async #start(): Promise<void> {
    let cause: unknown = new Outage('JetStream does not answer');
    let isWaiting = true;
    await waitAtMost(START_PATIENCE, (async () => {
      while (isWaiting && !this.consumer) {
        await this.#declare().catch((error) => (isPassing(cause = error) ? pause(FIRST_PAUSE) : Promise.reject(error)));
      }
    })());
    isWaiting = false;
    if (!this.consumer) this.subscriber.failing(cause);
    this.connection.onDenied.add(this.#denied);
    void keepPulling(this.connection.settings.prefetch, this.#stopping.signal, (room, started) => {
      this.#onHandling = started;
      return this.#ask(room).catch((error) => this.#recover(error));
    });
  }

  async stop(): Promise<void> {
    this.#stopping.abort();
    this.connection.onDenied.delete(this.#denied);
    this.#pull?.end();
    // What is on its way is still taken, and so handed back at once. Otherwise it would wait out its lease.
    await this.#subscription?.drain().catch(() => {});
  }

  async #declare(): Promise<ConsumerInfo> {
    return (this.consumer = await (await this.connection.streams()).consumer(this.name, this.subject));
  }

  async #ask(room: number): Promise<void> {
    const { nats } = this.connection;
    // After a failure it may be gone, or have other limits.
    const consumer = this.consumer && this.#failures === 0 ? this.consumer : await this.#declare();
    if (this.#stopping.signal.aborted) return;
    if (this.#subscription?.isClosed() !== false) {
      this.#subscription = nats.subscribe(`${this.#inbox}.*`, {
        callback: (error, message) => (error ? this.#pull?.end(error) : this.#receive(message)),
      });
    }
    const { max_batch: largest, max_expires: longest } = consumer.config;
    const batch = Math.min(room, largest || Infinity);
    const expires = Math.min(PULL_TIME, longest ? millis(longest) : Infinity);
    const heartbeat = Math.min(HEARTBEAT, Math.floor(expires / 2));
    const subject = `$JS.API.CONSUMER.MSG.NEXT.${consumer.stream_name}.${this.name}`;
    const reply = `${this.#inbox}.${++this.#pulls}`;
    const terms = { batch, expires: nanos(expires), idle_heartbeat: nanos(heartbeat) };
    nats.publish(subject, JSON.stringify(terms), { reply });
    await new Promise<void>((resolve, reject) => {
      const end = (cause?: unknown): void => {
        clearTimeout(silence);
        this.#pull = undefined;
        if (cause) reject(cause);
        else resolve();
      };
      const silence = setTimeout(() => end(new Outage('JetStream has fallen silent')), HEARTBEAT * MISSED_HEARTBEATS);
      this.#pull = { subject, reply, left: batch, silence: silence.unref(), end };
    });
    // Quick handlers end meanwhile, which makes the next pull a large one.
    await nextTurn();
  }

  #receive(message: Msg): void {
    const pull = this.#pull;
    // An event has a subject to acknowledge it on, and news of a pull has none.
    const status = message.reply ? undefined : message.headers?.code ?? STILL_THERE;
    if (status === undefined) this.#onHandling!(this.#hold(message));
    if (!pull || (status !== undefined && message.subject !== pull.reply)) return;
    if (status && status !== STILL_THERE && status !== EXPIRED) return pull.end(pullFailure(status, message));
    this.#failures = 0;
    this.subscriber.recovered();
    if (status === EXPIRED || (status === undefined && --pull.left === 0)) pull.end();
    else pull.silence.refresh();
  }

  /** Renews its lease while it is in hand. Two renewals in a row may fail before it is lost to another instance. */
  async #hold(message: Msg): Promise<void> {
    this.#renewing ??= setInterval(() => this.#renew(), millis(this.consumer!.config.ack_wait!) / 3).unref();
    const held = { id: ++this.#deliveries, message };
    this.#inHand.add(held);
    await this.subscriber.take(message);
    this.#inHand.delete(held);
  }

  #renew(): void {
    if (this.#inHand.size > 0 && !this.connection.nats.isClosed()) {
      for (const { message } of this.#inHand.all()) message.respond(WORKING);
    } else {
      clearInterval(this.#renewing);
      this.#renewing = undefined;
    }
  }

  async #recover(cause: unknown): Promise<void> {
    if (this.connection.nats.isClosed()) this.#stopping.abort();
    if (this.#stopping.signal.aborted) return;
    if (++this.#failures > USUAL_FAILURES || !isPassing(cause)) this.subscriber.failing(cause);
    await pause(Math.min(FIRST_PAUSE * this.#failures, LONGEST_PAUSE));
  }

  readonly #denied = (denial: PermissionViolationError): void => {
    if (denial.subject === this.#pull?.subject) this.#pull.end(denial);
  };
}

function pullFailure(status: number, { headers }: Msg): Error {
  const description = headers?.description || 'no responders';
  const isOutage = status === NO_RESPONDERS || /leadership change|server shutdown/i.test(description);
  return new (isOutage ? Outage : Error)(`JetStream ended a pull with ${status}: ${description}`);
}
