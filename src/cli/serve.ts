import cluster from 'node:cluster';
import type { Command } from 'commander';
import { count, names, patterns, repeated } from './arguments.js';
import { USUAL_HTTP, withListenOptions } from './listening.js';
import { withObserveOptions } from './observing.js';
import { routesOption } from './routes.js';
import { host } from './serve/host.js';
import { roleIn } from './serve/roles.js';
import { type ServeFlags, settingsOf } from './serve/settings.js';
import { splitRole } from './serve/split-roles.js';
import { supervise } from './serve/supervisor.js';

export function define(command: Command): void {
  withListenOptions(command, USUAL_HTTP)
    .argument('[paths...]', 'setup modules or folders of them, each named after its file (default: the config\'s)')
    .option('--only <names>', 'host only these services, separated by commas', names)
    .option('--gateway', 'host no service, and forward calls to them all')
    .option('--split', 'run each service in a process of its own, behind a gateway')
    .option('--connect <name=url>', 'say where a service that is not hosted is; may be repeated', repeated)
    .addOption(routesOption('to serve on the HTTP port'))
    .option('--mcp <patterns>', 'offer these signals to agents at /mcp, as in catalog.*,orders.place', patterns)
    .option('--registry [url]', 'announce the services there, and find the others (default: as in package.json)')
    .option('--advertise <url>', 'the address to announce (default: the TCP one, or else the first)')
    .option('--instances <count>', 'run this many processes; SIGHUP restarts them in turn', count)
    .option('--watch', 'reload when a source file changes');
  withObserveOptions(command)
    .action(async (paths: string[], flags: ServeFlags) => {
      const settings = await settingsOf(paths, flags, (mistake) => command.error(mistake));
      if (cluster.isPrimary && settings.isSupervised) return supervise(settings);
      const role = await (flags.split ? splitRole(settings) : roleIn(settings));
      if (role) await host(settings, role);
    });
}
