import type { Command } from 'commander';
import { openapi } from '../description/openapi/document.js';
import { hasRoutes } from '../description/routes.js';
import { describe } from '../tools/sources/describe.js';
import { repeated } from './arguments.js';
import { routed, type RoutesFlag, routesOption } from './routes.js';
import { asJson, deliver, type SourceFlags, sourceOptions, withOut, withSources } from './sources.js';

interface Flags extends SourceFlags, RoutesFlag {
  out?: string;
  server?: string[];
}

export function define(command: Command): void {
  withOut(withSources(command))
    .addOption(routesOption('unless the description has its own'))
    .option('--server <url>', 'where the API is mounted; may be repeated', repeated)
    .action(async (sources: string[], flags: Flags) => {
      const description = await routed(await describe(sources, sourceOptions(flags)), flags);
      if (!hasRoutes(description)) {
        throw new Error('No signal has a REST route: give a file of them with --routes');
      }
      await deliver(asJson(openapi(description, { servers: flags.server })), flags.out);
    });
}
