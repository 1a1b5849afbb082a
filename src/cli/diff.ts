import type { Command } from 'commander';
import type { Change } from '../description/contract/change.js';
import { diff } from '../description/contract/diff.js';
import { hasRoutes, withoutRoutes } from '../description/routes.js';
import { describe } from '../tools/sources/describe.js';
import { isUrl } from '../tools/sources/sources.js';
import { missing } from './arguments.js';
import { loadConfig } from './config-file.js';
import { oneLine, print, warn } from './output.js';
import { type RoutesFlag, routesOption } from './routes.js';
import { asJson, described, readingOf, SOURCE, type SourceFlags, withSourceOptions } from './sources.js';

interface Flags extends SourceFlags, RoutesFlag {
  byName?: boolean;
  json?: boolean;
}

const STATUS = { compatible: 0, breaking: 1, noVerdict: 2 };

export function define(command: Command): void {
  withSourceOptions(command)
    .argument('<old>', SOURCE)
    .argument('[new]', 'the same, for the version to check (default: the config\'s services)')
    .addOption(routesOption('which <new> is served with'))
    .option('--by-name', 'no caller sends params by position, so fields may move')
    .option('--json', 'print the changes as JSON')
    .addHelpText('after', '\nExit status: 0 if no change would break a caller, 1 if one would, 2 for a mistake.')
    .action(async (before: string, after: string | undefined, flags: Flags) => {
      // However the process ends before there is a verdict, even by a crash in a setup module, it says so.
      let status = STATUS.noVerdict;
      process.on('exit', () => (process.exitCode = status));
      if (after === undefined && !(await loadConfig()).services) throw missing('new');
      const was = await describe(before, (await readingOf([before], flags)).options);
      const is = await described(after === undefined ? [] : [after], flags);
      // A server brings its routes unasked, and setup modules have none to compare them with.
      const skipsRoutes = isUrl(before) && !isUrl(after ?? '') && hasRoutes(was) && !hasRoutes(is) && !flags.routes;
      if (skipsRoutes) warn('The REST routes are not compared: give the new ones with --routes');
      const changes = diff(skipsRoutes ? withoutRoutes(was) : was, is, { byName: flags.byName });
      status = changes.some(({ breaking }) => breaking) ? STATUS.breaking : STATUS.compatible;
      await print(flags.json ? asJson(changes) : report(changes));
    });
}

function report(changes: Change[]): string {
  if (changes.length === 0) return 'No changes\n';
  const count = changes.filter(({ breaking }) => breaking).length;
  return [
    ...changes.map(({ breaking, path, reason }) => (
      (breaking ? 'BREAKING  ' : 'safe      ') + oneLine(`${path} ${reason}`)
    )),
    `${count} breaking, ${changes.length - count} safe\n`,
  ].join('\n');
}
