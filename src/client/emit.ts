import type { ClientChannel } from '../channel/client-channel.js';
import type { Publisher } from '../channel/publisher.js';
import type { CallOptions, EmitOptions } from '../protocol/call-options.js';
import { isInconclusive, ServiceError } from '../protocol/errors.js';
import type { EventParams, HeldEvent } from '../protocol/messages.js';
import { Payload } from '../protocol/payload.js';
import { currentContext } from '../runtime/call-context.js';
import { checkValue } from '../runtime/options.js';
import { type Routes, warnIfUnheard } from './audience.js';
import { findUpload } from './call-files.js';
import { checkCallOptions, KEY } from './call-settings.js';
import type { Target } from './client-call.js';
import type { ClientCore } from './client-core.js';
import { EVENT } from './outgoing.js';

/** Stands for the brokers among an event's addressees. No service has this name. */
const BROKERS = '*';

/**
 * Publishes an event once on each broker, and rejects unless they confirm it. Every other connected service is sent
 * a notification; one that cannot be reached is reported, and holds up nobody else. In a transaction, the event
 * goes to the outbox instead.
 */
export async function emit(core: ClientCore, name: string, data: unknown, given?: EmitOptions): Promise<void> {
  if (typeof name !== 'string' || name === '') throw new TypeError('An event needs a name');
  const [id, rest] = takeId(name, given);
  const options = checkCallOptions(rest ?? {});
  const time = Date.now();
  const outbox = options.detach ? undefined : currentContext()?.parent?.outbox;
  if (core.options.subscribers) {
    // The emitter may change its data while the registry is being asked.
    if (!findUpload(data)) data = new Payload(data, core.limits).value;
    for (const service of await core.options.subscribers()) core.find(service);
  }
  const routes = routesOf(core);
  const send = (channel: ClientChannel, service?: string) => (
    sendEvent(core, channel, service ? 'notification' : 'event', { id, name, data, time, service }, options));
  if (outbox) {
    if (outbox.client !== core) {
      throw new TypeError('In a transaction, emit with s.services, or pass { detach: true } to send the event at once');
    }
    const { meta, trace } = core.settingsFor(options, 'event');
    const to = [...routes.brokers.length > 0 ? [BROKERS] : [], ...routes.direct.map(([service]) => service)];
    outbox.add({ id, name, data, time, meta, trace, to });
  } else {
    await Promise.all([
      ...routes.brokers.map((channel) => send(channel)),
      ...routes.direct.map(([service, channel]) => send(channel, service).catch((error: unknown) => {
        if (!(error instanceof ServiceError) || error.type !== 'unavailable') throw error;
        core.report(new ServiceError(`The event "${name}" did not reach ${service}: ${error.message}`, error));
      })),
    ]).catch((error: unknown) => {
      // One route's refusal says nothing of the others.
      if (error instanceof ServiceError && routes.brokers.length + routes.direct.length > 1) error.mayHaveRun = true;
      throw error;
    });
  }
  warnIfUnheard(core, name, routes);
}

/**
 * Sends an event of an outbox. A service without a broker is called, since only its answer shows that it has the
 * event. A refusal that will not pass is reported, and counts as a delivery.
 */
export async function relay(core: ClientCore, event: HeldEvent): Promise<Map<string, unknown>> {
  const { name, meta, trace, to } = event;
  // After a restart, a service that a registry knows has no channel yet.
  for (const service of to) if (service !== BROKERS) core.find(service);
  const { brokers, direct } = routesOf(core);
  let published: Promise<unknown> | undefined;
  const sendTo = async (service: string): Promise<unknown> => {
    const channel = direct.find(([each]) => each === service)?.[1];
    if (channel) return sendEvent(core, channel, 'call', { ...event, service, optional: true }, { meta, trace });
    // A service may have moved to a broker since the event was emitted.
    if (brokers.length === 0 || (service !== BROKERS && !core.channels.byName.has(service))) {
      throw new ServiceError('it is not connected', { type: 'unavailable' });
    }
    return (published ??= Promise.all(brokers.map((each) => sendEvent(core, each, 'event', event, { meta, trace }))));
  };
  const missed = new Map<string, unknown>();
  await Promise.all(to.map((service) => sendTo(service).catch((error: unknown) => {
    const isRefused = service !== BROKERS && error instanceof ServiceError && !isInconclusive(error);
    if (!isRefused) return missed.set(service, error);
    // Release 0.1 does not know `optional`.
    if (error.type === 'unknown_signal' && error.origin === 'rpc.event') return undefined;
    return core.report(new ServiceError(`${service} refused the event "${name}": ${error.message}`, error));
  })));
  return missed;
}

async function sendEvent(
  core: ClientCore,
  channel: ClientChannel,
  kind: Target['kind'],
  { id, name, data, time, optional, service }: EventParams,
  given: CallOptions,
): Promise<unknown> {
  const options = { ...given, [EVENT]: { name, id } };
  const label = service ? `${service}.${name}` : name;
  const wrap = (sent: unknown) => ({ service, name, data: sent, id, time, optional });
  return core.send({ channel, service: service ?? '', method: 'rpc.event', kind, label, wrap }, data, options);
}

/** The events of a `once` handler get the same ids when it runs again. */
function takeId(name: string, given: EmitOptions | undefined): [id: string, options: CallOptions | undefined] {
  const newId = () => currentContext()?.parent?.deriveKey?.(`event ${name}`) ?? crypto.randomUUID();
  if (typeof given !== 'object' || given === null) return [newId(), given];
  const { id = newId(), ...options } = given;
  return [checkValue("An event's id", id, KEY), options];
}

function routesOf(core: ClientCore): Routes {
  const { home, channels: { byName } } = core;
  const brokers = new Map<string, Publisher>();
  const direct: Routes['direct'] = [];
  for (const [service, channel] of byName) {
    // A server that listens on a broker gets its own events from there.
    const isServedByBroker = home?.publishers.size && (channel === home.channel || channel.isSibling);
    if (channel.publishes) brokers.set(channel.address, channel);
    else if (service !== 'rpc' && !channel.plain && !isServedByBroker) direct.push([service, channel]);
  }
  for (const channel of home?.publishers ?? []) if (channel.publishes) brokers.set(channel.address, channel);
  for (const broker of brokers.values()) broker.onWarning ??= (warning) => core.report(warning);
  return { brokers: [...brokers.values()], direct };
}
