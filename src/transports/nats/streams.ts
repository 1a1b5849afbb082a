import {
  AckPolicy, type ConsumerInfo, DeliverPolicy, DiscardPolicy, JetStreamApiCodes, JetStreamApiError,
  type JetStreamManager, jetstreamManager, RetentionPolicy, StorageType,
} from '@nats-io/jetstream';
import { nanos, type NatsConnection } from '@nats-io/transport-node';
import { pause } from '../../runtime/tick.js';
import type { Settings } from '../brokers/settings.js';
import { isUnheard, Outage } from './outages.js';

type StreamSettings = Settings<{ lease: number; replicas: number; maxStoredBytes: number }>;

const CLUSTER_REPLICAS = 3;
const PLACEMENT_RETRIES = 10;
const PLACEMENT_PAUSE = 250;
const LISTING_TIME = 5000;
/** JetStream's codes for too few nodes, too few with room, and no cluster at all. */
const TOO_MANY_REPLICAS = [10005, 10023, 10074];

/** A namespace's two streams and their consumers. One that exists is used as it is. */
export class Streams {
  readonly events: string;
  readonly dead: string;
  #declaring: Promise<void> | undefined;
  #replicas = CLUSTER_REPLICAS;
  #misplacements = 0;

  private constructor(
    private readonly nats: NatsConnection,
    readonly manager: JetStreamManager,
    private readonly settings: StreamSettings,
    private readonly warn: (warning: Error) => void,
  ) {
    this.events = `${settings.namespace}--events`;
    this.dead = `${settings.namespace}--dead`;
  }

  static async open(nats: NatsConnection, settings: StreamSettings, warn: (warning: Error) => void): Promise<Streams> {
    return new Streams(nats, await jetstreamManager(nats, { checkAPI: false }), settings, warn);
  }

  /** Creates the streams that are missing. Those who ask at the same time share the work. */
  declare(): Promise<void> {
    return (this.#declaring ??= this.#declare(this.events, RetentionPolicy.Interest, ['events', 'inbox'])
      .then(() => this.#declare(this.dead, RetentionPolicy.Limits, ['dead']))
      .catch((error) => Promise.reject(this.#explained(error)))
      .finally(() => (this.#declaring = undefined)));
  }

  /** The durable consumer that a service's instances share. */
  async consumer(name: string, subject: string): Promise<ConsumerInfo> {
    const { consumers, streams } = this.manager;
    const create = async () => consumers.add(this.events, {
      durable_name: name,
      filter_subject: subject,
      // A new subscriber does not get what the stream still holds for others.
      deliver_policy: DeliverPolicy.StartSequence,
      opt_start_seq: (await streams.info(this.events)).state.last_seq + 1,
      ack_policy: AckPolicy.Explicit,
      ack_wait: nanos(this.settings.lease),
      max_ack_pending: -1,
    });
    const find = () => consumers.info(this.events, name);
    await this.declare();
    // Another instance may create it first, from another sequence.
    return find().catch(unless([JetStreamApiCodes.ConsumerNotFound], () => (
      create().catch((error) => find().catch(() => Promise.reject(error))))));
  }

  /**
   * Whether any consumer may take this subject. The stream confirms an event that none takes, and drops it. The
   * library's `list` would not tell of the consumers that are `missing` because they have no leader.
   */
  async isConsumed(subject: string): Promise<boolean> {
    const listing = `$JS.API.CONSUMER.LIST.${this.events}`;
    const { consumers, missing, total } = await this.nats.request(listing, '{}', { timeout: LISTING_TIME })
      .then((answer) => answer.json<{ consumers?: ConsumerInfo[]; missing?: string[]; total: number }>());
    if (!consumers || missing?.length || total > consumers.length) return true;
    const filters = consumers.flatMap(({ config }) => config.filter_subjects ?? [config.filter_subject || '>']);
    if (filters.some((filter) => matches(filter, subject))) return true;
    // A cluster that is recovering may list none at all, while the stream's leader knows better.
    return (await this.manager.streams.info(this.events)).state.consumer_count > consumers.length;
  }

  async #declare(name: string, retention: RetentionPolicy, kinds: string[]): Promise<void> {
    const { streams } = this.manager;
    const { namespace, replicas, maxAge, maxStoredBytes } = this.settings;
    const create = (copies: number): Promise<unknown> => streams.add({
      name,
      subjects: kinds.map((kind) => `${namespace}.${kind}.*`),
      retention,
      storage: StorageType.File,
      num_replicas: copies,
      ...(maxAge < Infinity && { max_age: nanos(maxAge) }),
      // A full stream refuses a new event, and keeps those that it has confirmed.
      ...(maxStoredBytes < Infinity && { max_bytes: maxStoredBytes, discard: DiscardPolicy.New }),
    });
    const find = () => streams.info(name);
    await find().catch(unless([JetStreamApiCodes.StreamNotFound], () => (
      (replicas || !this.nats.info?.cluster ? create(replicas || 1) : this.#createReplicated(name, create))
        // Another instance may create it first, with other options.
        .catch((error) => find().catch(() => Promise.reject(error))))));
  }

  /** The cluster may have too few nodes for the default, or some may be starting just now. */
  async #createReplicated(name: string, create: (copies: number) => Promise<unknown>): Promise<void> {
    const isCreated = (copies: number) => (
      create(copies).then(() => true, unless(copies > 1 ? TOO_MANY_REPLICAS : [], async () => false)));
    for (; !await isCreated(this.#replicas); await pause(PLACEMENT_PAUSE)) {
      if (++this.#misplacements > PLACEMENT_RETRIES) this.#replicas--;
    }
    if (this.#replicas === CLUSTER_REPLICAS) return;
    this.warn(new Error(`The cluster could hold only ${this.#replicas} of ${CLUSTER_REPLICAS} replicas of the stream `
      + `${name}. Raise them with: nats stream edit ${name} --replicas ${CLUSTER_REPLICAS}`));
  }

  /** The library says "not enabled" of a JetStream that is only down, too. */
  #explained(error: Error): Error {
    if (error.name !== 'JetStreamNotEnabled') return error;
    if (!this.nats.info?.jetstream) {
      return new Error('events need JetStream. Start nats-server with -js, or set jetstream=false for best effort');
    }
    return isUnheard(error.cause) ? new Outage('JetStream does not answer') : error;
  }
}

/** A `catch` callback that throws again, unless the error has one of these codes. */
function unless<Made>(codes: number[], recover: () => Promise<Made>): (error: unknown) => Promise<Made> {
  return (error) => (
    error instanceof JetStreamApiError && codes.includes(error.code) ? recover() : Promise.reject(error));
}

function matches(filter: string, subject: string): boolean {
  const parts = subject.split('.');
  return filter.split('.').every((part, index) => part === '*' || part === '>' || part === parts[index]);
}
