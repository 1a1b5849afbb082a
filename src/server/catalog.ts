import { splitMethod } from '../protocol/description.js';
import { reasonOf } from '../protocol/errors.js';
import { remember } from '../schema/values.js';
import type { HostedService } from './declaring/hosted-service.js';
import { Rules } from './declaring/rules.js';
import type { Signal } from './declaring/signal.js';
import { ForwardedRoute, type Forwarder } from './running/forwarded-route.js';
import { Route } from './running/route.js';

const MOST_FORWARDED = 5000;

/** What a server hosts, and the routes to it. A route is made on first use, and again after any change. */
export class Catalog {
  readonly services = new Map<string, HostedService>();
  readonly rules = new Rules(() => this.changed());
  /** The routes to signals that are ready for calls, by method. */
  readonly routes = new Map<string, Route>();
  /** Goes up with every change. */
  revision = 0;
  /** Those of calls that are handed on, by method. */
  readonly forwardedRoutes = new Map<string, ForwardedRoute>();
  readonly #eventRoutes = new Map<Signal, Route>();
  readonly #onChange: () => void;
  readonly #warn: (error: unknown) => void;
  /** Whether a service that is not hosted is connected, so that a listener may forward to it. */
  isConnected: (service: string) => boolean = () => false;
  #isChanging = false;
  #verifiedRevision = 0;
  #reportedFault: string | undefined;
  #policyFault: string | undefined;

  /** `onChange` runs once after each burst of changes. */
  constructor(onChange: () => void, warn: (error: unknown) => void) {
    this.#warn = warn;
    this.#onChange = onChange;
  }

  get serving(): HostedService[] {
    return [...this.services.values()].filter((service) => service.state === 'serving');
  }

  get isStarting(): boolean {
    for (const service of this.services.values()) if (service.state === 'starting') return true;
    return false;
  }

  routeTo(service: HostedService, name: string): Route | undefined {
    const signal = service.signals.get(name);
    if (!signal) return undefined;
    const method = `${service.name}.${name}`;
    if (!this.routes.has(method)) this.routes.set(method, new Route(signal, service));
    return this.routes.get(method);
  }

  /** The subscription `*` takes the events that no other does. */
  routeToEvent(service: HostedService, name: string): Route | undefined {
    const event = service.events.get(name) ?? service.events.get('*');
    if (!event) return undefined;
    if (!this.#eventRoutes.has(event)) this.#eventRoutes.set(event, new Route(event, service));
    return this.#eventRoutes.get(event);
  }

  routeThrough(forwarder: Forwarder, service: string, name: string): ForwardedRoute {
    const method = `${service}.${name}`;
    // Callers choose these names.
    if (this.forwardedRoutes.size > MOST_FORWARDED || method.length > 500) this.forwardedRoutes.clear();
    return remember(this.forwardedRoutes, method, () => new ForwardedRoute(service, name, this.rules, forwarder));
  }

  changed(): void {
    this.revision++;
    this.routes.clear();
    this.#eventRoutes.clear();
    this.forwardedRoutes.clear();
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
      if (!service && name !== '' && this.isConnected(name)) return true;
      return name !== '' && (isPending(service) || (service !== undefined && (signal === '*' || service.has(signal))));
    });
  }

  /**
   * Whether a policy names what does not exist, and so may leave open what it was meant to guard. The mistake is
   * reported once. A service that is only missing so far mends it by being added.
   */
  hasStrayRule(): boolean {
    if (this.#verifiedRevision === this.revision && this.#policyFault === undefined) return false;
    this.#verifiedRevision = this.revision;
    this.#policyFault = undefined;
    try {
      this.verify((service) => service !== undefined && (service.isUnfinished || service.state === 'failed'));
      for (const service of this.serving) if (!service.isUnfinished) service.rules.verify((name) => service.has(name));
    } catch (error) {
      this.#policyFault = reasonOf(error);
      if (this.#policyFault !== this.#reportedFault) this.#warn(error);
      this.#reportedFault = this.#policyFault;
    }
    return this.#policyFault !== undefined;
  }
}
