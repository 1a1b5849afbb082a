import type { Command } from 'commander';
import { openapi } from '../description/openapi/document.js';
import { hasRoutes } from '../description/routes.js';
import { repeated } from './arguments.js';
import { type RoutesFlag, routesOption } from './routes.js';
import {
  asJson, deliver, described, exposedOf, exposeOption, readingOf, type SourceFlags, withOut, withSources,
} from './sources.js';

interface Flags extends SourceFlags, RoutesFlag {
  out?: string;
  expose?: string[];
  server?: string[];
}

export function define(command: Command): void {
  withOut(withSources(command))
    .addOption(routesOption('unless the description has its own'))
    .addOption(exposeOption())
    .option('--server <url>', 'where the API is mounted; may be repeated', repeated)
    .action(async (sources: string[], flags: Flags) => {
      const { config } = await readingOf(sources, flags);
      const description = exposedOf(await described(sources, flags), flags, config);
      if (!hasRoutes(description)) {
        throw new Error('No signal has a REST route: give a file of them with --routes');
      }
      await deliver(asJson(openapi(description, { servers: flags.server })), flags.out);
    });
}
