import type { Host, Listener, ServerChannel } from '../channel/server-channel.js';
import type { Outlet } from '../protocol/contract.js';
import type { ApiDescription } from '../protocol/description.js';
import { waitAtMost } from '../runtime/tick.js';
import { Catalog } from './catalog.js';
import { HostedService } from './declaring/hosted-service.js';
import type { PolicyRule } from './declaring/rules.js';
import { createScope } from './declaring/scope.js';
import type { Setup } from './declaring/scope-types.js';
import { describe } from './describing/describe.js';
import { Dispatcher } from './running/dispatcher.js';
import { startEngine } from './running/jayson-router.js';
import { ServerEntrance } from './running/listener-host.js';
import { type ServerOptions, Settings } from './settings.js';

const CLOSE_TIMEOUT = 10_000;

/** A server without its channels: it hosts services, and opens and closes the entrances to them. */
export class ServerCore {
  readonly settings: Settings;
  readonly catalog = new Catalog(
    () => this.#entrances.forEach((entrance) => entrance.changed()),
    (error) => this.settings.report(error),
  );
  readonly #dispatcher: Dispatcher;
  readonly #entrances = new Set<ServerEntrance>();
  #closing: Promise<void> | undefined;

  constructor(options: ServerOptions, outlet: Outlet) {
    this.settings = new Settings(options, outlet);
    this.#dispatcher = new Dispatcher(this.settings, this.catalog);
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

  /** Opens an entrance for a channel that is ready at once. */
  open<Made extends Listener>(listen: (host: Host) => Made): Made {
    this.#assertOpen();
    const entrance = new ServerEntrance(this.#dispatcher);
    const listener = listen(entrance);
    entrance.listener = listener;
    this.#entrances.add(entrance);
    return listener;
  }

  async listen(channel: ServerChannel): Promise<Omit<Listener, 'close'> & { close(timeout?: number): Promise<void> }> {
    this.#assertOpen();
    this.verify();
    startEngine();
    const entrance = new ServerEntrance(this.#dispatcher);
    const { revision } = this.catalog;
    const listener = (entrance.listener = await channel.listen(entrance));
    const stop = (timeout?: number) => this.#stop([entrance], timeout).then(() => this.#close([entrance]));
    if (this.#closing) await stop(0);
    this.#assertOpen();
    this.#entrances.add(entrance);
    if (revision !== this.catalog.revision) entrance.changed();
    return { url: listener.url, port: listener.port, publisher: listener.publisher, close: stop };
  }

  close(timeout?: number): Promise<void> {
    this.#dispatcher.isDraining = true;
    return (this.#closing ??= (async () => {
      const entrances = [...this.#entrances];
      await this.#stop(entrances, timeout);
      await this.#close(entrances);
      for (const service of [...this.catalog.services.values()].reverse()) await service.close();
    })());
  }

  async #stop(entrances: ServerEntrance[], timeout = CLOSE_TIMEOUT): Promise<void> {
    await waitAtMost(timeout, (async () => {
      await Promise.all(entrances.map((entrance) => entrance.drain()));
      // A call that came in by one entrance may make another by a second.
      while (entrances.some(({ busy }) => busy.size > 0)) await Promise.all(entrances.map((each) => each.idle()));
    })());
  }

  async #close(entrances: ServerEntrance[]): Promise<void> {
    await Promise.all(entrances.map((entrance) => entrance.close()));
    for (const entrance of entrances) this.#entrances.delete(entrance);
  }

  #assertOpen(): void {
    if (this.#closing) throw new Error('The server is closed');
  }
}
