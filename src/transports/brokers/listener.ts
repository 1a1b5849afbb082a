import type { ClientChannel } from '../../channel/client-channel.js';
import type { Host, Listener } from '../../channel/server-channel.js';
import { unavailable } from '../../protocol/errors.js';
import { waitAtMost } from '../../runtime/tick.js';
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
  /** Has the broker keep this event for this service, from now on and while no instance is running. */
  subscribe(service: string, event: string): Promise<Stop | undefined>;
  /** Sends what is still buffered, and disconnects. */
  close(): Promise<void>;
}

/** A consumer, and what it has been asked for. */
interface Life {
  consumer: BrokerConsumer;
  taken: Map<string, Stop | undefined>;
}

const FIRST_PAUSE = 100;
const LONGEST_PAUSE = 2000;
const SETTLING_TIME = 5000;

/** Keeps a consumer open, and taking the messages of whichever services are hosted. */
export class BrokerListener implements Listener {
  readonly url: string;
  readonly #deliveries: DeliveryHandler;
  #life: Life | undefined;
  #syncing: Promise<unknown> = Promise.resolve();
  #timer: NodeJS.Timeout | undefined;
  #failures = 0;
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
      await (this.#syncing = this.#sync());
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
    this.#syncing = this.#syncing.then(() => this.#sync()).then(
      () => this.#life && (this.#failures = 0),
      (cause) => this.#mendLater(cause),
    );
  }

  /** An outage is reported once, however many attempts it takes. */
  #mendLater(cause: unknown): void {
    if (this.#isDraining) return;
    if (this.#failures === 0) this.host.report(unavailable(this.url, cause));
    const longest = Math.min(FIRST_PAUSE * 2 ** this.#failures++, LONGEST_PAUSE);
    clearTimeout(this.#timer);
    this.#timer = setTimeout(() => this.#mend(), longest * (0.5 + Math.random() / 2));
  }

  async #sync(): Promise<void> {
    if (this.#isDraining) return;
    const life = this.#life ?? await this.#connect();
    const wanted = this.#wantedOf(life.consumer);
    for (const [key, stop] of life.taken) if (!wanted.has(key) && life.taken.delete(key)) await stop?.();
    for (const [key, take] of wanted) {
      if (!life.taken.has(key) && !this.#isOver(life)) life.taken.set(key, await take());
    }
    if (this.#isOver(life)) await stopAll(life);
  }

  #isOver(life: Life): boolean {
    return this.#isDraining || life !== this.#life;
  }

  /** Events come before calls, so that whoever gets an answer from a service can count on its subscriptions. */
  #wantedOf(consumer: BrokerConsumer): Map<string, () => Promise<Stop | undefined>> {
    const wanted = new Map<string, () => Promise<Stop | undefined>>();
    for (const { name, events } of this.host.services) {
      if (events.length > 0) wanted.set(`${name}.inbox`, () => consumer.takeInbox(name));
      for (const event of events) wanted.set(`${name}.event.${event}`, () => consumer.subscribe(name, event));
      wanted.set(`${name}.calls`, () => consumer.takeCalls(name));
    }
    return wanted;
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
  await Promise.allSettled(stops.map(async (stop) => stop?.()));
}
