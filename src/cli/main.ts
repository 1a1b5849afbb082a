#!/usr/bin/env node
import { createRequire } from 'node:module';
import { Command, CommanderError } from 'commander';
import { reasonOf } from '../protocol/errors.js';
import { closest } from '../runtime/closest.js';
import type { Misnamed } from '../runtime/options.js';
import { chooseConfig } from './config-file.js';
import { addExamples, type CommandName } from './examples.js';
import { exit, note } from './output.js';

/** Gives a command its arguments, its options and its action. */
type Load = () => Promise<{ define(command: Command): void }>;

const COMMANDS: [name: CommandName, summary: string, load: Load][] = [
  ['init', 'Write a small project to start from', () => import('./init.js')],
  ['serve', 'Host setup modules', () => import('./serve.js')],
  ['call', 'Call a signal and print its result', () => import('./call.js')],
  ['list', "List a server's signals", () => import('./list.js')],
  ['emit', 'Emit an event', () => import('./emit.js')],
  ['dead-letters', "List, replay or purge a service's dead letters", () => import('./dead-letters.js')],
  ['docs', 'Build the API docs, as a site or as Markdown', () => import('./docs.js')],
  ['describe', 'Print the OpenRPC description', () => import('./describe.js')],
  ['types', 'Print TypeScript declarations for callers', () => import('./types.js')],
  ['diff', 'List what changed, and fail if that would break a caller', () => import('./diff.js')],
  ['mock', 'Serve valid answers in place of the real services', () => import('./mock.js')],
  ['explain', 'List the steps that each call passes through', () => import('./explain.js')],
  ['openapi', 'Print the OpenAPI document of the REST routes', () => import('./openapi.js')],
  ['mcp', "Offer a server's signals to an agent, over stdio", () => import('./mcp.js')],
  ['registry', 'Run the embedded registry', () => import('./registry.js')],
];

const FAILURE = 1;
const MISTAKE_IN_USE = 2;

const program = new Command('signalyard')
  .description('Serve, call, document and compare Signalyard services.')
  .version(createRequire(import.meta.url)('../../../package.json').version)
  .option('--config <file>', 'the config file (default: signalyard.config.ts or .js, if there is one)')
  .option('--stack', 'show the stack of an error, and of its causes')
  .configureHelp({ showGlobalOptions: true })
  .configureOutput({ outputError: (text) => note(`signalyard: ${text.replace(/^error: /, '')}`) })
  .hook('preSubcommand', (command) => chooseConfig(command.opts().config))
  .exitOverride();

async function run(): Promise<void> {
  for (const [name, summary, load] of COMMANDS) {
    const command = program.command(name).description(summary);
    if (process.argv.includes(name)) (await load()).define(command);
    addExamples(command, name);
  }
  await program.parseAsync();
}

function fail(error: unknown): void {
  if (error instanceof CommanderError) {
    process.exitCode = error.exitCode && MISTAKE_IN_USE;
    return;
  }
  if (program.opts().stack) console.error(error);
  else note(`signalyard: ${reasonOf(error)}${suggestionFor(error)}`);
  process.exitCode ||= FAILURE;
}

function suggestionFor(error: unknown): string {
  if (!(error instanceof Error)) return '';
  const { stray, names } = error as Misnamed;
  if (stray === undefined) return suggestionFor(error.cause);
  const meant = closest(stray, names);
  return meant ? `. Did you mean "${meant}"?` : '';
}

// What a setup module has left open must not keep a finished command alive.
void run().catch(fail).then(exit);
