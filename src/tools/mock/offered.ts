import { FOREIGN_SERVICE } from '../../description/contract/services.js';
import { subset } from '../../description/subset.js';
import type { ApiDescription, SignalDescription } from '../../protocol/description.js';

/**
 * The mocked API as one listener offers it: without what that does not expose, and with the REST routes that share its
 * port. `own` is what the listener says of the mock's stand-in signals.
 */
export function offeredOf(api: ApiDescription, own: ApiDescription): ApiDescription {
  const standIns = new Map(own.methods.map((signal) => [signal.name, signal]));
  const standInFor = (name: string) => standIns.get(name) ?? standIns.get(`${FOREIGN_SERVICE}.${name}`);
  const eventsOf = ({ 'x-events': events = [] }: ApiDescription) => events.map((it) => `${it.service}.${it.name}`);
  const events = new Set(eventsOf(own));
  const isOffered = (name: string) => name.startsWith('rpc.') || events.has(name) || standInFor(name) !== undefined;

  const routed = { ...api, methods: api.methods.map((signal) => withRoutesOf(standInFor(signal.name), signal)) };
  const isWhole = [...api.methods.map(({ name }) => name), ...eventsOf(api)].every(isOffered);
  return isWhole ? routed : subset(routed, isOffered);
}

function withRoutesOf(standIn: SignalDescription | undefined, signal: SignalDescription): SignalDescription {
  const listed = signal['x-routes'] ?? [];
  const added = standIn?.['x-routes']
    ?.filter(({ method, path }) => !listed.some((route) => route.method === method && route.path === path));
  return added?.length ? { ...signal, 'x-routes': [...listed, ...added] } : signal;
}
