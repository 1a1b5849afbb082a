import { splitMethod } from '../protocol/description.js';
import type { HostedService } from './declaring/hosted-service.js';
import { Rules } from './declaring/rules.js';
import type { Signal } from './declaring/signal.js';
import { Route } from './running/route.js';

/** What a server hosts, and the routes to it. A route is made on first use, and again after any change. */
export class Catalog {
  readonly services = new Map<string, HostedService>();
  readonly rules = new Rules(() => this.changed());
  /** The routes to signals that are ready for calls, by method. */
  readonly routes = new Map<string, Route>();
  /** Goes up with every change. */
  revision = 0;
  readonly #eventRoutes = new Map<Signal, Route>();
  readonly #onChange: () => void;
  readonly #warn: (error: unknown) => void;
  #isChanging = false;
  #hasWarned = false;

  /** `onChange` runs once after each burst of changes. */
  constructor(onChange: () => void, warn: (error: unknown) => void) {
    this.#warn = warn;
    this.#onChange = onChange;
  }

  get serving(): HostedService[] {
    return [...this.services.values()].filter((service) => service.state === 'serving');
  }

  get isStarting(): boolean {
    return [...this.services.values()].some((service) => service.state === 'starting');
  }

  routeTo(service: HostedService, name: string): Route | undefined {
    const signal = service.signals.get(name);
    if (!signal) return undefined;
    const method = `${service.name}.${name}`;
    if (!this.routes.has(method)) {
      this.#warnOfStrayRule();
      this.routes.set(method, new Route(service.name, signal, service.rules));
    }
    return this.routes.get(method);
  }

  routeToEvent(service: HostedService, name: string): Route | undefined {
    const event = service.events.get(name);
    if (!event) return undefined;
    if (!this.#eventRoutes.has(event)) this.#eventRoutes.set(event, new Route(service.name, event, service.rules));
    return this.#eventRoutes.get(event);
  }

  changed(): void {
    this.revision++;
    this.routes.clear();
    this.#eventRoutes.clear();
    if (this.#isChanging) return;
    this.#isChanging = true;
    queueMicrotask(() => {
      this.#isChanging = false;
      this.#onChange();
    });
  }

  /** Throws if the server's policy names what does not exist. It cannot tell for a service that `isPending`. */
  verify(isPending: (service: HostedService | undefined) => boolean): void {
    this.rules.verify((method) => {
      const [name, signal] = splitMethod(method);
      const service = this.services.get(name);
      return name !== '' && (isPending(service) || (service !== undefined && (signal === '*' || service.has(signal))));
    });
  }

  /** A server that never listens has no moment by which every service must be there, so this is only a warning. */
  #warnOfStrayRule(): void {
    if (this.#hasWarned || this.isStarting) return;
    try {
      this.verify((service) => service !== undefined);
    } catch (error) {
      this.#hasWarned = true;
      this.#warn(error);
    }
  }
}
