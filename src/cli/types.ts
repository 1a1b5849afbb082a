import type { Command } from 'commander';
import { types } from '../description/contract/types.js';
import { deliver, described, type SourceFlags, withOut, withSources } from './sources.js';

export function define(command: Command): void {
  withOut(withSources(command)).action(async (sources: string[], flags: SourceFlags & { out?: string }) => {
    await deliver(types(await described(sources, flags)), flags.out);
  });
}
