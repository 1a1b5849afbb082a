import { once } from 'node:events';
import { Transform, Writable } from 'node:stream';
import type { Command } from 'commander';
import { clientFor } from '../app/urls.js';
import { ClientCore } from '../client/client-core.js';
import { merge } from '../description/merge.js';
import { normalize } from '../description/normalize.js';
import { subset } from '../description/subset.js';
import { loadSdk, mcpServer } from '../mcp/server.js';
import { type ApiDescription, splitMethod } from '../protocol/description.js';
import { reasonOf, type ServiceError } from '../protocol/errors.js';
import type { Meta } from '../protocol/messages.js';
import { loadPeer } from '../runtime/optional-peer.js';
import { Exposure } from '../server/access/exposure.js';
import { isUrl } from '../tools/sources/sources.js';
import { duration, metaOf, metaOption, patterns, tokenOption } from './arguments.js';
import { loadConfig, mcpOptionsOf } from './config-file.js';
import { stopSignal } from './listening.js';
import { print, reserveOutput, warn } from './output.js';
import { BY_DEFAULT, withUrl } from './server-url.js';
import { warnOfUnmatched } from './suggestions.js';

interface Flags {
  token?: string;
  meta?: string[];
  timeout?: number;
}

export function define(command: Command): void {
  command
    .argument('[url]', `such as http://localhost:7001, or a broker ${BY_DEFAULT}`)
    .argument('[patterns...]', "the signals to offer, such as catalog.* or orders.place (default: the config's mcp)")
    .addOption(tokenOption())
    .addOption(metaOption())
    .option('--timeout <time>', 'how long a call may take (default: 30s)', duration)
    .hook('preAction', reserveOutput)
    .action(async (_url, _patterns, flags: Flags) => {
      const own = mcpOptionsOf(await loadConfig());
      const defaults = command.args.every(isUrl) ? own?.tools ?? [] : [];
      const [url, ...given] = await withUrl([...command.args, ...defaults], 'patterns', Infinity);
      await serve(url, toolsIn(given, command), { timeout: own?.timeout, ...flags }, command.parent!.version()!);
    });
}

function toolsIn(given: string[], command: Command): string[] {
  try {
    return patterns(given.join(','));
  } catch (error) {
    return command.error(`A pattern is wrong. ${reasonOf(error)}`);
  }
}

async function serve(url: string, tools: string[], flags: Flags, version: string): Promise<void> {
  const meta = metaOf(flags);
  const offer = { sdk: await loadSdk(), named: new Exposure(tools), timeout: flags.timeout };
  const { serveStdio, StdioServerTransport } = await loadPeer('@modelcontextprotocol/server', () => (
    import('@modelcontextprotocol/server/stdio')));
  const channel = clientFor(url);
  if (channel.publishes && offer.named.isEverything) throw new Error('On a broker, name the services, as in stock.*');
  // What is cut short by the agent's leaving is no fault.
  const onError = (error: unknown) => (error as ServiceError)?.type === 'cancelled' || warn(reasonOf(error));
  const client = new ClientCore({ name: 'signalyard mcp', fallback: () => channel, onError }, clientFor);
  const describe = channel.publishes
    ? () => describeEach(client, offer.named.services, meta, onError)
    : async () => normalize(await client.descriptions.of('rpc', meta));

  // The server may start after the agent does, so this is only a warning.
  describe().then((description) => warnOfUnmatched(tools, description), onError);
  // What a config file logs goes to standard error, so that the agent reads nothing but MCP.
  const output = new Writable({ write: (text, _encoding, done) => print(String(text)).then(() => done(), done) });
  const caller = { client, meta, describe, isBehind: () => output.writableNeedDrain };
  const input = process.stdin.pipe(withoutMark());
  const transport = new StdioServerTransport(input, output);
  const server = () => mcpServer(offer, caller, { title: 'signalyard', version });
  const serving = serveStdio(server, { transport, onerror: onError });
  await Promise.race([once(process.stdin, 'end'), once(process.stdin, 'close'), stopSignal()]);
  await serving.close();
  await client.close();
}

/** Drops a byte order mark, for which the SDK would pass over the first message without a word. */
function withoutMark(): Transform {
  const decoder = new TextDecoder();
  return new Transform({ transform: (bytes, _encoding, done) => done(null, decoder.decode(bytes, { stream: true })) });
}

/** On a broker there is no one server to ask. A service that does not answer hides no other's tools. */
async function describeEach(client: ClientCore, services: string[], meta: Meta, onError: (error: unknown) => void) {
  const parts: ApiDescription[] = [];
  const failures: unknown[] = [];
  await Promise.all([...new Set(services)].map((service) => client.descriptions.of(service, meta).then(
    (whole) => parts.push(subset(normalize(whole), (method) => splitMethod(method)[0] === service)),
    (error) => failures.push(error),
  )));
  if (parts.length === 0) throw failures[0];
  failures.forEach(onError);
  return merge(parts);
}
