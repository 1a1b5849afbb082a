import { createInterface } from 'node:readline/promises';
import type { Command } from 'commander';
import { brokerOf } from '../app/urls.js';
import { redact } from '../channel/address.js';
import { reasonOf } from '../protocol/errors.js';
import { DEFAULT_LIMITS } from '../protocol/limits.js';
import { loadPeer } from '../runtime/optional-peer.js';
import { plural } from '../schema/values.js';
import { textOf } from '../transports/brokers/body.js';
import { ATTEMPTS, type DeadLetter, REASON } from '../transports/brokers/dead-letters.js';
import { onAnyNode } from '../transports/brokers/nodes.js';
import { settingsOf } from '../transports/brokers/settings.js';
import { readEvent } from '../transports/brokers/stored-event.js';
import { repeated } from './arguments.js';
import { print } from './output.js';

interface Flags {
  id?: string[];
  event?: string[];
  yes?: boolean;
}

/** A letter as it is listed. One that is no event has its `body`, or the `base64` of it, in place of `data`. */
interface Summary {
  id?: string;
  event?: string;
  reason?: string;
  attempts?: number;
  data?: unknown;
  body?: string;
  base64?: string;
}

/** Another server may have higher limits than the defaults, and its letters must be readable too. */
const LIMITS = { ...DEFAULT_LIMITS, messageBytes: Infinity };

export function define(command: Command): void {
  const add = (name: string, summary: string) => command.command(name).description(summary)
    .argument('<url>', "the broker, with the server's namespace")
    .argument('<service>')
    .option('--id <id>', 'only the event with this id; may be repeated', repeated)
    .option('--event <name>', 'only events of this name; may be repeated', repeated);
  add('list', 'Print each as a line of JSON').action(list);
  add('replay', "Send them to the service's inbox again").action(replay);
  add('purge', 'Delete them for good').option('--yes', 'do not ask').action(purge);
}

async function list(url: string, service: string, flags: Flags): Promise<void> {
  for await (const [, summary] of chosen(url, service, flags)) {
    // JSON leaves these as they are, and a terminal would obey some.
    const line = JSON.stringify(summary).replace(/\p{Cc}/gu, (unit) => `\\u00${unit.charCodeAt(0).toString(16)}`);
    await print(`${line}\n`);
  }
}

async function replay(url: string, service: string, flags: Flags): Promise<void> {
  let count = 0;
  try {
    for await (const [letter] of chosen(url, service, flags)) {
      await letter.copyToInbox();
      await letter.remove();
      count++;
    }
  } catch (cause) {
    throw new Error(`Replayed ${letters(count)}, and left the others: ${reasonOf(cause)}`, { cause });
  }
  await print(`Replayed ${letters(count)}\n`);
}

async function purge(url: string, service: string, flags: Flags): Promise<void> {
  // A letter that comes while the question is open was not part of it.
  const counted: (string | undefined)[] = [];
  if (!flags.yes) {
    for await (const [, { id }] of chosen(url, service, flags)) counted.push(id);
    const isWanted = counted.length === 0 || await confirm(`Delete ${letters(counted.length)} of ${service} for good?`);
    if (!isWanted) throw new Error('Nothing was deleted. Answer y, or add --yes');
  }
  const ids = new Set(counted);
  let count = 0;
  for await (const [letter, { id }] of chosen(url, service, flags)) {
    if (!flags.yes && !(ids.has(id) && count < counted.length)) continue;
    await letter.remove();
    count++;
  }
  await print(`Deleted ${letters(count)}\n`);
}

async function* chosen(url: string, service: string, flags: Flags): AsyncGenerator<[DeadLetter, Summary]> {
  const broker = brokerOf(url);
  if (!broker) throw new Error(`Only a broker keeps dead letters, and "${redact(url)}" is not the URL of one`);
  const settings = settingsOf('dead-letters', broker, url, {});
  const { open } = await loadPeer(broker.peer, broker.deadLetters);
  const store = await onAnyNode(settings.urls, undefined, (node) => open(node, settings, service)).catch((cause) => {
    throw new Error(`Cannot read the dead letters at ${settings.address}: ${reasonOf(cause)}`, { cause });
  });
  const isAmong = (wanted: string[] | undefined, value: string | undefined) => !wanted || wanted.includes(value!);
  try {
    for await (const letter of store.read()) {
      const summary = summaryOf(letter, settings.eventField);
      if (isAmong(flags.id, summary.id) && isAmong(flags.event, summary.event)) yield [letter, summary];
    }
  } finally {
    await store.close();
  }
}

/** It leaves out `meta`, which may hold a token. */
function summaryOf({ body, id, header }: DeadLetter, eventField: string): Summary {
  const known = { id, event: undefined, reason: header(REASON), attempts: Number(header(ATTEMPTS)) || undefined };
  let text: string | undefined;
  try {
    text = textOf(body, LIMITS);
    const stored = readEvent(text, eventField, LIMITS);
    return { ...known, id: stored.id ?? id, event: stored.event, data: stored.data };
  } catch {
    return text === undefined ? { ...known, base64: Buffer.from(body).toString('base64') } : { ...known, body: text };
  }
}

/** The end of the input is a no. */
async function confirm(question: string): Promise<boolean> {
  const lines = createInterface({ input: process.stdin, output: process.stderr, prompt: `${question} [y/N] ` });
  lines.prompt();
  const { value: answer = '' } = await lines[Symbol.asyncIterator]().next();
  lines.close();
  if (!process.stdin.isTTY) process.stderr.write('\n');
  return /^y(es)?$/i.test(answer.trim());
}

function letters(count: number): string {
  return plural(count, 'dead letter');
}
