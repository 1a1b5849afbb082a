import type { JsMsg } from '@nats-io/jetstream';
import { millis, type Msg, type Subscription } from '@nats-io/transport-node';
import { pause } from '../../runtime/tick.js';
import { HEADROOM } from '../brokers/body.js';
import type { DeliveryHandler } from '../brokers/delivery-handler.js';
import type { BrokerConsumer, Stop } from '../brokers/listener.js';
import { token } from '../brokers/names.js';
import { keepLease, keepPulling } from '../brokers/pulling.js';
import { Connection, type NATSSettings } from './connection.js';

const PULL_TIME = 10_000;
const PULL_PAUSE = 250;

export async function open(url: URL, settings: NATSSettings, deliveries: DeliveryHandler): Promise<BrokerConsumer> {
  return new NATSConsumer(await Connection.open(url, settings), deliveries);
}

class NATSConsumer implements BrokerConsumer {
  readonly lost: Promise<unknown>;
  #lose!: (cause: unknown) => void;
  readonly #controlled = new Set<string>();

  constructor(private readonly connection: Connection, private readonly deliveries: DeliveryHandler) {
    this.lost = new Promise((resolve) => (this.#lose = resolve));
    void connection.nats.closed().then(this.#lose);
  }

  async takeCalls(service: string): Promise<Stop> {
    const { connection } = this;
    const request = (message: Msg) => this.#request(message);
    // Every instance hears a cancellation, and the one with the call acts. It must still hear them while it drains.
    if (!this.#controlled.has(service)) this.#listen(connection.subject('control', service), undefined, request);
    this.#controlled.add(service);
    return this.#share(connection.subject('calls', service), service, request);
  }

  takeInbox(service: string): Promise<Stop> {
    return this.#takeEvents(service, token(service), this.connection.subject('inbox', service));
  }

  subscribe(service: string, event: string): Promise<Stop> {
    return this.#takeEvents(service, `${token(service)}--${token(event)}`, this.connection.subject('events', event));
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

  /** Joins the service's queue group, in which one instance gets each message. */
  async #share(subject: string, service: string, take: (message: Msg) => void): Promise<Stop> {
    const subscription = this.#listen(subject, token(service), take);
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

  async #takeEvents(service: string, consumerName: string, subject: string): Promise<Stop> {
    const { nats, settings } = this.connection;
    if (!settings.jetstream) return this.#share(subject, service, (message) => this.#takeOnce(message, service));
    const consumer = await (await this.connection.streams()).consumer(consumerName, subject, settings.lease);
    const lease = millis((await consumer.info(true)).config.ack_wait!);
    const stopping = new AbortController();
    keepPulling(settings.prefetch, stopping.signal, async (room, started) => {
      const messages = await consumer.fetch({ max_messages: room, expires: PULL_TIME });
      const stop = () => messages.stop();
      stopping.signal.addEventListener('abort', stop);
      if (stopping.signal.aborted) stop();
      try {
        for await (const message of messages) {
          started(this.deliveries.track(this.#take(message, service, lease), () => !nats.isClosed()));
        }
      } catch {
        // A cluster's change of leader ends a pull too. Only a consumer that is gone is worth a new connection.
        await pause(PULL_PAUSE);
        await consumer.info();
      } finally {
        stopping.signal.removeEventListener('abort', stop);
      }
    }).catch(this.#lose);
    return () => stopping.abort();
  }

  async #take(message: JsMsg, service: string, lease: number): Promise<void> {
    const { connection } = this;
    const { data: body } = message;
    const endLease = keepLease(lease, () => message.working());
    await this.deliveries.event({
      body,
      attempt: message.info.deliveryCount,
      acknowledge: () => message.ack(),
      retry: (delay) => message.nak(delay),
      async deadLetter(headers) {
        const streams = await connection.streams();
        // Another producer's message may leave no room for the reason, which `onError` gets in any case.
        const fits = body.length <= connection.maxBytes - HEADROOM;
        await streams.publish(connection.subject('dead', service), body, fits ? headers : undefined);
        message.ack();
      },
    }, service).finally(endLease);
  }

  /** Without JetStream there is one attempt, and a dead letter reaches whoever is listening for it. */
  #takeOnce({ data: body }: Msg, service: string): void {
    const { nats } = this.connection;
    const deadLetter = () => nats.publish(this.connection.subject('dead', service), body);
    const delivery = { body, attempt: 1, isLast: true, acknowledge() {}, retry: deadLetter, deadLetter };
    void this.deliveries.track(this.deliveries.event(delivery, service), () => !nats.isClosed());
  }
}
