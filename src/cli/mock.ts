import type { Command } from 'commander';
import { signalsByService } from '../description/contract/services.js';
import { mock } from '../tools/mock/mock.js';
import { describe } from '../tools/sources/describe.js';
import { type ListenFlags, serveUntilStopped, withListenOptions } from './listening.js';
import { restApi, type RoutesFlag, routesOption } from './routes.js';
import { type SourceFlags, sourceOptions, withSources } from './sources.js';

export function define(command: Command): void {
  withSources(withListenOptions(command, 'http', 7001))
    .addOption(routesOption('to serve on the HTTP port'))
    .action(async (sources: string[], flags: SourceFlags & ListenFlags & RoutesFlag) => {
      const description = await describe(sources, sourceOptions(flags));
      const server = await mock(description);
      const heading = `Mocking ${[...signalsByService(description).keys()].join(', ')}`;
      await serveUntilStopped(server, heading, flags, await restApi(server, flags));
    });
}
