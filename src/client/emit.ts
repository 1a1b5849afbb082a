import type { ClientChannel } from '../channel/client-channel.js';
import type { CallOptions } from '../protocol/contract.js';
import { ServiceError } from '../protocol/errors.js';
import type { ClientCore } from './client-core.js';

/**
 * Publishes an event once on each broker, and rejects unless they confirm it. Every other connected service is sent
 * a notification; one that cannot be reached is reported, and holds up nobody else.
 */
export async function emit(core: ClientCore, name: string, data: unknown, options?: CallOptions): Promise<void> {
  if (typeof name !== 'string' || name === '') throw new TypeError('An event needs a name');
  const { home, channels: { byName } } = core;
  const send = async (channel: ClientChannel, service?: string) => core.send({
    channel,
    service: service ?? '',
    method: 'rpc.event',
    kind: service ? 'notification' : 'event',
    label: service ? `${service}.${name}` : name,
    wrap: (given) => ({ service, name, data: given }),
  }, data, options);

  const brokers = [...byName.values(), ...home?.publishers ?? []].filter((channel) => channel.publishes);
  // A server that listens on a broker gets its own events from there.
  const direct = [...byName].filter(([service, channel]) => (
    service !== 'rpc' && !channel.publishes && !channel.plain && !(channel === home?.channel && home.publishers.size)));
  await Promise.all([
    ...[...new Map(brokers.map((channel) => [channel.address, channel])).values()].map((channel) => send(channel)),
    ...direct.map(([service, channel]) => send(channel, service).catch((error: unknown) => {
      if (!(error instanceof ServiceError) || error.type !== 'unavailable') throw error;
      core.report(new ServiceError(`The event "${name}" did not reach ${service}: ${error.message}`, error));
    })),
  ]);
}
