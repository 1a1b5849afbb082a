import type { Command } from 'commander';
import type { ApiDescription, SignalDescription } from '../protocol/description.js';
import { describe } from '../tools/sources/describe.js';
import { configuredUrl } from './config-file.js';
import { note, oneLine, print } from './output.js';
import { BY_DEFAULT } from './server-url.js';
import { readingOf, SOURCE, type SourceFlags, withSourceOptions } from './sources.js';

/** A signature longer than this does not push the other lines' notes to the right. */
const WIDEST_COLUMN = 44;

export function define(command: Command): void {
  withSourceOptions(command).argument('[source...]', `${SOURCE} ${BY_DEFAULT}`).action(list);
}

async function list(given: string[], flags: SourceFlags): Promise<void> {
  const url = given.length === 0 ? await configuredUrl() : undefined;
  const { sources, options } = await readingOf(url ? [url] : given, flags);
  const rows = rowsOf(await describe(sources, options));
  if (rows.length === 0) return note('No signals are on offer');
  const width = Math.max(0, ...rows.map(([name]) => name.length).filter((length) => length <= WIDEST_COLUMN));
  await print(rows.map(([name, notes]) => `${`${name.padEnd(width)}  ${notes}`.trimEnd()}\n`).join(''));
}

function rowsOf({ methods, 'x-events': events = [] }: ApiDescription): string[][] {
  return [
    ...methods.map((signal) => [signatureOf(signal), notesOf(signal.summary ?? signal.description, traitsOf(signal))]),
    ...events.map(({ service, name, description }) => [`${service}.${name}`, notesOf(description, ['event'])]),
  ].map((row) => row.map(oneLine));
}

function signatureOf({ name, params }: SignalDescription): string {
  return `${name}(${params.map((param) => `${param.name}${param.required ? '' : '?'}`).join(', ')})`;
}

function traitsOf(signal: SignalDescription): string[] {
  const flags = { stream: signal['x-stream'], once: signal['x-once'], deprecated: signal.deprecated };
  return [
    ...(signal['x-policy'] ?? []).map(({ name }) => `needs ${name}`),
    ...Object.entries(flags).filter(([, isSet]) => isSet).map(([name]) => name),
  ];
}

/** The first sentence of the docs, and the traits in brackets. */
function notesOf(doc = '', traits: string[]): string {
  const [sentence] = doc.trim().split(/\n\s*\n|(?<=[.!?])\s+(?=\p{Lu})/u, 1);
  return traits.length > 0 ? `${sentence} [${traits.join(', ')}]` : sentence;
}
