import { Service } from '../../app/service.js';
import type { ServiceOptions } from '../../app/service-types.js';
import { ServiceError } from '../../protocol/errors.js';
import { banner, listen, listensForHTTP, stopSignal, withRest } from '../listening.js';
import { observe, rowsOf, withActivity } from '../observing.js';
import { note, print } from '../output.js';
import { warnOfUnknownServices, warnOfUnknownSignals } from './expose-checks.js';
import { askToStop, reportServing, stopMessage } from './instances.js';
import { withMcp } from './mcp.js';
import type { Membership } from './membership.js';
import type { Role } from './roles.js';
import { answerSettling } from './settling.js';
import type { Settings } from './settings.js';

/** Enough, under `--split`, to outlast the replacement of a process that has died. */
const SPLIT_RETRY = { attempts: 7 };

/** Runs one server until the process is told to stop. */
export async function host(settings: Settings, role: Role): Promise<void> {
  const { config, isSupervised } = settings;
  const registry = settings.registry
    && (await import('./membership.js')).membership(settings.registry, settings.advertise) || undefined;
  const options = serverOptions(settings, role, registry);
  const server = Service(options);
  process.on('unhandledRejection', throwUnlessCallerLeft);
  const name = role.name ?? (role.hosts?.length === 0 ? 'gateway' : role.hosts?.join(',') ?? 'server');
  const observation = await observe(server, name, settings.wishes, isSupervised);
  try {
    let places = await withRest(server, withActivity(role.places, observation));
    const hosted = await load(server, settings, role, options);
    observation?.loaded();
    if (settings.mcp && listensForHTTP(places)) places = await withMcp(server, places, settings.mcp);
    const channels = await listen(server, places);
    const stop = stopOrder(settings, role);
    if (role.part === 'backend') answerSettling(server, places.others.length > 0);
    if (!options.services!.fallback) await warnOfUnknownServices(server, settings, role);
    warnOfUnknownSignals(server, settings, hosted);
    const announced = hosted.length > 0 ? await registry?.join(server, channels, places) : undefined;
    const others = [...new Set([...role.others.keys(), ...settings.connect.keys()])].sort().join(', ');
    const heading = `Serving ${hosted.length > 0 ? hosted.join(', ') : `a gateway${others && ` to ${others}`}`}`;
    const own = role.part === 'backend' ? undefined : config.banner?.(channels[0].url);
    const addresses = banner(heading, channels, places, rowsOf(observation, channels));
    const text = addresses + (announced ?? '') + (own ? `\n${own}\n` : '');
    if (isSupervised) reportServing(text);
    else await print(text);
    await stop;
  } finally {
    role.onStop?.();
    await server.close();
    await observation?.close();
  }
}

function serverOptions({ config: { server } }: Settings, role: Role, registry?: Membership): ServiceOptions {
  const own = server?.services;
  return {
    ...server,
    services: {
      retry: role.part && SPLIT_RETRY,
      ...own,
      fallback: registry ? (service) => own?.fallback?.(service) ?? registry.find(service) : own?.fallback,
      subscribers: registry?.subscribers,
    },
  };
}

/** Connects first, so that a setup function finds the services that it needs. */
async function load(server: Service, settings: Settings, role: Role, { services }: ServiceOptions): Promise<string[]> {
  const { connect, paths } = settings;
  const targets = new Map([...connect, ...role.others]);
  for (const [name, target] of targets) server.services.connect(name, target ?? services!.fallback!(name)!);
  await role.configure?.(server);

  const hosted = role.hosts?.length === 0 ? [] : await server.load(paths, { only: role.hosts });
  // This is checked only after loading, since until then `describe` would refuse a policy that names those services.
  const added = role.part && server.describe()['x-services']?.find(({ name }) => !hosted.includes(name));
  if (added) throw new Error(`configure adds "${added.name}", which --split would host everywhere: make it a module`);
  const both = hosted.find((name) => connect.has(name));
  if (both) throw new Error(`"${both}" is both hosted and connected: name the services to host with --only`);
  return hosted;
}

function stopOrder({ isSupervised }: Settings, { part }: Role): Promise<void> {
  if (!isSupervised) return stopSignal();
  if (part !== 'backend') return Promise.race([stopSignal(), stopMessage()]);
  // Ctrl+C reaches every process at once, but the gateway's calls have to finish first.
  void stopSignal().then(askToStop);
  return stopMessage();
}

/** A caller who gives up rejects whatever its handler has under way, and must not be able to end the process so. */
function throwUnlessCallerLeft(error: unknown): void {
  const reason = (error as Error | undefined)?.name === 'AbortError' ? (error as Error).cause : error;
  if (!(reason instanceof ServiceError) || !['timeout', 'cancelled'].includes(reason.type)) throw error;
  note(`Nothing was waiting for a call when it ended: ${reason.message}`);
}
