import type { Command } from 'commander';
import { type RoutesFlag, routesOption } from './routes.js';
import { asJson, deliver, described, type SourceFlags, withOut, withSources } from './sources.js';

export function define(command: Command): void {
  withOut(withSources(command))
    .addOption(routesOption('to list with their signals'))
    .action(async (sources: string[], flags: SourceFlags & RoutesFlag & { out?: string }) => {
      await deliver(asJson(await described(sources, flags)), flags.out);
    });
}
