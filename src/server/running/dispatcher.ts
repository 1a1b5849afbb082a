import { type Account, MemoryBudget, TINY } from '../../channel/memory-budget.js';
import type { Status } from '../../channel/server-channel.js';
import { type ApiDescription, splitMethod } from '../../protocol/description.js';
import { ServiceError, shuttingDown, timedOut } from '../../protocol/errors.js';
import { overloaded } from '../../protocol/limits.js';
import { isRecord } from '../../protocol/messages.js';
import { runInContext, snapshot } from '../../runtime/call-context.js';
import type { Observer } from '../../runtime/middleware.js';
import { andThen } from '../../runtime/tick.js';
import type { Exposure } from '../access/exposure.js';
import type { Catalog } from '../catalog.js';
import type { HostedService } from '../declaring/hosted-service.js';
import { describe } from '../describing/describe.js';
import { CallerClocks } from '../load/caller-clocks.js';
import { Demand, Scheduler } from '../load/scheduler.js';
import type { Settings } from '../settings.js';
import { CookieHabits } from './cookie-habits.js';
import { type Forwarder, withServerPolicy } from './forwarded-route.js';
import type { Invocation } from './invocation.js';
import { middlewareStep } from './middleware-step.js';
import { attempt } from './step.js';

const NO_FIELDS: Record<string, unknown> = {};

/** Admits every call, whichever channel it came by, and hands it to its route. */
export class Dispatcher {
  isDraining = false;
  readonly budget: MemoryBudget;
  readonly clocks = new CallerClocks();
  readonly cookieHabits = new CookieHabits();
  readonly #scheduler: Scheduler;
  /** Stands for the calls that have no route yet, and for events. */
  readonly #otherDemand = new Demand();
  #inFlight = 0;
  readonly #onIdle: (() => void)[] = [];

  constructor(readonly settings: Settings, readonly catalog: Catalog, private readonly forwarder?: Forwarder) {
    this.budget = new MemoryBudget(settings.limits);
    this.#scheduler = new Scheduler(Math.floor(settings.limits.callsInFlight / 2));
  }

  get status(): Status {
    if (this.isDraining) return 'draining';
    return this.catalog.isStarting || this.catalog.hasStrayRule() ? 'starting' : 'serving';
  }

  /** `isLate`: it came by a listener that is draining. */
  dispatch(invocation: Invocation, params: unknown, isLate: boolean): void {
    if (invocation.method === 'rpc.health') return invocation.succeed({ status: isLate ? 'draining' : this.status });
    const refusal = isLate ? shuttingDown() : this.#refusalOf(invocation);
    if (refusal) return invocation.fail(refusal, true);
    this.cookieHabits.holdHeadersFor(invocation);
    // An in-process call is part of work that has been admitted already, unless a gateway has brought it in.
    if (invocation.peer.deliver && invocation.asked.forwardedFor === undefined) this.#start(invocation, params);
    else this.#admit(invocation, params);
    invocation.hold();
  }

  /** Tells the middleware that wants to know of a call that has failed before its handler. */
  refused(invocation: Invocation, { type }: ServiceError, isUnseen: boolean): void {
    for (const each of this.catalog.rules.middleware as Observer[]) each.onRefusal?.(invocation.call, type, isUnseen);
  }

  countIn(account: Account, bytes: number): void {
    this.#inFlight++;
    this.budget.addIncoming(account, bytes);
  }

  countOut(account: Account, bytes: number): void {
    this.budget.addIncoming(account, -bytes);
    if (--this.#inFlight === 0 && this.#onIdle.length > 0) for (const resolve of this.#onIdle.splice(0)) resolve();
  }

  /** Resolves when no call is in flight. */
  async idle(): Promise<void> {
    if (this.#inFlight > 0) await new Promise<void>((resolve) => this.#onIdle.push(resolve));
  }

  #refusalOf(invocation: Invocation): ServiceError | undefined {
    const { limits } = this.settings;
    if (this.#inFlight >= limits.callsInFlight) {
      const what = `The server is at its limit of ${limits.callsInFlight} calls in flight`;
      return overloaded(what, 'callsInFlight', limits);
    }
    // A setup function may call one service before another, which the policy names, has been added.
    if (!invocation.isSetup && this.catalog.hasStrayRule()) {
      return new ServiceError('The server serves nothing until its policy is mended', { type: 'unavailable' });
    }
    return invocation.expires <= invocation.arrived ? timedOut(invocation.method) : undefined;
  }

  /** Starts a call from outside once the event loop has time for it, and there is room for its answer. */
  #admit(invocation: Invocation, params: unknown): void {
    const { routes, forwardedRoutes } = this.catalog;
    const route = routes.get(invocation.method) ?? forwardedRoutes.get(invocation.method);
    const demand = (invocation.demand = route?.demand ?? this.#otherDemand);
    // A scope of its own also keeps what one call sets with `enterWith` from the next on its connection.
    const own = invocation.session.scope?.runInAsyncScope(snapshot) ?? snapshot();
    const startIfRoom = (): boolean => {
      // A stream may last for ever, and finds room for each item as it comes.
      const bytes = invocation.id === undefined || invocation.asked.stream ? 0 : demand.answerBytes.value;
      if (invocation.aborted) invocation.fail(invocation.aborted);
      else if (!this.budget.mayStart(invocation.session.account, bytes)) return false;
      else {
        if (bytes > TINY) invocation.expect(bytes);
        own.runInAsyncScope(() => this.#start(invocation, params));
      }
      return true;
    };
    this.#scheduler.schedule(invocation, demand, () => startIfRoom() || this.budget.wait(startIfRoom));
  }

  #start(invocation: Invocation, params: unknown): void {
    this.#run(invocation, () => this.#route(invocation, params));
  }

  #run(invocation: Invocation, step: () => void): void {
    try {
      runInContext(invocation, step);
    } catch (error) {
      invocation.fail(error);
    }
  }

  #route(invocation: Invocation, params: unknown): void {
    const { method, exposure } = invocation;
    const known = this.catalog.routes.get(method);
    if (known && (!exposure || exposure.offers(method))) return known.run(invocation, known.dataOf(params));
    const through = exposure && this.catalog.forwardedRoutes.get(method);
    if (through && exposure.offers(method, through.service) && this.#forwards(through.service, exposure)) {
      return through.run(invocation, through.dataOf(params, invocation));
    }
    if (method === 'rpc.discover') return this.#discover(invocation);
    if (method === 'rpc.event') return this.#event(invocation, params);

    const { defaultService } = this.settings.options;
    const [first, rest] = splitMethod(method);
    const isNamed = this.catalog.services.has(first) || this.#forwards(first, exposure);
    const [name, signal] = defaultService !== undefined && !isNamed ? [defaultService, method] : [first, rest];
    const unknown = () => this.#unknown(invocation, params, `There is no signal ${quote(method)}`);
    if (exposure && !exposure.offers(`${name}.${signal}`)) return unknown();
    if (this.#forwards(name, exposure)) {
      const route = this.catalog.routeThrough(this.forwarder!, name, signal);
      invocation.method = `${name}.${signal}`;
      return route.run(invocation, route.dataOf(params, invocation));
    }
    this.#withService(invocation, name, (service) => service.signals.has(signal), (service) => {
      const route = service && this.catalog.routeTo(service, signal);
      if (!route) return unknown();
      invocation.method = route.method;
      route.run(invocation, route.dataOf(params));
    });
  }

  #event(invocation: Invocation, params: unknown): void {
    const { service: name, name: event, data, id, time, optional } = isRecord(params) ? params : NO_FIELDS;
    if (typeof name !== 'string' || typeof event !== 'string') {
      throw new ServiceError('rpc.event takes { service, name, data }', { type: 'invalid_params' });
    }
    invocation.event = { name: event, id: typeof id === 'string' && id !== '' ? id : crypto.randomUUID() };
    if (Number.isFinite(time)) invocation.emitted = time as number;
    if (optional === true) invocation.isOptional = true;
    const { exposure } = invocation;
    // Without a broker, an event goes to every service, subscribed or not.
    const unheard = () => (invocation.id === undefined
      ? invocation.succeed(null)
      : this.#unknown(invocation, data, `${quote(name)} does not subscribe to ${quote(event)}`));
    if (exposure && (name.includes('.') || !exposure.offers(`${name}.${event}`))) return unheard();
    if (this.#forwards(name, exposure)) {
      invocation.method = `${name}.${event}`;
      return this.catalog.routeThrough(this.forwarder!, name, event).run(invocation, data);
    }
    this.#withService(invocation, name, (service) => service.events.has(event), (service) => {
      const route = service && this.catalog.routeToEvent(service, event);
      // The handler for all other events is not opened by a signal that is exposed under this event's name.
      if (!route || (exposure && !exposure.offers(route.method))) return unheard();
      invocation.method = route.method;
      route.run(invocation, data === undefined ? route.dataOf(undefined) : data);
    });
  }

  #forwards(service: string, exposure: Exposure | undefined): boolean {
    if (!exposure || this.catalog.services.has(service)) return false;
    return this.forwarder?.reaches(service, exposure) ?? false;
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
      return invocation.fail(failure, true);
    }
    const waiting = service?.state === 'starting' ? service.started : service && !has(service) && service.settingUp;
    if (!waiting) return step(service);
    this.#after(waiting, invocation, () => this.#withService(invocation, name, has, step));
  }

  #after(waiting: Promise<unknown>, invocation: Invocation, step: () => void): void {
    const resume = () => (invocation.aborted ? invocation.fail(invocation.aborted) : this.#run(invocation, step));
    waiting.then(resume, resume);
  }

  #discover(invocation: Invocation): void {
    const starting = [...this.catalog.services.values()].find((service) => service.state === 'starting');
    if (starting) return this.#after(starting.started, invocation, () => this.#discover(invocation));
    // Middleware may change the description for one caller, so each gets a copy.
    this.#answer(invocation, {}, () => andThen(this.#describeFor(invocation), (description) => (
      structuredClone(invocation.peer.annotate?.(description) ?? description))));
  }

  #describeFor(invocation: Invocation): ApiDescription | Promise<ApiDescription> {
    const { catalog, forwarder } = this;
    const own = describe(catalog, this.settings);
    if (!invocation.exposure) return own;
    const isHosted = (service: string) => catalog.services.has(service);
    return forwarder!.describe(own, invocation, isHosted)
      .then((whole) => withServerPolicy(whole, catalog.rules, isHosted));
  }

  /** Passes the server's middleware first, so that a caller without access cannot probe for what exists. */
  #unknown(invocation: Invocation, data: unknown, message: string): void {
    invocation.isUnknown = true;
    this.#answer(invocation, data, () => {
      if (invocation.isOptional) return null;
      throw new ServiceError(message, { type: 'unknown_signal' });
    });
  }

  /** Answers a call that has no route, behind the server's middleware. */
  #answer(invocation: Invocation, data: unknown, work: () => unknown): void {
    const proceed = middlewareStep(this.catalog.rules.middleware)
      .before((_data, _invocation, outcome) => attempt(work, (result) => outcome.succeed(result), outcome));
    proceed(data, invocation, invocation);
  }
}

function quote(name: string): string {
  return JSON.stringify(name.slice(0, 200));
}
