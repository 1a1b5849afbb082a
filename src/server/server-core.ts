import type { Host, Listener, ServerChannel } from '../channel/server-channel.js';
import type { OutboundCaller } from '../protocol/contract.js';
import type { ApiDescription } from '../protocol/description.js';
import { waitAtMost } from '../runtime/tick.js';
import { Catalog } from './catalog.js';
import { HostedService } from './declaring/hosted-service.js';
import type { PolicyRule } from './declaring/rules.js';
import { createScope } from './declaring/scope.js';
import type { Setup } from './declaring/scope-types.js';
import { describe } from './describing/describe.js';
import { Dispatcher } from './running/dispatcher.js';
import type { Forwarder } from './running/forwarded-route.js';
import { loadRouter } from './running/jayson-router.js';
import { ListenerHost } from './running/listener-host.js';
import { type ServerOptions, Settings } from './settings.js';

const CLOSE_TIMEOUT = 10_000;
/** The most milliseconds that handlers get to end once they are aborted, before the `onClose` hooks run. */
const WIND_DOWN = 1000;

/** A server without its channels: it hosts services, and opens and closes the listeners that lead to them. */
export class ServerCore {
  readonly settings: Settings;
  readonly catalog = new Catalog(
    () => this.#hosts.forEach((host) => host.changed()),
    (error) => this.settings.report(error),
  );
  readonly #dispatcher: Dispatcher;
  readonly #hosts = new Set<ListenerHost>();
  #closing: Promise<void> | undefined;

  constructor(options: ServerOptions, outbound: OutboundCaller, forwarder?: Forwarder) {
    this.settings = new Settings(options, outbound);
    this.#dispatcher = new Dispatcher(this.settings, this.catalog, forwarder);
    if (forwarder) this.catalog.isConnected = (service) => outbound.names.includes(service);
  }

  /** Takes a service on, or throws. The function returned runs its setup, and must be called at once. */
  admit(name: string, setup: Setup, extra: unknown[], file?: string): () => Promise<void> {
    this.#assertOpen();
    if (typeof name !== 'string' || !/^[^.]+$/.test(name) || name === 'rpc' || name === '*') {
      throw new TypeError(`${JSON.stringify(name)} cannot name a service: use text without a dot, other than "rpc"`);
    }
    if (typeof setup !== 'function') throw new TypeError(`The service "${name}" needs a setup function`);
    const earlier = this.catalog.services.get(name);
    if (earlier && earlier.state !== 'failed') throw new Error(`The service "${name}" is hosted already`);
    void earlier?.close();
    const service = new HostedService(name, this.catalog, this.settings, file);
    this.catalog.services.set(name, service);
    this.catalog.changed();
    return () => service.start((ready) => setup(createScope(service), ready, ...extra), setup.length < 2);
  }

  addPolicy(rules: readonly PolicyRule[]): void {
    this.catalog.rules.addPolicy(rules);
    if (this.catalog.serving.length > 0) this.catalog.verify((service) => service?.state !== 'serving');
  }

  /** Throws if the server's policy names a service that is not even starting. */
  verify(): void {
    this.catalog.verify((service) => service !== undefined && (service.state !== 'serving' || !!service.settingUp));
  }

  describe(): ApiDescription {
    return describe(this.catalog, this.settings);
  }

  /** Resolves when no call or event is running. */
  idle(): Promise<void> {
    return this.#dispatcher.idle();
  }

  /** Listens on a channel that is ready at once. */
  open<Made extends Listener>(listen: (host: Host) => Made): Made {
    this.#assertOpen();
    const host = new ListenerHost(this.#dispatcher, this.#hosts);
    const listener = listen(host);
    host.listener = listener;
    this.#hosts.add(host);
    return listener;
  }

  async listen(channel: ServerChannel): Promise<Omit<Listener, 'close'> & { close(timeout?: number): Promise<void> }> {
    this.#assertOpen();
    this.verify();
    loadRouter();
    const host = new ListenerHost(this.#dispatcher, this.#hosts);
    const { revision } = this.catalog;
    const listener = (host.listener = await channel.listen(host));
    const stop = (timeout = CLOSE_TIMEOUT) => waitAtMost(timeout, this.#drain([host])).then(() => this.#close([host]));
    if (this.#closing) await stop(0);
    this.#assertOpen();
    this.#hosts.add(host);
    if (revision !== this.catalog.revision) host.changed();
    return { url: listener.url, port: listener.port, publisher: listener.publisher, close: stop };
  }

  close(timeout = CLOSE_TIMEOUT): Promise<void> {
    this.#dispatcher.isDraining = true;
    return (this.#closing ??= (async () => {
      const hosts = [...this.#hosts];
      const services = [...this.catalog.services.values()].reverse();
      await waitAtMost(timeout, Promise.all([
        this.#drain(hosts).then(() => this.#dispatcher.idle()),
        ...services.map((service) => service.finished()),
      ]));
      await this.#close(hosts);
      await waitAtMost(Math.min(timeout, WIND_DOWN), this.#dispatcher.idle());
      for (const service of services) await service.close();
    })());
  }

  async #drain(hosts: ListenerHost[]): Promise<void> {
    await Promise.all(hosts.map((host) => host.drain()));
    // A call that came in by one listener may make another by a second.
    while (hosts.some(({ busy }) => busy.size > 0)) await Promise.all(hosts.map((each) => each.idle()));
  }

  async #close(hosts: ListenerHost[]): Promise<void> {
    await Promise.all(hosts.map((host) => host.close()));
    for (const host of hosts) this.#hosts.delete(host);
  }

  #assertOpen(): void {
    if (this.#closing) throw new Error('The server is closed');
  }
}
