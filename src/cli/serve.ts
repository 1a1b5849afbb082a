import cluster from 'node:cluster';
import type { Command } from 'commander';
import { Service } from '../app/service.js';
import { ServiceError } from '../protocol/errors.js';
import { count, names, pair, repeated } from './arguments.js';
import { Instances, reportServing, stopMessage } from './instances.js';
import { banner, listen, type ListenFlags, stopSignal, withListenOptions } from './listening.js';
import { note, print } from './output.js';
import { restApi, type RoutesFlag, routesOption } from './routes.js';
import { watchSources } from './watch.js';

interface Flags extends ListenFlags, RoutesFlag {
  only?: string[];
  connect?: string[];
  registry?: string | true;
  advertise?: string;
  instances?: number;
  watch?: boolean;
}

export function define(command: Command): void {
  withListenOptions(command, 'http', 7001)
    .argument('<paths...>', 'setup modules, or folders of them; each service is named after its file')
    .option('--only <names>', 'host only these services, separated by commas', names)
    .option('--connect <name=url>', 'say where a service that is not hosted is; may be repeated', repeated)
    .addOption(routesOption('to serve on the HTTP port'))
    .option('--registry [url]', 'announce the services there, and find the others (default: as in package.json)')
    .option('--advertise <url>', 'the address to announce (default: the TCP one, or else the first)')
    .option('--instances <count>', 'run this many processes; SIGHUP restarts them in turn', count)
    .option('--watch', 'reload when a source file changes')
    .action((paths: string[], flags: Flags) => {
      if (flags.advertise && !flags.registry) command.error('--advertise needs --registry');
      return cluster.isPrimary && isSupervised(flags) ? supervise(paths, flags) : host(paths, flags);
    });
}

function isSupervised({ instances, watch }: Flags): boolean {
  return instances !== undefined || watch === true;
}

async function host(paths: string[], flags: Flags): Promise<void> {
  const registry = flags.registry && (await import('./membership.js')).membership(flags.registry, flags.advertise);
  const server = Service({ services: { fallback: registry ? registry.find : undefined } });
  process.on('unhandledRejection', throwUnlessCallerLeft);
  try {
    const api = await restApi(server, flags);
    const hosted = await load(server, paths, flags);
    const channels = await listen(server, flags, api);
    const stop = isSupervised(flags) ? Promise.race([stopSignal(), stopMessage()]) : stopSignal();
    const announced = registry ? await registry.join(server, channels) : '';
    const addresses = banner(`Serving ${hosted.join(', ')}`, channels, flags) + announced;
    if (isSupervised(flags)) reportServing(addresses);
    else await print(addresses);
    await stop;
  } finally {
    await server.close();
  }
}

/** A caller who gives up rejects whatever its handler has under way, and must not be able to end the process so. */
function throwUnlessCallerLeft(error: unknown): void {
  const reason = (error as Error | undefined)?.name === 'AbortError' ? (error as Error).cause : error;
  if (!(reason instanceof ServiceError) || !['timeout', 'cancelled'].includes(reason.type)) throw error;
  note(`Nothing was waiting for a call when it ended: ${reason.message}`);
}

/** Connects first, so that a setup function finds the services that it needs. */
async function load(server: Service, paths: string[], { connect = [], only }: Flags): Promise<string[]> {
  const connected = new Map(connect.flatMap((text) => {
    const [services, url] = pair(text, '--connect NAME=URL, as in stock=tcp://localhost:7002');
    return services.split(',').map((name) => [name.trim(), url]);
  }));
  for (const [name, url] of connected) server.services.connect(name, url);
  const hosted = await server.load(paths, { only });
  const both = hosted.find((name) => connected.has(name));
  if (both) throw new Error(`"${both}" is both hosted and connected: name the services to host with --only`);
  return hosted;
}

async function supervise(paths: string[], { instances: wanted = 1, watch, routes }: Flags): Promise<void> {
  const instances = new Instances(wanted, print);
  const restart = (done: string) => void instances.restart().then((isDone) => (
    note(isDone ? done : 'The new code did not start; what was running carries on')
  ));
  process.on('SIGHUP', () => restart('Restarted'));
  if (watch) watchSources(routes ? [...paths, routes] : paths, () => restart('Reloaded'));

  const stop = stopSignal();
  const hasStarted = await Promise.race([instances.start(), stop.then(() => true)]);
  if (!hasStarted && watch) note('Waiting for a change');
  if (hasStarted || watch) await stop;
  else process.exitCode = 1;
  await instances.close();
}
