import {
  type Carrier, type ClientChannel, type Fate, type Interceptor, type OutgoingCall, STREAM_WINDOW, type Upload,
} from '../channel/client-channel.js';
import type { ChunkReceiver } from '../channel/file-transfer.js';
import {
  type CallOptions, COOKIE, FORWARDED_FOR, FORWARDING, type Forwarding, ON_BEAT, STACK,
} from '../protocol/call-options.js';
import { cancelled, reasonOf, ServiceError, unavailable } from '../protocol/errors.js';
import type { Limits } from '../protocol/limits.js';
import type { Head, Identity, Push, RequestMeta } from '../protocol/messages.js';
import { Payload } from '../protocol/payload.js';
import { type Parent, snapshot } from '../runtime/call-context.js';
import { now } from '../runtime/deadlines.js';
import { ArrivingFile, brokenOff } from '../runtime/files.js';
import { markHandled } from '../runtime/tick.js';
import { timestamp } from '../runtime/timestamp.js';
import { downloadFor, findUpload } from './call-files.js';
import type { CallSettings } from './call-settings.js';
import type { ClientCore } from './client-core.js';
import { Pending } from './pending.js';

/** Where a call is going, and as what. */
export interface Target {
  readonly channel: ClientChannel;
  readonly service: string;
  readonly method: string;
  readonly kind: OutgoingCall['kind'];
  /** Takes a stream's items. */
  readonly onItem?: (item: unknown, call: ClientCall, cursor?: string) => void;
  /** For an event: the name that middleware sees, and what puts its data into `rpc.event`'s params. */
  readonly label?: string;
  readonly wrap?: (data: unknown) => unknown;
}

/** The options of one attempt at a subscription. It is told when its call is sent, and of each sign of life. */
export type Subscribing = CallOptions & { [ON_BEAT]?(call: ClientCall, isHeard: boolean): void };

// One count for all clients, which may share a connection.
let lastId = 0;

/** One call, through all its attempts. */
export class ClientCall extends Pending implements OutgoingCall {
  readonly id = ++lastId;
  readonly scope = snapshot();
  readonly service: string;
  readonly kind: OutgoingCall['kind'];
  readonly data: Payload;
  readonly extras: Payload | undefined;
  readonly upload: Upload | undefined;
  download: ChunkReceiver | undefined;
  declare downloadAt?: number;
  carrier: Carrier | undefined;
  attempts = 0;
  /** The caller has been given a stream's item, so the call cannot start over. */
  hasItems = false;
  /** It is sent again although it may have run, because its signal is `once`. */
  isRepeat = false;
  readonly #target: Target;
  readonly #core: ClientCore;
  readonly #forwarding: Forwarding | undefined;
  #key: string | undefined;
  #isHedged = false;
  #interceptors: Interceptor[] | undefined;

  /** Throws if the data cannot be sent. */
  constructor(target: Target, data: unknown, settings: CallSettings, core: ClientCore) {
    super(target.method, settings, core);
    this.service = target.service;
    this.kind = target.kind;
    this.#target = target;
    this.#core = core;
    this.#forwarding = (settings.options as { [FORWARDING]?: Forwarding })[FORWARDING];
    this.#key = this.#forwarding?.key ?? settings.key;
    const { meta: values, trace } = settings;
    let part = 'data';
    try {
      const found = findUpload(data);
      this.upload = found?.upload;
      this.data = new Payload(found ? found.data : data, this.limits);
      part = 'meta';
      this.extras = values || trace ? new Payload({ values, trace }, this.limits) : undefined;
    } catch (cause) {
      throw unsendable(part, this.method, cause);
    }
  }

  get channel(): ClientChannel {
    return this.#target.channel;
  }

  get source(): Identity {
    return this.#forwarding?.source ?? this.#core.source;
  }

  get isForwarded(): boolean {
    return this.#forwarding !== undefined;
  }

  get isPositional(): boolean {
    return this.#forwarding?.isPositional === true;
  }

  get limits(): Limits {
    return this.#core.limits;
  }

  get parent(): Parent | undefined {
    return this.settings.parent;
  }

  get isSubscription(): boolean {
    return this.kind === 'stream' && ON_BEAT in this.settings.options;
  }

  get timeLeft(): number {
    return Math.max(Math.ceil(this.expires - now()), 0);
  }

  send(): void {
    if (this.settled) return;
    this.settings.attempts = ++this.attempts;
    if (this.isSubscription) this.push('rpc.beat', 'sent');
    this.channel.send(this);
  }

  meta(live: boolean): RequestMeta {
    const { options } = this.settings;
    const time = now();
    const timeout = this.expires === Infinity ? null : Math.max(Math.ceil(this.expires - time), 0);
    const meta: RequestMeta = { timeout, sent: timestamp(time) };
    if (this.extras) {
      // A server in this process copies the top level of each part. Anything deeper must stay as it is for a retry.
      const { value } = this.extras.depth > 2 ? new Payload(this.extras.value, this.limits) : this.extras;
      ({ values: meta.values, trace: meta.trace } = value as RequestMeta);
    }
    if (FORWARDED_FOR in options) meta.forwardedFor = options[FORWARDED_FOR] as string;
    if (this.#key !== undefined) meta.idempotencyKey = this.#key;
    if (this.upload) meta.file = this.upload.field;
    if (COOKIE in options) meta.cookie = options[COOKIE] as string;
    if (this.#forwarding?.isBatched) meta.batched = true;
    if (STACK in options && options[STACK]) meta.stack = true;
    if (this.isRepeat || this.#forwarding?.isRepeat) meta.repeat = true;
    if (options.cursor !== undefined) meta.cursor = options.cursor;
    if (!live) return meta;
    if (this.isSubscription) meta.subscription = true;
    if (options.onUpdate) meta.updates = true;
    if (options.onHead) meta.head = true;
    if (this.kind === 'stream') meta.stream = STREAM_WINDOW;
    return meta;
  }

  intercept(interceptor: Interceptor): void {
    (this.#interceptors ??= []).push(interceptor);
  }

  push(method: Push, value: unknown, cursor?: string): void {
    const { options, callersContext } = this.settings;
    if (method === 'rpc.beat') return (options as Subscribing)[ON_BEAT]?.(this, value !== 'sent');
    if (method === 'rpc.item') {
      this.hasItems = true;
      return this.#target.onItem?.(value, this, cursor);
    }
    const report = (error: unknown) => this.#core.report(error);
    callersContext?.runInAsyncScope(() => {
      try {
        const returned: unknown = method === 'rpc.update' ? options.onUpdate?.(value) : options.onHead?.(value as Head);
        if (returned instanceof Promise) returned.catch(report);
      } catch (error) {
        report(error);
      }
    });
  }

  /** The first answer counts. The twin's failure does not, since this attempt may still be answered. */
  hedge(isSilent: () => boolean): void {
    if ((this.kind !== 'call' && !this.isSubscription) || this.#isHedged || this.upload || this.download) return;
    this.#isHedged = true;
    markHandled(this.#core.retries.mayHedge(this, isSilent).then(async (may) => {
      if (!(this.#isHedged = may)) return;
      if (this.isSubscription) return this.abandon(unavailable(this.method, 'it went silent'));
      const twin = new ClientCall(this.#target, this.data.value, this.settings, this.#core);
      // A twin that has won with a file goes on until that has been read.
      let hasWon = false;
      const dropTwin = () => hasWon || twin.abandon(cancelled(this.method));
      this.promise.then(dropTwin, dropTwin);
      twin.attempts = this.attempts;
      this.settings.mayHaveRun = true;
      twin.isRepeat = this.isRepeat;
      // This is the key that a server makes for a call that brings none.
      twin.#key ??= `${this.source.instance}/${this.id}`;
      if (twin.watch()) twin.send();
      const result = await twin.promise;
      if (this.settled || this.download) return;
      hasWon = true;
      this.resolve(result);
      this.#withdraw(cancelled(this.method));
    }));
  }

  probe(channel: ClientChannel, timeout: number): Promise<boolean> {
    const settings = this.#core.settingsFor({ detach: true, timeout: Infinity });
    const target = { channel, service: this.service, method: 'rpc.health', kind: 'call' } as const;
    const probe = new ClientCall(target, undefined, settings, this.#core);
    // It is not under the deadlines' timer, which would hold the process open.
    const timer = setTimeout(() => probe.expire(), timeout);
    timer.unref?.();
    return new Promise((resolve) => {
      probe.intercept((failure) => {
        clearTimeout(timer);
        resolve(!failure || failure.fate === 'answered');
        return true;
      });
      markHandled(probe.promise);
      probe.send();
    });
  }

  receiveFile(info: unknown): void {
    if (this.download) return;
    this.download = downloadFor(this);
    this.downloadAt = now();
    this.resolveEarly(new ArrivingFile(info, this.download), (error) => this.download!.fail(error));
    this.download.prime();
  }

  answer(result: unknown): void {
    // Middleware may have answered in the place of a file that failed.
    this.download?.fail(brokenOff('its call was answered before its end'));
    this.settings.mayHaveRun = true;
    this.#isIntercepted();
    this.#core.retries.succeeded();
    this.resolve(result);
  }

  fail(error: ServiceError, fate: Fate): void {
    if (fate !== 'unrun' && error.mayHaveRun !== false) this.settings.mayHaveRun = true;
    const isFinal = this.download !== undefined || this.upload?.file.canRead === false;
    if (this.settled || this.#isIntercepted({ error, fate: isFinal && fate === 'unrun' ? 'unknown' : fate })) return;
    if (isFinal || !this.#core.retries.consider(this, error, fate)) this.reject(error);
  }

  override abandon(reason: ServiceError): void {
    if (this.settled) return;
    if (this.carrier) this.settings.mayHaveRun = true;
    this.reject(reason);
    this.#withdraw(reason);
  }

  #withdraw(reason: ServiceError): void {
    this.carrier?.drop(this);
    this.#isIntercepted({ error: reason, fate: 'unknown' });
  }

  #isIntercepted(failure?: Parameters<Interceptor>[0]): boolean {
    while (this.#interceptors?.length) if (this.#interceptors.pop()!(failure)) return true;
    return false;
  }
}

function unsendable(part: string, origin: string, cause: unknown): ServiceError {
  const message = `The ${part} for ${origin} cannot be sent as JSON: ${reasonOf(cause)}`;
  const error = cause instanceof ServiceError ? cause : new ServiceError(message, { type: 'invalid_params', cause });
  return Object.assign(error, { origin });
}
