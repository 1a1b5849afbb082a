import { randomName } from '../channel/call-table.js';
import type { ClientChannel } from '../channel/client-channel.js';
import type { CallOptions } from '../protocol/contract.js';
import type { ApiDescription } from '../protocol/description.js';
import { ServiceError } from '../protocol/errors.js';
import { DEFAULT_TIMEOUT, type Limits, tooManyNotifications } from '../protocol/limits.js';
import type { Identity } from '../protocol/messages.js';
import type { Middleware } from '../runtime/middleware.js';
import { checkOptions, checkValue, positive, resolveLimits } from '../runtime/options.js';
import { closeFilesIn, findUpload } from './call-files.js';
import { CallSettings, META_KEYS } from './call-settings.js';
import { ChannelMap } from './channel-map.js';
import { ClientCall, type Target } from './client-call.js';
import { DescriptionCache } from './description-cache.js';
import type { ServicesOptions } from './options.js';
import { pendingOf } from './pending.js';
import { Retries } from './retries.js';
import { WrappedCall } from './wrapped-call.js';

const OPTIONS = ['name', 'timeout', 'forwardMeta', 'retry', 'limits', 'fallback', 'onError', 'subscribers'];
const INSTANCE = randomName();
/** About what a call takes in memory, apart from its data. */
const CALL_BYTES = 500;

/** What every way of calling shares: finding the channel, middleware, retries and closing. */
export class ClientCore {
  readonly limits: Limits;
  readonly source: Identity;
  readonly retries: Retries;
  readonly middleware: Middleware[] = [];
  readonly channels: ChannelMap;
  readonly descriptions = new DescriptionCache((service, options) => this.describe(service, options));
  /** For a server's own client: the channel to that server, and the brokers on which it takes events. */
  home: { channel: ClientChannel; publishers: Set<ClientChannel> } | undefined;
  #waitingBytes = 0;
  #closing: Promise<void> | undefined;

  constructor(readonly options: ServicesOptions, channelFor: (url: string) => ClientChannel) {
    checkOptions('Services', options, OPTIONS);
    this.limits = resolveLimits(options.limits);
    this.source = Object.freeze({ name: options.name, pid: globalThis.process?.pid, instance: INSTANCE });
    this.retries = new Retries(options.retry, this.descriptions);
    this.channels = new ChannelMap(channelFor);
    positive('timeout', options.timeout ?? DEFAULT_TIMEOUT);
    if (options.forwardMeta != null) checkValue('forwardMeta', options.forwardMeta, META_KEYS);
  }

  connect(name: string, target: ClientChannel | string | URL): ClientChannel {
    if (this.#closing) throw closed();
    if (typeof name !== 'string' || !/^[^.]+$/.test(name)) {
      throw new TypeError(`${JSON.stringify(name)} cannot name a service: use text without a dot`);
    }
    const channel = this.channels.set(name, target);
    this.descriptions.forget(name);
    channel.attach?.(name, this);
    return channel;
  }

  find(service: string): ClientChannel | undefined {
    const channel = this.channels.byName.get(service);
    const fallback = channel ? undefined : this.options.fallback?.(service);
    return fallback ? this.connect(service, fallback) : channel;
  }

  /** Makes a call to a connected service. Never throws. */
  call(
    service: string,
    method: string,
    kind: Target['kind'],
    data: unknown,
    options?: CallOptions,
    onItem?: Target['onItem'],
  ): Promise<unknown> {
    try {
      const channel = this.find(service);
      if (!channel) throw this.#closing ? closed() : this.#unconnected(service);
      return this.send({ channel, service, method, kind, onItem }, data, options);
    } catch (error) {
      if (error instanceof ServiceError) error.mayHaveRun = false;
      closeFilesIn(data);
      return Promise.reject(error);
    }
  }

  /** Makes a call on a given channel. May throw. */
  send(target: Target, data: unknown, options?: CallOptions): Promise<unknown> {
    const settings = this.settingsFor(options, target.wrap ? 'event' : target.kind);
    if (!target.wrap && !settings.options.detach) settings.key ??= settings.parent?.deriveKey?.(target.method);
    if (this.middleware.length === 0) return this.#attempt(target, data, settings);
    const wrapped = new WrappedCall(target.label ?? target.method, settings, this);
    // Middleware may answer without making the call.
    wrapped.onSettled = () => closeFilesIn(data);
    wrapped.start(this.middleware, data, (given) => this.#attempt(target, given, settings, wrapped));
    return wrapped.promise;
  }

  settingsFor(options: CallOptions | undefined, kind: Target['kind'] = 'call'): CallSettings {
    return new CallSettings(options, this.options, kind);
  }

  describe(service: string, options?: CallOptions): Promise<ApiDescription> {
    return this.call(service, 'rpc.discover', 'call', undefined, options) as Promise<ApiDescription>;
  }

  report(error: unknown): void {
    const print = (thrown: unknown) => console.error('signalyard:', thrown);
    (async () => (this.options.onError ?? print)(error))().catch(print);
  }

  close(): Promise<void> {
    for (const pending of pendingOf(this)) pending.abandon(closed());
    return (this.#closing ??= this.channels.close());
  }

  #attempt(target: Target, data: unknown, settings: CallSettings, wrapped?: WrappedCall): Promise<unknown> {
    if (this.#closing) throw closed();
    const call = new ClientCall(target, target.wrap ? target.wrap(data) : data, settings, this);
    if (call.kind === 'notification' || call.kind === 'event') {
      if (call.upload || (target.wrap && findUpload(data))) throw new TypeError('A file needs an answered call');
      this.#countWaiting(call);
    }
    if (call.upload) {
      const close = () => call.upload!.file.close();
      // A source that has not been read stays open for as long as middleware may send it again.
      call.onSettled = wrapped ? () => wrapped.promise.then(close, close) : close;
      if (wrapped) wrapped.onSettled = undefined;
    }
    if (call.watch()) call.send();
    return call.promise;
  }

  /** Bounds the notifications that wait for a link, since their sender need not wait for them. */
  #countWaiting(call: ClientCall): void {
    const bytes = call.data.weight + CALL_BYTES;
    if (this.#waitingBytes > this.limits.connectionBytes) throw tooManyNotifications(this.limits);
    this.#waitingBytes += bytes;
    call.onSettled = () => (this.#waitingBytes -= bytes);
  }

  #unconnected(service: string): ServiceError {
    const known = [...this.channels.byName.keys()].join(', ') || 'none';
    const message = `The service ${JSON.stringify(service)} is not connected (connected: ${known})`;
    return new ServiceError(message, { type: 'unknown_signal' });
  }
}

function closed(): ServiceError {
  return new ServiceError('The client is closed', { type: 'cancelled' });
}
