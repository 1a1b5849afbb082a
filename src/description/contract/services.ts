import { splitMethod } from '../../protocol/description.js';
import type { ApiDescription, SignalDescription } from '../../protocol/description.js';

/** The service that stands for another project's methods, which belong to none. */
export const FOREIGN_SERVICE = 'api';

/** Each service's signals by name. A method of no described service is a signal of `api` under its whole name. */
export function signalsByService(description: ApiDescription): Map<string, Map<string, SignalDescription>> {
  const described = new Set(description['x-services']?.map(({ name }) => name));
  const services = new Map([...described].map((name) => [name, new Map<string, SignalDescription>()]));
  for (const method of description.methods) {
    const [prefix, rest] = splitMethod(method.name);
    if (prefix === 'rpc') continue;
    const [service, signal] = described.has(prefix) ? [prefix, rest] : [FOREIGN_SERVICE, method.name];
    services.set(service, (services.get(service) ?? new Map()).set(signal, method));
  }
  return services;
}
