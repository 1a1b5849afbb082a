import type { Channel } from 'amqplib';
import { token } from '../brokers/names.js';
import type { Connection } from './connection.js';

/** Every event is also routed by this key, which no event's name becomes. A direct exchange has no wildcards. */
export const EVERY_EVENT = '*';

const NOT_FOUND = 404;
/** From 4.0 on, a quorum queue drops a message at its 21st delivery. Before 4.0, -1 does not turn that off. */
const NO_DELIVERY_LIMIT = 2 ** 31 - 1;
const LONGEST_TTL = 2 ** 32 - 1;

type Arguments = Record<string, unknown>;

/**
 * A namespace's exchanges and durable queues. One that exists is used as it is: declaring it with other arguments
 * would be refused, and takes a permission that looking does not.
 */
export class Topology {
  readonly events: string;
  readonly control: string;
  readonly #declared = new Map<string, Promise<unknown>>();

  constructor(private readonly connection: Connection) {
    this.events = `${connection.settings.namespace}.events`;
    this.control = `${connection.settings.namespace}.control`;
  }

  name(kind: 'calls' | 'inbox' | 'retry' | 'dead' | 'sorted' | 'others', service: string): string {
    return `${this.connection.settings.namespace}.${kind}.${token(service)}`;
  }

  async declareExchanges(): Promise<void> {
    await Promise.all([this.exchange(this.events, 'direct'), this.exchange(this.control, 'direct')]);
  }

  exchange(name: string, type: string, alternateExchange?: string): Promise<string> {
    return this.#declare(name, (channel) => channel.checkExchange(name), (channel) => (
      channel.assertExchange(name, type, { alternateExchange })));
  }

  queue(name: string, added: Arguments = {}): Promise<string> {
    const { queueType, replicas } = this.connection.settings;
    const type = this.#isQuorum
      ? { 'x-queue-type': 'quorum', 'x-delivery-limit': NO_DELIVERY_LIMIT }
      : queueType && { 'x-queue-type': queueType };
    const all = { ...type, ...(replicas && { 'x-quorum-initial-group-size': replicas }), ...added };
    return this.#declare(name, (channel) => channel.checkQueue(name), (channel) => (
      channel.assertQueue(name, { durable: true, arguments: all })));
  }

  /** A queue of events or dead letters. When it is full it refuses more, and keeps those that it has confirmed. */
  limitedQueue(name: string): Promise<string> {
    const { maxAge, maxStoredBytes } = this.connection.settings;
    return this.queue(name, {
      ...(maxAge <= LONGEST_TTL && { 'x-message-ttl': maxAge }),
      ...(maxStoredBytes < Infinity && { 'x-max-length-bytes': maxStoredBytes, 'x-overflow': 'reject-publish' }),
    });
  }

  /** A queue that hands each message on to `target` after `delay` milliseconds. */
  delayQueue(name: string, delay: number, target: string): Promise<string> {
    return this.queue(name, {
      'x-message-ttl': delay,
      'x-dead-letter-exchange': '',
      'x-dead-letter-routing-key': target,
      ...(this.#isQuorum && { 'x-dead-letter-strategy': 'at-least-once', 'x-overflow': 'reject-publish' }),
    });
  }

  /** It turned out to be missing, so it is to be declared again. */
  forget(name: string): void {
    this.#declared.delete(name);
  }

  get #isQuorum(): boolean {
    const { queueType, replicas } = this.connection.settings;
    return queueType === 'quorum' || replicas > 0;
  }

  async #declare(name: string, ...[find, create]: ((channel: Channel) => Promise<unknown>)[]): Promise<string> {
    const { connection } = this;
    if (!this.#declared.has(name)) {
      const declaring = connection.aside(find).catch((error) => (
        isMissing(error) ? connection.aside(create) : Promise.reject(error)));
      declaring.catch(() => this.forget(name));
      this.#declared.set(name, declaring);
    }
    await this.#declared.get(name);
    return name;
  }
}

export function isMissing(error: unknown): boolean {
  return (error as { code?: unknown }).code === NOT_FOUND;
}
