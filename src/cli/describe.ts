import type { Command } from 'commander';
import { describe } from '../tools/sources/describe.js';
import { routed, type RoutesFlag, routesOption } from './routes.js';
import { asJson, deliver, type SourceFlags, sourceOptions, withOut, withSources } from './sources.js';

export function define(command: Command): void {
  withOut(withSources(command))
    .addOption(routesOption('to list with their signals'))
    .action(async (sources: string[], flags: SourceFlags & RoutesFlag & { out?: string }) => {
      await deliver(asJson(await routed(await describe(sources, sourceOptions(flags)), flags)), flags.out);
    });
}
