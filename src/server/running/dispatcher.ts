import { AsyncLocalStorage } from 'node:async_hooks';
import type { Status } from '../../channel/server-channel.js';
import { splitMethod } from '../../protocol/description.js';
import { ServiceError, shuttingDown } from '../../protocol/errors.js';
import { isRecord } from '../../protocol/messages.js';
import { contexts, runInContext } from '../../runtime/call-context.js';
import type { Catalog } from '../catalog.js';
import type { HostedService } from '../declaring/hosted-service.js';
import { describe } from '../describing/describe.js';
import type { Settings } from '../settings.js';
import type { Invocation } from './invocation.js';
import { throughMiddleware } from './route.js';

/** Admits every call, whichever channel it came by, and hands it to its route. */
export class Dispatcher {
  inFlight = 0;
  isDraining = false;

  constructor(readonly settings: Settings, readonly catalog: Catalog) {
    contexts.storage ??= new AsyncLocalStorage();
  }

  get status(): Status {
    return this.isDraining ? 'draining' : this.catalog.isStarting ? 'starting' : 'serving';
  }

  /** `isLate`: it came by a listener that is draining. */
  dispatch(invocation: Invocation, params: unknown, isLate: boolean): void {
    const { callsInFlight: max } = this.settings.limits;
    if (invocation.method === 'rpc.health') return invocation.succeed({ status: isLate ? 'draining' : this.status });
    if (isLate) return invocation.refuse(shuttingDown(), true);
    if (this.inFlight >= max) {
      const message = `The server is at its limit of ${max} calls in flight (limits.callsInFlight)`;
      const data = { limit: 'callsInFlight', max };
      return invocation.refuse(new ServiceError(message, { type: 'overloaded', data }), true);
    }
    const { timeout } = invocation.asked;
    if (typeof timeout === 'number' && timeout <= invocation.waited) return invocation.expire();
    this.#run(invocation, () => this.#route(invocation, params));
    invocation.hold();
  }

  #run(invocation: Invocation, step: () => void): void {
    try {
      runInContext(invocation, step);
    } catch (error) {
      invocation.fail(error);
    }
  }

  #route(invocation: Invocation, params: unknown): void {
    const { method } = invocation;
    const known = this.catalog.routes.get(method);
    if (known) return known.run(invocation, known.dataOf(params));
    if (method === 'rpc.discover') return this.#discover(invocation);
    if (method === 'rpc.event') return this.#event(invocation, params);

    const { defaultService } = this.settings.options;
    const isBare = defaultService !== undefined && !this.catalog.services.has(splitMethod(method)[0]);
    const [name, signal] = isBare ? [defaultService, method] : splitMethod(method);
    this.#withService(invocation, name, (service) => service.signals.has(signal), (service) => {
      const route = service && this.catalog.routeTo(service, signal);
      if (!route) return this.#unknown(invocation, params, `There is no signal ${quote(method)}`);
      invocation.method = route.method;
      route.run(invocation, route.dataOf(params));
    });
  }

  #event(invocation: Invocation, params: unknown): void {
    const { service: name, name: event, data } = isRecord(params) ? params : ({} as Record<string, unknown>);
    if (typeof name !== 'string' || typeof event !== 'string') {
      throw new ServiceError('rpc.event takes { service, name, data }', { type: 'invalid_params' });
    }
    invocation.isEvent = true;
    this.#withService(invocation, name, (service) => service.events.has(event), (service) => {
      const route = service && this.catalog.routeToEvent(service, event);
      // Without a broker, an event goes to every service, subscribed or not.
      if (!route && invocation.id === undefined) return invocation.succeed(null);
      if (!route) return this.#unknown(invocation, data, `${quote(name)} does not subscribe to ${quote(event)}`);
      invocation.method = route.method;
      route.run(invocation, data === undefined ? route.dataOf(undefined) : data);
    });
  }

  /** Runs `step` once the service has started. What it `has` not got yet, a running setup function may still add. */
  #withService(
    invocation: Invocation,
    name: string,
    has: (service: HostedService) => boolean,
    step: (service: HostedService | undefined) => void,
  ): void {
    const service = this.catalog.services.get(name);
    if (service?.state === 'failed') {
      const failure = new ServiceError(`The service "${name}" failed to start`, { type: 'unavailable' });
      return invocation.refuse(failure, true);
    }
    const waiting = service?.state === 'starting' ? service.started : service && !has(service) && service.settingUp;
    if (!waiting) return step(service);
    this.#after(waiting, invocation, () => this.#withService(invocation, name, has, step));
  }

  #after(waiting: Promise<unknown>, invocation: Invocation, step: () => void): void {
    const resume = () => invocation.answered || this.#run(invocation, step);
    waiting.then(resume, resume);
  }

  #discover(invocation: Invocation): void {
    const starting = [...this.catalog.services.values()].find((service) => service.state === 'starting');
    if (starting) return this.#after(starting.started, invocation, () => this.#discover(invocation));
    throughMiddleware(this.catalog.rules.middleware, invocation, {}, (_data, outcome) => {
      outcome.succeed(describe(this.catalog, this.settings));
    });
  }

  /** Passes the server's middleware first, so that a caller without access cannot probe for what exists. */
  #unknown(invocation: Invocation, data: unknown, message: string): void {
    invocation.isUnknown = true;
    throughMiddleware(this.catalog.rules.middleware, invocation, data, (_data, outcome) => {
      outcome.fail(new ServiceError(message, { type: 'unknown_signal' }));
    });
  }
}

function quote(name: string): string {
  return JSON.stringify(name.slice(0, 200));
}
