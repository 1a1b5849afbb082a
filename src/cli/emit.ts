import type { Command } from 'commander';
import { brokerOf, clientFor } from '../app/urls.js';
import { OTHER_EVENTS } from '../channel/publisher.js';
import { audienceChecked } from '../client/audience.js';
import { ClientCore } from '../client/client-core.js';
import { emit } from '../client/emit.js';
import { reasonOf, type ServiceError } from '../protocol/errors.js';
import { duration, metaOf, metaOption, tokenOption } from './arguments.js';
import { readData } from './call-data.js';
import { configuredUrl, loadConfig } from './config-file.js';
import { oneLine, print, warn } from './output.js';
import { withUrl } from './server-url.js';

interface Flags {
  id?: string;
  token?: string;
  meta?: string[];
  timeout?: number;
}

export function define(command: Command): void {
  command
    .usage('[options] [url] <name> [data]')
    .argument('[url]', "a broker, such as nats://localhost, or a server (default: the config's)")
    .argument('[name]', "the event's name")
    .argument('[data]', 'JSON, @file, or - for standard input')
    .option('--id <id>', "the event's id (default: a random one)")
    .addOption(tokenOption())
    .addOption(metaOption())
    .option('--timeout <time>', 'milliseconds, a time such as 5m, or "none" (default: 30s)', duration)
    .action(async () => {
      const [url, name, data] = await withUrl(command.args, 'name', 2, brokerOrServer);
      await send(url, name, data, command.opts());
    });
}

/** A broker takes an event to every subscriber, wherever it runs. */
async function brokerOrServer(): Promise<string | undefined> {
  const { listen = [] } = await loadConfig();
  return listen.find((place): place is string => typeof place === 'string' && !!brokerOf(place)) ?? configuredUrl();
}

async function send(url: string, name: string, given: string | undefined, flags: Flags): Promise<void> {
  const { id = crypto.randomUUID(), timeout } = flags;
  const meta = metaOf(flags);
  const data = await readData(given);
  const onError = (error: unknown): void => {
    warn(reasonOf(error));
    if ((error as ServiceError).type === 'unavailable') process.exitCode = 1;
  };
  const client = new ClientCore({ name: 'signalyard emit', timeout, onError }, clientFor);
  try {
    // No event is sent to `rpc`. A broker finds the subscribers itself, and a server is asked for its own.
    const channel = client.connect('rpc', url);
    if (!channel.publishes) {
      const { 'x-events': events = [] } = await client.describe('rpc', { meta });
      const subscriptions = events.filter((event) => [name, OTHER_EVENTS].includes(event.name));
      if (subscriptions.length === 0) return warn(`No service at ${channel.address} subscribes to "${name}"`);
      for (const { service } of subscriptions) client.connect(service, channel);
    }
    await emit(client, name, data, { id, meta });
    await print(`${oneLine(id)}\n`);
    await audienceChecked(client);
  } finally {
    await client.close();
  }
}
