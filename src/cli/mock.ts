import type { Command } from 'commander';
import { signalsByService } from '../description/contract/services.js';
import { mock } from '../tools/mock/mock.js';
import { describe } from '../tools/sources/describe.js';
import { type ListenFlags, placesOf, serveUntilStopped, USUAL_HTTP, withListenOptions } from './listening.js';
import { routesOption } from './routes.js';
import { readingOf, type SourceFlags, withSources } from './sources.js';

export function define(command: Command): void {
  withSources(withListenOptions(command, USUAL_HTTP))
    .addOption(routesOption('to serve on the HTTP port'))
    .action(async (given: string[], flags: SourceFlags & ListenFlags) => {
      const { sources, options, config: { http, tcp, docs } } = await readingOf(given, flags);
      // Not the config's brokers: there a mock would take the real services' calls and events.
      const places = placesOf(flags, { http, tcp, docs }, USUAL_HTTP);
      const description = await describe(sources, options);
      const heading = `Mocking ${[...signalsByService(description).keys()].join(', ')}`;
      await serveUntilStopped(await mock(description), heading, places);
    });
}
