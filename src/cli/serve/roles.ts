import type { Config } from '../../app/define-config.js';
import { brokerOf } from '../../app/urls.js';
import type { ClientChannel } from '../../channel/client-channel.js';
import { moduleNames } from '../../files/setups.js';
import { configFile } from '../config-file.js';
import { isPort, type Places } from '../listening.js';
import { warn } from '../output.js';
import type { Settings } from './settings.js';

/** What one serving process does. */
export interface Role {
  /** The services to host. Default: all. */
  hosts?: readonly string[];
  /** The project's services that other processes host, each with the way there. Without one, the registry knows. */
  others: Map<string, string | ClientChannel | undefined>;
  places: Places;
  configure: Config['configure'];
  /** Under `--split`: the gateway, or a process behind it. */
  part?: 'gateway' | 'backend';
  /** Under `--split`: what the logs call it. */
  name?: string;
  /** Behind the gateway: the exposed services outside the project, whose calls pass through this process. */
  forwards?: readonly string[];
  /** Runs before the server closes. */
  onStop?(): void;
}

/** The role of a process that is not under `--split`. */
export async function roleIn(settings: Settings): Promise<Role> {
  const { flags: { only, gateway }, config: { configure }, paths, places } = settings;
  const hosts = gateway || paths.length === 0 ? [] : only;
  const others = hosts && (gateway || configFile()) ? await othersOf(settings, hosts) : new Map();
  if (!gateway) return { hosts, others, places, configure };
  return { hosts, others, configure, places: gatewayPlaces(places, [...others.keys()]) };
}

/** With a registry or a broker, the rest of the project needs no `--connect`. Its modules are not loaded. */
async function othersOf({ paths, places, registry, connect, flags, config }: Settings, hosts: readonly string[]) {
  const broker = places.others.find((place): place is string => typeof place === 'string' && !!brokerOf(place));
  const names = (await moduleNames(paths)).filter((name) => !hosts.includes(name));
  const lost = registry || broker ? [] : names.filter((name) => !connect.has(name));
  if (flags.gateway && lost.length > 0) {
    throw new Error(`The gateway has no way to ${lost.join(', ')}: give --connect, --registry or a broker`);
  }
  if (lost.length > 0 && !config.server?.services?.fallback) {
    warn(`No call or event will reach ${lost.join(', ')}: give --connect, --registry or a broker`);
  }
  const found = names.filter((name) => !lost.includes(name));
  return new Map(found.map((name) => [name, connect.get(name) ?? (registry ? undefined : broker)]));
}

/** A gateway listens on no broker, and offers what one process would unless `expose` says less. */
export function gatewayPlaces({ http, tcp, others, routes }: Places, services: string[]): Places {
  const all = services.map((name) => `${name}.*`);
  const ports = others.filter(isPort);
  const hasPort = (http.port ?? tcp.port ?? tcp.path ?? ports[0]) !== undefined;
  return {
    http: { ...http, port: hasPort ? http.port : 7001, expose: http.expose ?? all },
    tcp: { ...tcp, expose: tcp.expose ?? all },
    others: ports,
    routes,
  };
}
