import type { Service } from '../../app/service-types.js';
import { moduleNames } from '../../files/setups.js';
import { splitMethod } from '../../protocol/description.js';
import { Exposure } from '../../server/access/exposure.js';
import type { Places } from '../listening.js';
import { warn } from '../output.js';
import { suggestionFor } from '../suggestions.js';
import type { Role } from './roles.js';
import type { Settings } from './settings.js';

/** A misspelt pattern would otherwise offer nothing, without a word. Each process checks the services that it hosts. */
export function warnOfUnknownSignals(server: Service, { places }: Settings, hosted: string[]): void {
  const names = namesIn(server);
  for (const pattern of patternsOf(places)) {
    const [service, signal] = splitMethod(pattern);
    if (!hosted.includes(service) || signal === '*' || names.includes(pattern)) continue;
    warn(`expose has "${pattern}", which is no signal or event${suggestionFor(pattern, names)}`);
  }
}

/** The same for a service that is neither in the project nor connected. It does not wait for those that are. */
export async function warnOfUnknownServices(server: Service, settings: Settings, role: Role): Promise<void> {
  const known = [...await moduleNames(settings.paths), ...settings.connect.keys()];
  const named = role.part ? role.forwards ?? [] : new Exposure(patternsOf(settings.places)).services;
  for (const service of new Set(named.filter((name) => !known.includes(name)))) {
    // `configure` may have added or connected it.
    server.services.describe(service).catch(({ message }: Error) => {
      if (!message.includes('is not connected')) return;
      const suggestion = suggestionFor(`${service}.*`, known.map((name) => `${name}.*`));
      warn(`expose names the service "${service}", which is neither hosted nor connected${suggestion}`);
    });
  }
}

/** Other services call, and send their events to, the address in the registry. */
export function warnIfHidden(server: Service, url: string, { http, tcp }: Places): void {
  const patterns = /^https?:/.test(url) ? http.expose : /^(tcp|tls|unix):/.test(url) ? tcp.expose : undefined;
  const exposure = new Exposure(patterns ?? ['*']);
  const hidden = namesIn(server).filter((name) => !exposure.offers(name));
  if (hidden.length === 0) return;
  const some = hidden.slice(0, 3).join(', ') + (hidden.length > 3 ? ' and more' : '');
  warn(`Other services cannot reach ${some}, which expose hides at ${url}: announce a TCP port without expose`);
}

function patternsOf({ http, tcp }: Places): string[] {
  return [...new Set([...http.expose ?? [], ...tcp.expose ?? []])];
}

function namesIn(server: Service): string[] {
  const { methods, 'x-events': events = [] } = server.describe();
  return [...methods.map(({ name }) => name), ...events.map(({ service, name }) => `${service}.${name}`)];
}
