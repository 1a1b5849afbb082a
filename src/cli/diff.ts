import type { Command } from 'commander';
import type { Change } from '../description/contract/change.js';
import { diff } from '../description/contract/diff.js';
import { describe } from '../tools/sources/describe.js';
import { oneLine, print } from './output.js';
import { routed, type RoutesFlag, routesOption } from './routes.js';
import { asJson, SOURCE, type SourceFlags, sourceOptions, withSourceOptions } from './sources.js';

const STATUS = { compatible: 0, breaking: 1, noVerdict: 2 };

export function define(command: Command): void {
  withSourceOptions(command)
    .argument('<old>', SOURCE)
    .argument('<new>', 'the same, for the version to check')
    .addOption(routesOption('which <new> is served with'))
    .option('--json', 'print the changes as JSON')
    .addHelpText('after', '\nExit status: 0 if no change would break a caller, 1 if one would, 2 for a mistake.')
    .action(async (before: string, after: string, flags: SourceFlags & RoutesFlag & { json?: boolean }) => {
      // However the process ends before there is a verdict, even by a crash in a setup module, it says so.
      let status = STATUS.noVerdict;
      process.on('exit', () => (process.exitCode = status));
      const options = sourceOptions(flags);
      const changes = diff(await describe(before, options), await routed(await describe(after, options), flags));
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
