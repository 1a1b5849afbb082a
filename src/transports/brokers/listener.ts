import type { ClientChannel } from '../../channel/client-channel.js';
import type { Host, Listener } from '../../channel/server-channel.js';
import { reasonOf, unavailable } from '../../protocol/errors.js';
import { allEnded, waitAtMost } from '../../runtime/tick.js';
import { DeliveryHandler } from './delivery-handler.js';
import type { Settings } from './settings.js';

/** Stops taking messages. Those that were taken can still be answered and acknowledged. */
export type Stop = () => unknown;

/** One life of a server's connection to a broker. Each method declares what it needs there. */
export interface BrokerConsumer {
  /** Resolves, to the cause, when the connection or one of its consumers is gone. */
  readonly lost: Promise<unknown>;
  takeCalls(service: string): Promise<Stop>;
  /** Takes the events that are addressed to this service. */
  takeInbox(service: string): Promise<Stop>;
  /**
   * Has the broker keep this event for this service, from now on and while no instance is running. `all` are the
   * service's events, which `OTHER_EVENTS` must leave to their own subscriptions.
   */
  subscribe(service: string, event: string, all: string[]): Promise<Stop>;
  /** Sends what is still buffered, and disconnects. */
  close(): Promise<void>;
}

/** A consumer, and what it has been asked for. */
interface Life {
  consumer: BrokerConsumer;
  taken: Map<string, Stop>;
}

type Wanted = Map<string, () => Promise<Stop>>;

const FIRST_PAUSE = 100;
const LONGEST_PAUSE = 2000;
const SETTLING_TIME = 5000;
/** Milliseconds for which calls wait for the subscriptions after a reconnection. */
const EVENTS_HEAD_START = 200;

/** Keeps a consumer open, and taking the messages of whichever services are hosted. */
export class BrokerListener implements Listener {
  readonly url: string;
  readonly #deliveries: DeliveryHandler;
  #life: Life | undefined;
  #syncing: Promise<unknown> = Promise.resolve();
  #timer: NodeJS.Timeout | undefined;
  #failures = 0;
  #lastReason: string | undefined;
  #isDraining = false;

  constructor(
    private readonly host: Host,
    settings: Settings,
    readonly publisher: ClientChannel,
    private readonly open: (deliveries: DeliveryHandler) => Promise<BrokerConsumer>,
  ) {
    this.url = settings.address;
    this.#deliveries = new DeliveryHandler(host, settings);
  }

  /** Rejects if the broker cannot be used now. Only later faults are waited out. */
  async start(): Promise<this> {
    try {
      await (this.#syncing = this.#sync(true));
    } catch (cause) {
      await this.close();
      throw unavailable(this.url, cause);
    }
    this.host.onChange(() => this.#mend());
    return this;
  }

  async drain(): Promise<void> {
    this.#isDraining = true;
    clearTimeout(this.#timer);
    if (this.#life) await stopAll(this.#life);
  }

  async close(): Promise<void> {
    await waitAtMost(SETTLING_TIME, Promise.all([this.#deliveries.close(), this.drain()]));
    const life = this.#life;
    this.#life = undefined;
    await Promise.all([life?.consumer.close(), this.publisher.close()]);
  }

  #mend(): void {
    this.#syncing = this.#syncing.then(() => this.#sync(false)).then(
      () => this.#life && (this.#failures = 0),
      (cause) => this.#mendLater(cause),
    );
  }

  /** An outage is reported once, however many attempts it takes. So is each refusal by a broker that is up. */
  #mendLater(cause: unknown): void {
    if (this.#isDraining) return;
    const isNews = this.#failures === 0 || (isRefusal(cause) && reasonOf(cause) !== this.#lastReason);
    if (isNews) {
      this.#lastReason = reasonOf(cause);
      this.host.report(unavailable(this.url, cause));
    }
    const longest = Math.min(FIRST_PAUSE * 2 ** this.#failures++, LONGEST_PAUSE);
    clearTimeout(this.#timer);
    this.#timer = setTimeout(() => this.#mend(), longest * (0.5 + Math.random() / 2));
  }

  /** Events come before calls, so that whoever gets an answer from a service can count on its subscriptions. */
  async #sync(isStart: boolean): Promise<void> {
    if (this.#isDraining) return;
    const headStart = this.#life ? Infinity : EVENTS_HEAD_START;
    const life = this.#life ?? await this.#connect();
    const { events, calls } = this.#wantedOf(life.consumer);
    for (const [key, stop] of life.taken) {
      if (!events.has(key) && !calls.has(key) && life.taken.delete(key)) await stop();
    }
    const subscribing = this.#take(life, events);
    await (isStart ? subscribing : waitAtMost(headStart, subscribing.catch(() => {})));
    await allEnded([subscribing, this.#take(life, calls)]);
  }

  /** One that is refused does not hold up the others. */
  #take(life: Life, wanted: Wanted): Promise<void> {
    return allEnded([...wanted].map(async ([key, take]) => {
      if (life.taken.has(key) || this.#isOver(life)) return;
      life.taken.set(key, await take());
      if (this.#isOver(life)) await stopAll(life);
    }));
  }

  #isOver(life: Life): boolean {
    return this.#isDraining || life !== this.#life;
  }

  #wantedOf(consumer: BrokerConsumer): { events: Wanted; calls: Wanted } {
    const [events, calls]: Wanted[] = [new Map(), new Map()];
    for (const { name, events: all } of this.host.services) {
      if (all.length > 0) events.set(`${name}.inbox`, () => consumer.takeInbox(name));
      for (const event of all) events.set(`${name}.event.${event}`, () => consumer.subscribe(name, event, all));
      calls.set(`${name}.calls`, () => consumer.takeCalls(name));
    }
    return { events, calls };
  }

  async #connect(): Promise<Life> {
    const life: Life = { consumer: await this.open(this.#deliveries), taken: new Map() };
    if (this.#isDraining) await life.consumer.close();
    else this.#life = life;
    void life.consumer.lost.then((cause) => {
      if (life !== this.#life) return;
      this.#life = undefined;
      void Promise.allSettled([stopAll(life), life.consumer.close()]);
      this.#mendLater(cause ?? 'the connection was closed');
    });
    return life;
  }
}

async function stopAll({ taken }: Life): Promise<void> {
  const stops = [...taken.values()];
  taken.clear();
  await Promise.allSettled(stops.map(async (stop) => stop()));
}

/** Waiting does not mend these, so they must not hide behind the report of an outage that came first. */
function isRefusal(cause: unknown): boolean {
  return /permission|authoriz|access.?(?:denied|refused)|virtual host|certificate/i.test(reasonOf(cause));
}
