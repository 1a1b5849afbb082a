import type { Command } from 'commander';
import { types } from '../description/contract/types.js';
import { describe } from '../tools/sources/describe.js';
import { deliver, type SourceFlags, sourceOptions, withOut, withSources } from './sources.js';

export function define(command: Command): void {
  withOut(withSources(command)).action(async (sources: string[], flags: SourceFlags & { out?: string }) => {
    await deliver(types(await describe(sources, sourceOptions(flags))), flags.out);
  });
}
