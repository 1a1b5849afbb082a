import type { Msg, PermissionViolationError, Subscription } from '@nats-io/transport-node';
import { OTHER_EVENTS } from '../../channel/publisher.js';
import { reasonOf, ServiceError } from '../../protocol/errors.js';
import type { DeliveryHandler } from '../brokers/delivery-handler.js';
import type { BrokerConsumer, Stop } from '../brokers/listener.js';
import { token } from '../brokers/names.js';
import { Connection, type NATSSettings } from './connection.js';
import { isPassing } from './outages.js';
import { StoredMessage } from './stored-message.js';
import { DurableSubscription } from './subscription.js';

export async function open(url: URL, settings: NATSSettings, deliveries: DeliveryHandler): Promise<BrokerConsumer> {
  const warn = (warning: Error) => deliveries.host.report(warning);
  return new NATSConsumer(await Connection.open(url, settings, warn, deliveries.closed), deliveries);
}

class NATSConsumer implements BrokerConsumer {
  readonly lost: Promise<unknown>;
  #lose!: (cause: unknown) => void;
  readonly #controlled = new Set<string>();
  /** By service and subject, the subscriptions that `OTHER_EVENTS` leaves their events to. */
  readonly #subscriptions = new Map<string, DurableSubscription | undefined>();
  /** By consumer, why it gets no events. */
  readonly #faults = new Map<string, string>();
  readonly #denials = new Set<string>();

  constructor(private readonly connection: Connection, private readonly deliveries: DeliveryHandler) {
    this.lost = new Promise((resolve) => (this.#lose = resolve));
    void connection.nats.closed().then(this.#lose);
    connection.onDenied.add((denial) => this.#denied(denial));
  }

  async takeCalls(service: string): Promise<Stop> {
    const { connection } = this;
    const request = (message: Msg) => this.#request(message);
    // Every instance hears a cancellation, and the one with the call acts. It must still hear them while it drains.
    const isNew = !this.#controlled.has(service);
    const control = isNew ? this.#listen(connection.subject('control', service), undefined, request) : undefined;
    this.#controlled.add(service);
    const stop = await this.#share(connection.subject('calls', service), token(service), request);
    if (control?.isClosed()) throw await this.lost;
    return stop;
  }

  takeInbox(service: string): Promise<Stop> {
    return this.#takeEvents(service, token(service), this.connection.subject('inbox', service));
  }

  subscribe(service: string, event: string): Promise<Stop> {
    const { connection } = this;
    // No token holds `--`, so no event's consumer has this name.
    const [name, subject] = event === OTHER_EVENTS
      ? ['all--events', connection.allEvents]
      : [token(event), connection.subject('events', event)];
    return this.#takeEvents(service, `${token(service)}--${name}`, subject);
  }

  close(): Promise<void> {
    return this.connection.close();
  }

  #listen(subject: string, queue: string | undefined, take: (message: Msg) => void): Subscription {
    return this.connection.nats.subscribe(subject, {
      queue,
      callback: (error, message) => (error ? this.#lose(error) : take(message)),
    });
  }

  /** Joins a queue group, in which one instance gets each message. */
  async #share(subject: string, group: string, take: (message: Msg) => void): Promise<Stop> {
    const subscription = this.#listen(subject, group, take);
    await this.connection.nats.flush();
    if (subscription.isClosed()) throw await this.lost;
    return () => subscription.drain();
  }

  #request({ data, reply }: Msg): void {
    const { nats, maxBytes, settings: { address } } = this.connection;
    const send = (text: string): void => {
      try {
        nats.publish(reply!, Buffer.from(text));
      } catch (error) {
        if (!nats.isClosed()) this.deliveries.host.report(error);
      }
    };
    this.deliveries.request(data, { send: reply ? send : this.deliveries.unheard, address, maxBytes });
  }

  async #takeEvents(service: string, name: string, subject: string): Promise<Stop> {
    const key = `${service} ${subject}`;
    const subscription = this.connection.settings.jetstream ? this.#durable(service, name, subject) : undefined;
    this.#subscriptions.set(key, subscription);
    try {
      const stop = subscription
        ? await subscription.started.then(() => () => subscription.stop())
        : await this.#takeOnce(service, name, subject);
      return () => {
        this.#subscriptions.delete(key);
        this.#faults.delete(name);
        return stop();
      };
    } catch (error) {
      this.#subscriptions.delete(key);
      throw error;
    }
  }

  #durable(service: string, name: string, subject: string): DurableSubscription {
    const { connection, deliveries } = this;
    const isUp = () => !connection.nats.isClosed();
    const take = (message: Msg): Promise<unknown> => {
      const stored = new StoredMessage(message, connection, service);
      const own = subject === connection.allEvents && this.#subscriptions.get(`${service} ${message.subject}`);
      return own ? takeUnlessOwned(stored, own) : deliveries.event(stored, service);
    };
    // An event with a subscription of its own is left to that, unless it was stored before that subscription began.
    const takeUnlessOwned = async (stored: StoredMessage, own: DurableSubscription): Promise<unknown> => {
      if (!own.consumer) await own.started.catch(() => {});
      return own.consumer && stored.reaches(own.consumer) ? stored.acknowledge() : deliveries.event(stored, service);
    };
    return new DurableSubscription(connection, name, subject, {
      take: (message) => deliveries.track(take(message), isUp),
      failing: (cause) => this.#failing(name, service, cause),
      recovered: () => this.#faults.delete(name),
    });
  }

  /** Without JetStream there is one attempt, and a dead letter reaches whoever is listening for it. */
  #takeOnce(service: string, name: string, subject: string): Promise<Stop> {
    const { connection, deliveries } = this;
    const { nats } = connection;
    const isForOthers = subject === connection.allEvents;
    // NATS merges the queue groups of one name whose subjects match, and would give an event to just one of the two.
    return this.#share(subject, isForOthers ? name : token(service), ({ data: body, subject: sentTo }) => {
      if (isForOthers && this.#subscriptions.has(`${service} ${sentTo}`)) return;
      const deadLetter = () => nats.publish(connection.subject('dead', service), body);
      const identify = () => crypto.randomUUID();
      const delivery = { body, attempt: 1, isLast: true, identify, acknowledge() {}, retry: deadLetter, deadLetter };
      void deliveries.track(deliveries.event(delivery, service), () => !nats.isClosed());
    });
  }

  /** An outage is reported once for all subscriptions, and a refusal once for each. */
  #failing(name: string, service: string, cause: unknown): void {
    const fault = isPassing(cause) ? 'outage' : `${name} ${reasonOf(cause)}`;
    const isNews = ![...this.#faults.values()].includes(fault);
    this.#faults.set(name, fault);
    if (isNews) this.#report(fault === 'outage' ? 'Events are held up' : `Events for ${service} are held up`, cause);
  }

  /**
   * Reports a denied answer or acknowledgement, which nobody waits for. A denied request to JetStream, or a denied dead
   * letter, fails where it was made.
   */
  #denied(denial: PermissionViolationError): void {
    const { subject } = denial;
    if (subject.startsWith('$JS.API.') || subject.startsWith(`${this.connection.settings.namespace}.dead.`)) return;
    const what = subject.startsWith('$JS.ACK.') ? 'Events cannot be acknowledged' : 'Calls cannot be answered';
    if (!this.#denials.has(what)) this.#report(what, denial);
    this.#denials.add(what);
  }

  #report(what: string, cause: unknown): void {
    const message = `${what} at ${this.connection.settings.address}: ${reasonOf(cause)}`;
    this.deliveries.host.report(new ServiceError(message, { type: 'unavailable', cause }));
  }
}
