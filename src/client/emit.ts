import type { ClientChannel } from '../channel/client-channel.js';
import type { Publisher } from '../channel/publisher.js';
import type { CallOptions, EmitOptions } from '../protocol/call-options.js';
import { ServiceError } from '../protocol/errors.js';
import { Payload } from '../protocol/payload.js';
import { currentContext } from '../runtime/call-context.js';
import { checkValue } from '../runtime/options.js';
import { type Routes, warnIfUnheard } from './audience.js';
import { findUpload } from './call-files.js';
import { checkCallOptions, KEY } from './call-settings.js';
import type { ClientCore } from './client-core.js';
import { EVENT } from './outgoing.js';

/**
 * Publishes an event once on each broker, and rejects unless they confirm it. Every other connected service is sent
 * a notification; one that cannot be reached is reported, and holds up nobody else.
 */
export async function emit(core: ClientCore, name: string, data: unknown, given?: EmitOptions): Promise<void> {
  if (typeof name !== 'string' || name === '') throw new TypeError('An event needs a name');
  const [id, rest] = takeId(name, given);
  const options = { ...checkCallOptions(rest ?? {}), [EVENT]: { name, id } };
  const send = async (channel: ClientChannel, service?: string) => core.send({
    channel,
    service: service ?? '',
    method: 'rpc.event',
    kind: service ? 'notification' : 'event',
    label: service ? `${service}.${name}` : name,
    wrap: (sent) => ({ service, name, data: sent, id }),
  }, data, options);

  if (core.options.subscribers) {
    // The emitter may change its data while the registry is being asked.
    if (!findUpload(data)) data = new Payload(data, core.limits).value;
    for (const service of await core.options.subscribers()) core.find(service);
  }
  const routes = routesOf(core);
  await Promise.all([
    ...routes.brokers.map((channel) => send(channel)),
    ...routes.direct.map(([service, channel]) => send(channel, service).catch((error: unknown) => {
      if (!(error instanceof ServiceError) || error.type !== 'unavailable') throw error;
      core.report(new ServiceError(`The event "${name}" did not reach ${service}: ${error.message}`, error));
    })),
  ]);
  warnIfUnheard(core, name, routes);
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
