import type { Command } from 'commander';
import type { Explanation } from '../server/describing/explain.js';
import { explain } from '../tools/sources/explain.js';
import { oneLine, print } from './output.js';
import { asJson, readingOf, type SourceFlags, withSources } from './sources.js';

export function define(command: Command): void {
  withSources(command)
    .option('--json', 'print the steps as JSON')
    .action(async (given: string[], flags: SourceFlags & { json?: boolean }) => {
      const { sources, options } = await readingOf(given, flags);
      const explanations = await explain(sources, options);
      await print(flags.json ? asJson(explanations) : explanations.map(paragraph).join('\n'));
    });
}

function paragraph({ method, kind, steps }: Explanation): string {
  const lines = steps.map((step, index) => `  ${index + 1}. ${oneLine(`${step.kind} ${step.name ?? ''}`)}\n`);
  return `${oneLine(method)}${kind === 'event' ? ' (event)' : ''}\n${lines.join('')}`;
}
